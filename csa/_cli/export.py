"""`csa export`: another contrast, quantity or format from a stored result."""

from argparse import Namespace
from typing import Any

from .._output.archive import read_archive
from .._results.result import Result
from .outputs import add_output_arguments, check_outputs, write_outputs
from .probes import add_probe_arguments, names_a_probe, probe_from_arguments


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "export",
        help="write another contrast, quantity or format from a stored result",
        description="Write curves from a stored result, with no new pass over the trajectory. "
        "The stored probe is kept unless a probe option is given.",
    )
    parser.add_argument("files", nargs=1, metavar="RESULT", help="a .npz file from csa run")
    add_probe_arguments(parser)
    add_output_arguments(parser)
    parser.set_defaults(run=_run)


def _run(args: Namespace) -> None:
    check_outputs(args)
    write_outputs(stored_result(args.files[0], args), args)


def stored_result(path: str, args: Namespace) -> Result:
    """With the probe of the options, if they name one. Its doubts are yet to be told."""
    sums, probe, hidden = read_archive(path)
    return Result(sums, probe_from_arguments(args) if names_a_probe(args) else probe, hidden)
