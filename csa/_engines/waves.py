"""rho_a(k) on every reciprocal lattice vector inside a sphere, by FINUFFT, for RL and the mesh engine."""

import threading
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import csa_core

from .._base.errors import InputError
from .._base.limits import memory_budget
from .._model.frames import Array, Complex, Frame
from .._model.sums import pair_indices

# Bytes for each point of the half mesh: FINUFFT's finer grid, its output, and our lengths and labels.
_BYTES_PER_POINT = 100
_BYTES_PER_POINT_AND_KIND = 9
_BYTES_PER_SITE = 130
_UPSAMPLING = 1.25
# A small mesh affords a finer grid, on which spreading a site costs a third as much.
_FINE_UPSAMPLING, _POINTS_PER_SITE_FOR_FINE, _MOST_POINTS_FOR_FINE = 2.0, 4, 1e6
_SITES_PER_THREAD = 2000
_LONG_TRANSFORM = 2e6  # mesh points, or a tenth as many sites
_POLL_SECONDS = 0.1


def _orders(cell: Array, k_max: float) -> Array:
    """The highest Miller index along each vector of a reduced cell."""
    return np.floor(k_max * np.linalg.norm(cell, axis=1) / (2 * np.pi))


def mesh_points(frame: Frame, k_max: float) -> float:
    h, k, l = _orders(csa_core.reduce_cell(frame.cell), k_max)  # noqa: E741
    return float((h + 1) * (2 * k + 1) * (2 * l + 1))


def memory_need(frame: Frame, k_max: float) -> float:
    """Bytes at the peak of one frame."""
    per_point = _BYTES_PER_POINT + _BYTES_PER_POINT_AND_KIND * len(frame.kinds)
    return mesh_points(frame, k_max) * per_point + _BYTES_PER_SITE * len(frame.types)


def rough_seconds(frame: Frame, k_max: float) -> float:
    return 2e-7 * mesh_points(frame, k_max) * len(frame.kinds) + 2e-6 * len(frame.types)


def check_memory(frame: Frame, q_max: float, k_max_for: Callable[[float], float], user: str) -> None:
    """Refuses a mesh that will not fit, naming the q range that would."""
    need, budget = memory_need(frame, k_max_for(q_max)), memory_budget()
    if need <= budget:
        return
    low, high = 0.0, q_max
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if memory_need(frame, k_max_for(middle)) <= budget else (low, middle)
    remedy = f"A range of q up to {0.99 * low:.3g} would fit." if low > 0 else "No range of q would fit."
    raise InputError(
        f"{user} needs {need / 1e9:.3g} GB of memory for q up to {q_max:g} in {frame.name}, and "
        f"{budget / 1e9:.3g} GB is available (CSA_MEMORY_GB sets that). {remedy} "
        "The pair engines need no mesh."
    )


def _interruptibly(work: Callable[[], Complex]) -> Complex:
    """FINUFFT cannot be stopped, so it runs on a thread that Ctrl-C can leave behind to finish."""
    from concurrent.futures import Future, wait

    outcome: Future[Complex] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name="csa-transform", daemon=True).start()
    while not wait([outcome], _POLL_SECONDS).done:
        pass
    return outcome.result()


class HalfSpace:
    """One of each pair k, -k with 0 < |k| <= k_max. The other is its conjugate, so half the mesh will do."""

    def __init__(self, cell: Array, k_max: float) -> None:
        self.cell = cell
        reduced = csa_core.reduce_cell(cell)
        self._to_angles = 2 * np.pi * np.linalg.inv(reduced)
        orders = _orders(reduced, k_max).astype(int).tolist()
        self._shape = (orders[0] + 1, 2 * orders[1] + 1, 2 * orders[2] + 1)
        h, k, l = np.ogrid[: orders[0] + 1, -orders[1] : orders[1] + 1, -orders[2] : orders[2] + 1]  # noqa: E741
        metric = self._to_angles.T @ self._to_angles
        squares = (2 * metric[0, 2] * h + 2 * metric[1, 2] * k) * l
        squares += metric[0, 0] * h * h + metric[1, 1] * k * k + 2 * metric[0, 1] * h * k
        squares += metric[2, 2] * l * l
        self._inside = squares.ravel() <= k_max**2
        self._inside[: self._shape[1] * self._shape[2] // 2 + 1] = False  # the origin, and half of h = 0
        self.lengths: Array = np.sqrt(squares.ravel()[self._inside])
        self._plan: Any = None

    def correlations(self, frame: Frame, accuracy: float, threads: int) -> Iterator[Array]:
        """Re(rho_a conj(rho_b)) on each vector, for one pair of kinds after another."""
        amplitudes = []
        for kind in range(len(frame.kinds)):
            transform = partial(self._amplitudes, frame, kind, accuracy, threads)
            is_long = self._inside.size + 10 * len(frame.types) > _LONG_TRANSFORM
            amplitudes.append(_interruptibly(transform) if is_long else transform())
        for a, b in zip(*pair_indices(len(frame.kinds)), strict=True):
            product = amplitudes[a].real * amplitudes[b].real
            product += amplitudes[a].imag * amplitudes[b].imag
            yield product

    def _amplitudes(self, frame: Frame, kind: int, accuracy: float, threads: int) -> Complex:
        positions = frame.positions[frame.types == kind]
        if not len(positions) or not len(self.lengths):
            return np.zeros(len(self.lengths), complex)
        if self._plan is None:
            import finufft

            points, n_sites = self._inside.size, len(frame.types)
            fine = points < min(_POINTS_PER_SITE_FOR_FINE * n_sites / len(frame.kinds), _MOST_POINTS_FOR_FINE)
            self._plan = finufft.Plan(
                1,
                self._shape,
                eps=accuracy,
                isign=1,
                nthreads=min(threads, 1 + (n_sites + points // 20) // _SITES_PER_THREAD),
                upsampfac=_FINE_UPSAMPLING if fine else _UPSAMPLING,
            )
        angles = np.einsum("nx,xa->an", positions, self._to_angles, order="C")
        angles -= 2 * np.pi * np.rint(angles / (2 * np.pi))
        self._plan.setpts(*angles)
        # FINUFFT centres its modes on zero; this phase makes the first index start there.
        strengths = np.exp(1j * (self._shape[0] // 2) * angles[0])
        return self._plan.execute(strengths).ravel()[self._inside]
