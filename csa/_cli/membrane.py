"""`csa membrane`: from a bilayer's trajectory to its form factor and density profile."""

from argparse import Namespace
from typing import Any

from .._analysis.membrane import Layered
from .._base.directions import unit_vector
from .._samples.calculation import accepted_labels
from .._samples.membrane import Bilayer, membrane_q
from .inputs import add_input_arguments, load_from_arguments
from .oriented_outputs import add_oriented_outputs, checked_outputs, write_oriented_outputs
from .probes import add_probe_arguments, probe_from_arguments
from .q_values import add_q_arguments, q_from_arguments
from .running import add_running_arguments, report_stream, running


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("membrane", help="a bilayer: its form factor and density profile")
    add = parser.add_argument_group("membrane").add_argument
    add("--membrane", required=True, metavar="SELECTION", help="its atoms, such as 'resname DPPC'")
    add("--axis", default="z", metavar="AXIS", help="its normal: x, y, z or a vector such as 1,1,0 (z)")
    add_input_arguments(parser)
    add_oriented_outputs(parser, "the form factor as .dat or .csv", ", ".join(Layered.QUANTITIES))
    add_probe_arguments(parser)
    add_q_arguments(parser, "0:1:0.002")
    add_running_arguments(parser)
    parser.set_defaults(run=_run)


def _run(args: Namespace) -> None:
    q, normal = membrane_q(q_from_arguments(args)), unit_vector("--axis", args.axis)
    probe, outputs = probe_from_arguments(args), checked_outputs(args, Layered)
    trajectory = load_from_arguments(args, accept=accepted_labels(probe))
    bilayer = Bilayer(trajectory, args.membrane, q, probe, args.threads, normal)
    with running(bilayer, args, report_stream(args)) as executor:
        result = bilayer.run(executor, args.checkpoint, args.progress)
    write_oriented_outputs(result, outputs, args, bilayer.told)
