"""The `csa` command: one sub-command for each module, and what happens when one fails."""

import errno
import os
import sys
import warnings
from argparse import ArgumentParser
from collections.abc import Sequence
from typing import Any

from .._base.errors import InputError, ScatteringWarning
from .._base.version import __version__
from . import compare, demo, export, inspect, membrane, pattern, run
from .inputs import attach_numbers

_BAD_INPUT, _INTERRUPTED, _CLOSED_PIPE = 2, 130, 141
_NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT, errno.EIO)


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="csa",
        description="X-ray and neutron scattering curves from periodic molecular simulations.",
        epilog="Start with `csa demo`, or `csa run md.tpr md.xtc -o curve.dat --plot curve.png`.",
    )
    parser.add_argument("--version", action="version", version=f"csa {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in (run, membrane, pattern, inspect, compare, export, demo):
        command.add_parser(subparsers)
    # An abbreviation that works today would break when a later release adds an option.
    for each in (parser, *subparsers.choices.values()):
        each.allow_abbrev = False
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    args = build_parser().parse_args(attach_numbers(sys.argv[1:] if argv is None else argv))
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a file name must not crash a finished run
    with warnings.catch_warnings():
        warnings.simplefilter("default", ScatteringWarning)
        warnings.showwarning = _show_warning
        try:
            args.run(args)
            sys.stdout.flush()
        except InputError as error:
            return _fail(f"error: {error}", _BAD_INPUT)
        except MemoryError:
            return _fail("error: out of memory. Use a smaller q range, fewer species, or fewer threads.", 1)
        except KeyboardInterrupt:
            resume = "; repeat the command to resume" * bool(getattr(args, "checkpoint", None))
            return _fail(f"interrupted{resume}", _INTERRUPTED)
        except OSError as error:
            if not isinstance(error, BrokenPipeError) and error.errno not in _NO_ROOM:
                raise
            # Files report their own faults, so this is standard output, which Python would flush again at
            # exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if isinstance(error, BrokenPipeError):
                return _CLOSED_PIPE
            return _fail(
                f"error: Cannot write to standard output: {error.strerror}. Free some space.", _BAD_INPUT
            )
    return 0


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"csa: warning: {message}", file=sys.stderr)


def _fail(message: str, status: int) -> int:
    print(f"csa: {message}", file=sys.stderr)
    return status
