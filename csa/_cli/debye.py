"""`csa debye`: the open Debye sum of a particle, or of each molecule."""

from argparse import Namespace
from typing import Any

from .._samples.debye import PARTICLES, InVacuum
from .curves import add_curve_arguments, computed, opened
from .outputs import write_outputs
from .q_values import q_from_arguments
from .running import report_stream


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("debye", help="a nanoparticle, or each chain: the plain Debye sum")
    add = parser.add_argument_group("particle").add_argument
    add("--each", choices=PARTICLES, default="frame", help="what one particle is (frame)")
    add("--tolerance", type=float, metavar="X", help="the numerical error, over the self level (1e-5)")
    add_curve_arguments(parser, "particle", "0:2.5:0.01")
    parser.set_defaults(run=_run)


def _run(args: Namespace) -> None:
    q = q_from_arguments(args)
    trajectory, probe = opened(args, "particle", has_distances=True)
    if args.each == "frame" and trajectory._sites.unselected > sum(trajectory.composition.values()):
        print(
            "Nothing is subtracted for the atoms left out. For a particle in solvent, use csa solute.",
            file=report_stream(args),
        )
    write_outputs(
        computed(InVacuum(trajectory, q, probe, args.threads, args.each, args.tolerance), args), args
    )
