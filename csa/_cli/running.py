"""What every command that reads a trajectory shares: its q values, and where and how it runs."""

import logging
import os
import sys
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

import csa_core

from .._analysis.axes import check_physical
from .._base.errors import InputError, require
from .._base.hardware import thread_count, vector_level
from .._methods import METHODS
from .._samples.calculation import Calculation
from .inputs import species_table

_CONNECT_SECONDS = 15


def add_running_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("running").add_argument
    add("--threads", type=int, metavar="N", help="default: all that are allowed")
    add("--scheduler", metavar="ADDRESS", help="compute the frames on this Dask cluster")
    add("--checkpoint", metavar="FILE", help="save progress here, and resume from it")
    add("--progress", action=BooleanOptionalAction, help="show a progress bar (on a terminal)")


def report_stream(args: Namespace) -> TextIO:
    """When the curve itself goes to standard output, everything else goes beside it."""
    return (
        sys.stdout if args.output or args.plot or args.write or getattr(args, "peaks", None) else sys.stderr
    )


@contextmanager
def running(calculation: Calculation, args: Namespace, report: TextIO) -> Iterator[Any]:
    """Says what is about to be done, and yields the executor for it."""
    trajectory, method = calculation.trajectory, calculation.method
    if args.q_unit == "1/nm" or getattr(args, "wavelength", None):
        check_physical(trajectory._unit.is_reduced)
    name = str(method.settings["method"])
    name = name.upper() if name in METHODS else name.capitalize()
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
