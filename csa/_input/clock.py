"""The steps and times of frames: choosing frames by time, and noticing frames that are out of order."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import InputError, warn
from .._model.frames import Array
from .reader import Reader

_SINGLE_PRECISION = 2e-7  # most formats store the time so


class Span(NamedTuple):
    """In ps. Both ends are included, and `dt` counts from the first frame that is kept."""

    begin: float | None = None
    end: float | None = None
    dt: float | None = None


def span_of(begin: Any, end: Any, dt: Any) -> Span:
    values = []
    for name, value in zip(Span._fields, (begin, end, dt), strict=True):
        try:
            values.append(None if value is None else float(value))
        except (TypeError, ValueError):
            values.append(math.nan)
        if (number := values[-1]) is not None and (
            math.isnan(number) or (name == "dt" and not 0 < number < math.inf)
        ):
            raise InputError(f"{name} is {value!r}; give a time in ps{', above 0' * (name == 'dt')}.")
    return Span(*values)


def _all_frames(stated: Sequence[float], reader: Reader) -> Array:
    values = np.asarray(stated, float) if len(stated) == len(reader) else np.full(len(reader), np.nan)
    # Converters write zeros where they know nothing.
    return values if len(values) == 1 or values.any() else np.full(len(reader), np.nan)


def steps_of(reader: Reader) -> Array:
    """NaN where a frame has none."""
    return _all_frames(reader.steps, reader)


def times_of(reader: Reader) -> Array:
    """In ps; NaN where a frame has none."""
    return _all_frames(reader.times, reader) * (reader.time_unit or np.nan)


def within(span: Span, readers: list[Reader], numbers: Sequence[int]) -> Sequence[int]:
    """Those of the frames, counted through all the readers, whose times are in the span."""
    if span == Span():
        return numbers
    for reader in readers:
        if np.isnan(times_of(reader)).any():
            lammps = " LAMMPS writes them with: dump_modify ID time yes units yes." * hasattr(reader, "style")
            raise InputError(
                f"The frames of {reader.name} have no times in a known unit, so they cannot be chosen by "
                f"time. Choose them by number with --frames (frames= in Python).{lammps}"
            )
    chosen = np.asarray(numbers)
    times = everything = np.concatenate([times_of(reader) for reader in readers])[chosen]
    slack = _SINGLE_PRECISION * np.abs(times).max()
    begin, end = -math.inf if span.begin is None else span.begin, math.inf if span.end is None else span.end
    inside = (times >= begin - _SINGLE_PRECISION * abs(times)) & (
        times <= end + _SINGLE_PRECISION * abs(times)
    )
    if not inside.any():
        raise InputError(
            f"There are no frames from {begin:g} to {end:g} ps: the times run from {everything.min():g} to "
            f"{everything.max():g} ps. Change -b and -e (begin= and end= in Python)."
        )
    chosen, times = chosen[inside], times[inside]
    if span.dt is not None:
        elapsed = times - times[0]
        chosen = chosen[np.abs(elapsed - np.rint(elapsed / span.dt) * span.dt) <= 2 * slack]
        if len(chosen) == 1 and elapsed.max() >= span.dt:
            raise InputError(
                f"No two frames lie a multiple of {span.dt:g} ps apart. Make --dt (dt= in Python) a "
                f"multiple of the time between frames, {elapsed[1]:g} ps."
            )
    return chosen.tolist()


def check_order(parts: Sequence[tuple[Reader, Sequence[int]]]) -> None:
    """Warn of the first of these frames that does not come after the one before it."""
    starts = np.cumsum([0, *(len(numbers) for _, numbers in parts)])
    clocks = {
        word: np.concatenate([of(reader)[np.asarray(numbers)] for reader, numbers in parts])
        for word, of in (("step", steps_of), ("time", times_of))
    }
    steps, times = (np.diff(values) for values in clocks.values())
    # A new stage of a run may count its steps from 0 again, while its time goes on.
    wrong = np.where(np.isnan(times), steps <= 0, (times < 0) | ((times == 0) & ~(steps > 0)))
    if not wrong.any():
        return
    at = int(wrong.argmax()) + 1
    word = "step" if clocks["step"][at] <= clocks["step"][at - 1] else "time"
    before, now = clocks[word][at - 1 : at + 1]
    part = int(np.searchsorted(starts, at, "right")) - 1
    where = f"frame {parts[part][1][at - starts[part]]} of {parts[part][0].name}"
    warn(
        f"The {word}s {'repeat' if now == before else 'run backwards'} at {where}: {now:.12g} follows "
        f"{before:.12g}. All frames are used in the order given, so one that a restart wrote again counts "
        "twice. Put the files in order, or leave frames out with --frames (frames= in Python). Independent "
        "runs need no change."
    )
