"""`csa pattern`: from an oriented sample's trajectory to its 2-D pattern."""

from argparse import Namespace
from typing import Any

from .._analysis.pattern import CUTS, Broadened, check_place
from .._output.formats import check_units
from .._samples.calculation import accepted_labels
from .._samples.pattern import OrientedSample, checked_view
from .inputs import add_input_arguments, load_from_arguments
from .oriented_outputs import add_oriented_outputs, checked_outputs, write_oriented_outputs
from .probes import add_probe_arguments, probe_from_arguments
from .q_values import per_angstrom
from .running import add_running_arguments, report_stream, running


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("pattern", help="a fibre, film or liquid crystal: its 2-D pattern")
    add = parser.add_argument_group("pattern").add_argument
    add(
        "--axis",
        default="z",
        metavar="AXIS",
        help="the image's vertical: x, y, z or a vector such as 1,1,0 (z)",
    )
    add("--across", metavar="AXIS", help="the horizontal of a plane cut (default: average round the axis)")
    add("--q-max", type=float, metavar="Q", help="how far both axes reach, in 1/A (2.5)")
    add("--width", type=float, metavar="SIGMA", help="the standard deviation of a spot, in 1/A (pi / L)")
    add_input_arguments(parser)
    cuts = "along or along=X, across or across=Y, azimuth=Q"
    add_oriented_outputs(parser, "the image as .dat, .csv or .h5 (NXcanSAS)", cuts)
    add_probe_arguments(parser)
    add_running_arguments(parser)
    parser.set_defaults(run=_run)


def _run(args: Namespace) -> None:
    q_max, view = checked_view(
        2.5 if args.q_max is None else per_angstrom(args.q_max, args),
        args.axis,
        args.across,
        per_angstrom(args.width, args),
    )
    probe, outputs = probe_from_arguments(args), checked_outputs(args, Broadened)
    for _, quantity, at in outputs:
        if quantity in CUTS:
            check_place(quantity, at or 0.0, q_max, args.across is None)
    trajectory = load_from_arguments(args, accept=accepted_labels(probe))
    for output in outputs:
        check_units(output.path, probe._units(trajectory._unit).intensity, trajectory._unit)
    sample = OrientedSample(trajectory, q_max, probe, args.threads, view)
    with running(sample, args, report_stream(args)) as executor:
        result = sample.run(executor, args.checkpoint, args.progress)
    write_oriented_outputs(result, outputs, args)
