"""What every verb does: plan a method from the first frame, run it, and put the kinds in order."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.atomic import PathLike
from .._base.checks import whole_number
from .._base.errors import InputError
from .._base.hardware import thread_count, vector_level
from .._base.limits import MAX_THREADS
from .._input.trajectory import Trajectory
from .._methods.base import Method
from .._model.frames import Array, Frame
from .._model.sums import Extra, PairSums
from .._model.totals import Totals
from .._probes import Probe
from .._probes.base import UnitProbe
from .._results.result import Result
from .._run import Plan, run


def accepted_labels(probe: Probe) -> bool | list[str]:
    """Which labels with no chemistry the probe can weight: all of them, or those listed."""
    return isinstance(probe, UnitProbe) or list(probe._lengths)


def refuse_file_as_selection(select: object) -> None:
    if isinstance(select, os.PathLike) or (
        isinstance(select, str) and "." in select and os.path.isfile(select)
    ):
        raise InputError(
            f"The second argument is the selection, and {select} is a file. Give the files together first, "
            "as in csa.load(topology, trajectory)."
        )


class Calculation:
    """Everything that can be checked and planned before the long work."""

    def __init__(
        self,
        trajectory: Trajectory,
        q: Array,
        probe: Probe,
        threads: int | None,
        method: type[Method],
        **options: Any,
    ) -> None:
        self.trajectory, self.q, self.probe = trajectory, q, probe
        if threads is not None:
            threads = whole_number("threads", threads, 1, MAX_THREADS)
        vector_level()
        if method.NEEDS_CELL and (reason := trajectory._source.not_periodic):
            raise InputError(f"{reason} For a particle with no surroundings, use debye (csa debye).")
        self.first: Frame = next(iter(trajectory._source))
        self.method = method(self.first, q, **options)
        probe._check(self.first.kinds, self.method.result_q(q), trajectory._unit)
        self.plan = Plan.of(self.method, self.first, len(trajectory), threads)

    def seconds(self, method: Method) -> float:
        """A rough time for the whole run, on this machine."""
        return method.seconds(self.first) * len(self.trajectory) / thread_count(self.plan.threads)

    def totals(self, executor: Any, checkpoint: PathLike | None, progress: bool | None) -> Totals:
        totals = run(self.plan, self.trajectory._source, executor, checkpoint, progress)
        # In an order that does not depend on which worker finished first.
        present = {kind for kind, count in zip(totals.kinds, totals.mean("counts"), strict=True) if count}
        if not present:
            raise InputError(
                f"No frame of {self.trajectory._name} has a site that scatters. Check the selection."
            )
        early = [kind for kind in self.first.kinds if kind in present]
        return totals.with_kinds((*early, *sorted(present - set(early))))

    def sums(self, executor: Any, checkpoint: PathLike | None, progress: bool | None) -> PairSums:
        sums = self.method.finish(self.totals(executor, checkpoint, progress), self.q, self.trajectory._unit)
        return replace(sums, settings={"source": self.trajectory._name, **sums.settings})

    def run(self, executor: Any, checkpoint: PathLike | None, progress: bool | None) -> Any:
        return Result(self.sums(executor, checkpoint, progress), self.probe)


def with_molar_mass(sums: PairSums, counts: Array) -> PairSums:
    """With the mass of a particle of this many sites of each kind, if they all have chemistry."""
    from .._input.chemistry.elements import natural_mass

    mass = sum(
        count * natural_mass(kind.species) for kind, count in zip(sums.kinds, counts, strict=True) if count
    )
    return sums.adding(molar_mass=Extra("", np.array(mass))) if np.isfinite(mass) else sums
