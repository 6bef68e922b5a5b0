"""`csa run`: from a trajectory to its curve."""

import logging
import math
import os
import sys
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

import csa_core

from .._base.errors import InputError, require
from .._base.hardware import thread_count, vector_level
from .._base.limits import MAX_Q_VALUES
from .._methods import METHODS, checked_options, checked_q
from .._methods.complemented import ENGINES
from .._model.frames import Array
from .._samples.scattering import Calculation, accepted_labels
from .inputs import add_input_arguments, load_from_arguments, species_table
from .outputs import add_output_arguments, check_outputs, write_outputs
from .probes import add_probe_arguments, probe_from_arguments

_CONNECT_SECONDS = 15
_METHOD_OPTIONS = tuple(dict.fromkeys(name for _, names in METHODS.values() for name in names))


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
    add = parser.add_argument_group("method").add_argument
    add("--q", metavar="START:STOP:STEP", help="in 1/A, with STOP included; or a list A,B,C (0:2.5:0.01)")
    add(
        "--method",
        type=str.lower,
        choices=tuple(METHODS),
        default="cs",
        help="default: cs, the complemented system",
    )
    add("--cutoff", type=float, metavar="A", help="r_c for cs and ft (the largest that fits)")
    add("--window", choices=csa_core.WINDOWS, help="how the sum ends at r_c, for cs (sharp)")
    add("--finite-size", action="store_true", help="correct cs for the closed box, down to q = 0")
    add("--engine", choices=ENGINES, help="for cs; mesh is for very large systems (auto)")
    add("--tolerance", type=float, metavar="X", help="for cs, as a fraction of the self level (1e-5)")
    add("--bin-width", type=float, metavar="A", help="for ft (0.1)")
    add("--seed", type=int, metavar="N", help="for bf (0)")
    add("--cutouts", type=int, metavar="N", help="cubes in each frame, for bf (12)")
    add = parser.add_argument_group("running").add_argument
    add("--threads", type=int, metavar="N", help="default: all that are allowed")
    add("--scheduler", metavar="ADDRESS", help="compute the frames on this Dask cluster")
    add("--checkpoint", metavar="FILE", help="save progress here, and resume from it")
    add("--progress", action=BooleanOptionalAction, help="show a progress bar (on a terminal)")


def run(args: Namespace) -> None:
    q = None if args.q is None else checked_q(parse_q(args.q))
    options = checked_options(args.method, **{name: getattr(args, name) for name in _METHOD_OPTIONS})
    probe = probe_from_arguments(args)
    check_outputs(args)
    trajectory = load_from_arguments(args, accept=accepted_labels(probe))
    calculation = Calculation(trajectory, q, args.method, probe, options, args.threads)

    # When the curve itself goes to standard output, everything else goes beside it.
    report = sys.stdout if args.output or args.plot or args.write else sys.stderr
    unit = "sigma" if trajectory._reduced_units else "A"
    print(species_table(trajectory), file=report)
    print(*_describe(calculation, args, len(trajectory), unit), sep="\n", file=report, flush=True)
    if trajectory._reduced_units and q is None:
        print("In reduced units a liquid peaks near q = 7; reach it with --q 0:15:0.05.", file=report)
    if args.checkpoint and os.path.exists(args.checkpoint):
        print(f"Resuming from {args.checkpoint}", file=report, flush=True)
    with _cluster(args.scheduler) as executor:
        result = calculation.run(executor, args.checkpoint, args.progress)
    if not math.isclose(sites := result._sums.counts.sum(), len(calculation.first.types)):
        print(f"The table is of the first frame; the mean number of sites is {sites:.6g}.", file=report)
    write_outputs(result, args, calculation.told)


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


def _describe(calculation: Calculation, args: Namespace, n_frames: int, unit: str) -> Iterator[str]:
    settings, reach = calculation.method.settings, calculation.method.reach(calculation.first)
    cutoff = f"r_c = {reach:.6g} {unit}, " * ("cutoff" in settings)
    yield f"{cutoff}q_min = {2 * np.pi / reach:.4g} 1/{unit} (first frame)"
    engine = f", {settings['engine']} engine" if "engine" in settings else ""
    threads = thread_count(args.threads)
    where = "the cluster" if args.scheduler else f"{threads} thread{'s' * (threads > 1)} ({vector_level()})"
    yield f"{args.method.upper()}{engine}: {n_frames} frame{'s' * (n_frames > 1)} on {where}"
    if "memory_GB" in settings:
        yield f"The mesh needs up to {settings['memory_GB']} GB of memory"
    if not csa_core.HAS_OPENMP:
        yield "This build has no OpenMP, so it uses one thread. The manual's install page says how to add it."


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
