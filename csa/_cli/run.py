"""`csa run`: from a trajectory to its curve."""

import math
from argparse import ArgumentParser, Namespace
from typing import Any

from .._base.checks import checked_q
from .._methods import METHODS, OPTIONS, chosen_method
from .._samples.calculation import accepted_labels
from .._samples.scattering import Liquid
from .inputs import add_input_arguments, load_from_arguments
from .outputs import add_output_arguments, check_against_run, check_outputs, write_outputs
from .probes import add_probe_arguments, probe_from_arguments
from .running import add_q_argument, add_running_arguments, q_from_arguments, report_stream, running


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "run",
        help="compute the scattering curve of a trajectory",
        description="Compute a scattering curve, as in: csa run md.tpr md.xtc -o curve.dat --plot curve.png",
        usage="csa run FILES... [-o FILE] [--plot FILE] [options]",
    )
    add_arguments(parser)
    parser.set_defaults(run=run)


def add_arguments(parser: ArgumentParser) -> None:
    add_input_arguments(parser)
    add_output_arguments(parser)
    add_probe_arguments(parser)
    add_q_argument(parser, "0:2.5:0.01")
    add = parser.add_argument_group("method").add_argument
    add(
        "--method",
        type=str.lower,
        choices=tuple(METHODS),
        default="cs",
        help="default: cs, the complemented system",
    )
    for name, option in OPTIONS.items():
        add(f"--{name.replace('_', '-')}", **option.flag)
    add_running_arguments(parser)


def run(args: Namespace) -> None:
    q = checked_q(q_from_arguments(args))
    method, options = chosen_method(args.method, **{name: getattr(args, name) for name in OPTIONS})
    probe = probe_from_arguments(args)
    check_outputs(args)
    check_against_run(args, has_distances="distances" in method.TERMS)
    trajectory = load_from_arguments(args, accept=accepted_labels(probe))
    calculation = Liquid(trajectory, q, probe, args.threads, method, **options)

    report = report_stream(args)
    if trajectory._unit.is_reduced and args.q is None:
        print("In reduced units a liquid peaks near q = 7; reach it with --q 0:15:0.05.", file=report)
    with running(calculation, args, report) as executor:
        result = calculation.run(executor, args.checkpoint, args.progress)
    if not math.isclose(sites := result._sums.counts.sum(), len(calculation.first.types)):
        print(f"The table is of the first frame; the mean number of sites is {sites:.6g}.", file=report)
    write_outputs(result, args, calculation.told)
