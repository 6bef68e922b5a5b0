"""The options that give q, and their unit."""

import math
from argparse import ArgumentParser, Namespace
from typing import TypeVar

import numpy as np

from .._analysis.axes import Q_UNITS
from .._base.errors import InputError
from .._base.limits import MAX_Q_VALUES
from .._model.frames import Array

Q = TypeVar("Q", float, Array, float | None)


def add_q_arguments(parser: ArgumentParser, default: str) -> None:
    add = parser.add_argument_group("q values").add_mutually_exclusive_group().add_argument
    add("--q", metavar="START:STOP:STEP", help=f"in 1/A, or a list A,B,C ({default})")
    add("--q-log", metavar="START:STOP:COUNT", help="evenly spaced on a logarithmic axis")


def add_unit_argument(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("unit of q").add_argument
    add("--q-unit", choices=tuple(Q_UNITS), help="of every q that is given or written (1/A)")


def per_angstrom(value: Q, args: Namespace) -> Q:
    """A value of q from the command line, in 1/A."""
    return value if value is None else value / Q_UNITS[getattr(args, "q_unit", None) or "1/A"]


def q_from_arguments(args: Namespace) -> Array | None:
    if args.q_log is not None:
        return per_angstrom(_parse_q_log(args.q_log), args)
    return None if args.q is None else per_angstrom(parse_q(args.q), args)


def _parse_q_log(text: str) -> Array:
    try:
        start, stop, count = map(float, text.split(":"))
    except ValueError:
        start = stop = count = math.nan
    if not (0 < start < stop < math.inf and 2 <= count <= MAX_Q_VALUES and count.is_integer()):
        raise InputError(
            f"Cannot use --q-log {text}. Write START:STOP:COUNT, as in 0.01:1:100, with 0 < START < STOP and "
            f"from 2 to {MAX_Q_VALUES:,} values."
        )
    return np.geomspace(start, stop, int(count))


def parse_q(text: str) -> Array:
    try:
        if ":" not in text:
            return np.array([float(value) for value in text.split(",") if value.strip()])
        start, stop, step = map(float, text.split(":"))
    except ValueError:
        raise InputError(
            f"Cannot read --q {text}. Write START:STOP:STEP, as in 0:2.5:0.01, or A,B,C."
        ) from None
    if not (0 <= start <= stop < math.inf and 0 < step < math.inf):
        raise InputError(f"--q {text} is empty or negative. It needs 0 <= START <= STOP, and STEP above 0.")
    steps = (stop - start) / step + 1e-9
    if start < stop and steps < 1:
        example = (
            f" For {step:g} values, write --q {start:g}:{stop:g}:{(stop - start) / (step - 1):.12g}."
            if step > 1 and step.is_integer()
            else ""
        )
        raise InputError(f"The step in --q {text} is larger than the range. It is START:STOP:STEP.{example}")
    if steps >= MAX_Q_VALUES:
        raise InputError(f"--q {text} has more than the limit of {MAX_Q_VALUES:,} values. Use a larger step.")
    return start + step * np.arange(int(steps) + 1)
