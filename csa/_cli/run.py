"""`csa run`: from a trajectory to its curve."""

import math
import sys
from argparse import ArgumentParser, Namespace
from typing import Any

from .._base.checks import checked_q
from .._methods import METHODS, OPTIONS, chosen_method
from .._samples.scattering import Liquid
from .curves import add_curve_arguments, computed, opened
from .other_verbs import other_verb
from .outputs import write_outputs
from .q_values import q_from_arguments
from .running import report_stream


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("run", help="a liquid, glass or melt: its scattering curve")
    add_arguments(parser)
    parser.set_defaults(run=run)


def add_arguments(parser: ArgumentParser) -> None:
    add_curve_arguments(parser, "liquid", "0:2.5:0.01")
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


def run(args: Namespace) -> None:
    q = q_from_arguments(args)
    values = checked_q(q)
    method, options = chosen_method(args.method, **{name: getattr(args, name) for name in OPTIONS})
    trajectory, probe = opened(args, "liquid", has_distances="distances" in method.TERMS)
    liquid, report = Liquid(trajectory, values, probe, args.threads, method, **options), report_stream(args)
    if trajectory._unit.is_reduced and q is None:
        print("In reduced units a liquid peaks near q = 7; reach it with --q 0:15:0.05.", file=report)
    if note := other_verb(liquid):
        print(f"csa: note: {note}", file=sys.stderr)
    result = computed(liquid, args)
    if not math.isclose(sites := result._sums.counts.sum(), len(liquid.first.types)):
        print(f"The table is of the first frame; the mean number of sites is {sites:.6g}.", file=report)
    write_outputs(result, args, liquid.told)
