"""`csa powder`: a crystal's diffraction pattern, and its peaks."""

from argparse import Namespace
from typing import Any

from .._samples.powder import WIDTH, Crystal
from .curves import add_curve_arguments, computed, opened
from .inputs import cell_counts
from .outputs import write_outputs
from .q_values import per_angstrom, q_from_arguments


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("powder", help="a crystal: its powder pattern and its peaks")
    add = parser.add_argument_group("pattern").add_argument
    add("--width", type=float, metavar="SIGMA", help=f"a peak's standard deviation, in 1/A ({WIDTH})")
    add("--supercell", metavar="N|A,B,C", help="the unit cells in the input's cell, for Miller indices")
    add_curve_arguments(parser, "powder", "0 to 7.5")
    parser.set_defaults(run=_run)


def _run(args: Namespace) -> None:
    q, supercell = q_from_arguments(args), cell_counts(args.supercell, "--supercell")
    width = WIDTH if args.width is None else per_angstrom(args.width, args)
    trajectory, probe = opened(args, "powder", has_distances=False)
    write_outputs(computed(Crystal(trajectory, q, probe, args.threads, width, supercell), args), args)
