"""`csa export`: another contrast, quantity or format from a stored result."""

from argparse import ArgumentParser, Namespace
from typing import Any

from .._base.errors import InputError
from .._results.membrane import Membrane
from .._results.pattern import Pattern
from .._results.restore import restored
from .._results.result import Result
from .oriented_outputs import checked_outputs, write_oriented_outputs
from .outputs import add_output_arguments, check_outputs, write_outputs
from .probes import add_probe_arguments, names_a_probe, probe_from_arguments


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "export", help="write another contrast, quantity or format from a stored result"
    )
    parser.add_argument(
        "files", nargs=1, metavar="RESULT", help="a .npz file; it keeps its probe unless one is given"
    )
    add_probe_arguments(parser)
    add_output_arguments(parser)
    parser.set_defaults(run=_run)


def _run(args: Namespace) -> None:
    result = restored(args.files[0], probe_from_arguments(args) if names_a_probe(args) else None)
    if isinstance(result, Result):
        check_outputs(args)
        write_outputs(result, args)
    else:
        _refuse_options_of_curves(args, result)
        write_oriented_outputs(result, checked_outputs(args, result._ANALYSIS), args)


def _refuse_options_of_curves(args: Namespace, result: Membrane | Pattern) -> None:
    add_output_arguments(parser := ArgumentParser())
    for name, default in vars(parser.parse_args([])).items():
        if name not in ("output", "plot", "write", "log", "q_unit") and getattr(args, name) != default:
            raise InputError(
                f"--{name.replace('_', '-')} does not apply to a {result._data.sums.SAMPLE}. Leave it out; "
                f"--write NAME FILE gives any of {', '.join(result._ANALYSIS.QUANTITIES)}."
            )
