"""The `csa` command: one sub-command for each module, and what happens when one fails."""

import errno
import logging
import os
import sys
import warnings
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from .._base.errors import InputError, ScatteringWarning
from .._base.version import __version__
from . import compare, debye, demo, export, inspect, membrane, pattern, powder, run, solute
from .inputs import attach_numbers, gather_files
from .near_misses import with_command, with_known_flags
from .short_help import add_help

_BAD_INPUT, _INTERRUPTED, _CLOSED_PIPE = 2, 130, 141
_NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT, errno.EIO)


class _Commands:
    """Stands in for argparse's sub-parsers, so that every command gets the same habits."""

    def __init__(self, parser: ArgumentParser) -> None:
        self._subparsers = parser.add_subparsers(
            title="commands", metavar="COMMAND", required=True, prog="csa"
        )
        self.parsers: dict[str, ArgumentParser] = {}

    def add_parser(self, name: str, help: str) -> ArgumentParser:
        # An abbreviation that works today would break when a later release adds an option.
        parser = self.parsers[name] = self._subparsers.add_parser(
            name, help=help, add_help=False, allow_abbrev=False
        )
        add_help(parser, name, help)
        return parser


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="csa",
        description="X-ray and neutron scattering curves from molecular simulations.",
        epilog="examples:\n  csa demo\n  csa run md.tpr md.xtc -o curve.dat --plot curve.png",
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"csa {__version__}")
    commands = _Commands(parser)
    for module in (run, solute, debye, powder, membrane, pattern, inspect, compare, export, demo):
        module.add_parser(commands)
    parser.set_defaults(commands=commands.parsers)
    return parser


def _parsed(argv: Sequence[str]) -> Namespace:
    parser = build_parser()
    commands = parser.get_default("commands")
    if not argv:
        parser.exit(_BAD_INPUT, parser.format_help())
    if argv[0] not in (*commands, "-h", "--help", "--version"):
        parser.error(with_command(argv, commands))
    args, unknown = parser.parse_known_args(attach_numbers(argv))
    if unknown:
        commands[argv[0]].error(with_known_flags(argv, unknown, commands))
    return args


@contextmanager
def _notes_shown() -> Iterator[None]:
    logger, handler = logging.getLogger("csa"), logging.StreamHandler(sys.stderr)
    handler.setFormatter(logging.Formatter("csa: note: %(message)s"))
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)


def main(argv: Sequence[str] | None = None) -> int:
    try:
        args = _parsed(sys.argv[1:] if argv is None else argv)
    except BrokenPipeError:  # as from `csa run --help | head`
        _silence_output()
        return _CLOSED_PIPE
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a file name must not crash a finished run
    with warnings.catch_warnings(), _notes_shown():
        warnings.simplefilter("default", ScatteringWarning)
        warnings.showwarning = _show_warning
        try:
            gather_files(args)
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
            _silence_output()  # files report their own faults, so this is standard output
            if isinstance(error, BrokenPipeError):
                return _CLOSED_PIPE
            return _fail(
                f"error: Cannot write to standard output: {error.strerror}. Free some space.", _BAD_INPUT
            )
    return 0


def _silence_output() -> None:
    """Or Python would try to flush it again at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"csa: warning: {message}", file=sys.stderr)


def _fail(message: str, status: int) -> int:
    print(f"csa: {message}", file=sys.stderr)
    return status
