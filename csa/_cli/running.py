"""What every command that reads a trajectory shares: its q values, and where and how it runs."""

import logging
import math
import os
import sys
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

import numpy as np

import csa_core

from .._base.errors import InputError, require
from .._base.hardware import thread_count, vector_level
from .._base.limits import MAX_Q_VALUES
from .._model.frames import Array
from .._samples.calculation import Calculation
from .inputs import species_table

_CONNECT_SECONDS = 15


def add_q_argument(parser: ArgumentParser, default: str) -> None:
    add = parser.add_argument_group("q values").add_argument
    add("--q", metavar="START:STOP:STEP", help=f"in 1/A, with STOP included; or a list A,B,C ({default})")


def q_from_arguments(args: Namespace) -> Array | None:
    return None if args.q is None else parse_q(args.q)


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


def add_running_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("running").add_argument
    add("--threads", type=int, metavar="N", help="default: all that are allowed")
    add("--scheduler", metavar="ADDRESS", help="compute the frames on this Dask cluster")
    add("--checkpoint", metavar="FILE", help="save progress here, and resume from it")
    add("--progress", action=BooleanOptionalAction, help="show a progress bar (on a terminal)")


def report_stream(args: Namespace) -> TextIO:
    """When the curve itself goes to standard output, everything else goes beside it."""
    return sys.stdout if args.output or args.plot or getattr(args, "write", None) else sys.stderr


@contextmanager
def running(calculation: Calculation, args: Namespace, report: TextIO) -> Iterator[Any]:
    """Says what is about to be done, and yields the executor for it."""
    trajectory, method = calculation.trajectory, calculation.method
    name = str(method.settings["method"]).upper()
    engine = f", {method.settings['engine']} engine" if "engine" in method.settings else ""
    threads, n_frames = thread_count(args.threads), len(trajectory)
    where = "the cluster" if args.scheduler else f"{threads} thread{'s' * (threads > 1)} ({vector_level()})"
    lines = [
        species_table(trajectory),
        *method.describe(calculation.first, trajectory._unit),
        f"{name}{engine}: {n_frames} frame{'s' * (n_frames > 1)} on {where}",
    ]
    if not csa_core.HAS_OPENMP:
        lines.append(
            "This build has no OpenMP, so it uses one thread. The manual's install page says how to add it."
        )
    if args.checkpoint and os.path.exists(args.checkpoint):
        lines.append(f"Resuming from {args.checkpoint}")
    print(*lines, sep="\n", file=report, flush=True)
    with _cluster(args.scheduler) as executor:
        yield executor


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    distributed = require("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address}: {error}. Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None
    logging.disable(logging.ERROR)  # Dask logs a traceback for each lost connection
    try:
        with client:
            if not client.nthreads():
                print(f"Waiting for workers; start them with `dask worker {address}`.", file=sys.stderr)
            yield client
    finally:
        logging.disable(logging.NOTSET)
