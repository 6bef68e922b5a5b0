"""The mesh engine: the windowed pair sum without a pair loop, in O(N log N).

The pairs' density at separation r is the Fourier series of rho_a conj(rho_b) - delta_ab N_a. Under a
smooth window, only the terms up to a little past max(q) matter.
"""

import numpy as np

from .._engines.radial import nodes_for_phase, sinc_sums
from .._engines.waves import HalfSpace, check_memory, memory_need, rough_seconds
from .._model.frames import Array, Frame
from .._model.sums import NEARER
from .base import Batch, on_diagonal
from .fading import nearer_window
from .windows import faded_out, sphere_quadrature, sphere_transform, window_at

MESH_ACCURACY = 3e-4
_TRANSFORM_ACCURACY = 1e-6

# These are all in units of 1 / r_c.
_MARGIN = 80  # past max(q)
_ROLL_OFF = 30  # the last part of the margin; an abrupt end would ring at small q
# Small q feels the window's edge from far away, and Lorch's has a corner where the taper is smooth.
_LEAST_REACH = {"taper": 170, "lorch": 480}
_SHELL_WIDTH = 0.002  # vectors this close in length are taken together, at their mean
_STEP = 0.1  # of the even grid that the shells are spread onto


class MeshEngine:
    def __init__(self, first: Frame, q: Array, cutoff: float, window: str) -> None:
        self.q, self.window = q, window
        self._check_memory(first, cutoff)
        self.memory = memory_need(first, self._k_max(q[-1], cutoff))

    def _k_max(self, q_max: float, cutoff: float) -> float:
        return max(q_max + _MARGIN / cutoff, _LEAST_REACH[self.window] / cutoff)

    def _check_memory(self, frame: Frame, cutoff: float) -> None:
        check_memory(frame, self.q[-1], lambda q_max: self._k_max(q_max, cutoff), "The mesh engine")

    def seconds(self, frame: Frame, cutoff: float) -> float:
        return rough_seconds(frame, self._k_max(self.q[-1], cutoff))

    def sums(self, batch: Batch, cutoffs: Array, threads: int) -> tuple[Array, Array, Array]:
        """D_ab(q), what the taper would fade out of P_ab(q), and P_ab(0) under the nearer window."""
        selves, sums = on_diagonal(batch.counts), []
        for frame, cutoff, own, volume in zip(
            batch.frames, cutoffs.tolist(), selves, batch.volume, strict=True
        ):
            self._check_memory(frame, cutoff)
            spectrum = self._spectrum(frame, cutoff, own, threads)
            sums.append(self._transform(spectrum, cutoff) / volume)
        windowed, outer, nearer = np.swapaxes(sums, 0, 1)
        # The term k = 0, which the complement will all but cancel.
        phi, faded_phi = (
            sphere_transform(self.q, cutoffs, self.window, fade)[:, None] for fade in (False, True)
        )
        own = batch.self_density[..., None]
        debye = windowed + (batch.ideal[..., None] - own) * phi
        volume, nearer_phi = (
            batch.volume[:, None, None],
            sphere_transform(self.q[:1], NEARER * cutoffs, "taper"),
        )
        nearer = (nearer[..., :1] - own * nearer_phi[:, None]) / volume
        return debye, (outer - own * (phi - faded_phi)) / volume, nearer[..., 0]

    def _spectrum(self, frame: Frame, cutoff: float, selves: Array, threads: int) -> Array:
        """(pairs, points) the series' coefficients, spread onto k r_c = 0, _STEP, 2 _STEP ..."""
        k_max = self._k_max(self.q[-1], cutoff)
        space = HalfSpace(frame.cell, k_max)
        labels = (space.lengths * (cutoff / _SHELL_WIDTH)).astype(np.intp)
        vectors = np.bincount(labels)
        filled = np.flatnonzero(vectors)
        phase = np.bincount(labels, space.lengths)[filled] / vectors[filled] * cutoff
        kept = np.sin(np.pi / 2 * np.clip((k_max * cutoff - phase) / _ROLL_OFF, 0, 1)) ** 2

        # Cubic interpolation, run backwards. sinc is even, so the point before zero is the one after it.
        whole, t = np.divmod(phase / _STEP, 1)
        points = np.abs(whole.astype(np.intp) + np.arange(-1, 3)[:, None]).ravel()
        shares = [
            -t * (t - 1) * (t - 2),
            3 * (t * t - 1) * (t - 2),
            -3 * t * (t + 1) * (t - 2),
            t * (t * t - 1),
        ]
        weights = 2 * kept * np.array(shares) / 6  # twice, for -k
        rows = []
        for values, own in zip(space.correlations(frame, _TRANSFORM_ACCURACY, threads), selves, strict=True):
            shells = np.bincount(labels, values)[filled] - own * vectors[filled]
            rows.append(np.bincount(points, (weights * shells).ravel()))
        return np.array(rows)

    def _transform(self, spectrum: Array, cutoff: float) -> Array:
        """Sums the series at Gauss nodes in r, and integrates that against w(r) sinc(q r)."""
        phases, targets = _STEP * np.arange(spectrum.shape[1], dtype=np.float64), self.q * cutoff
        n_nodes = nodes_for_phase((phases[-1] + targets[-1] + 5 * np.pi) / 2)
        u, volumes = sphere_quadrature(n_nodes)
        windows = (
            np.array([window_at(self.window, u), faded_out(self.window, u), nearer_window(u)])
            * volumes
            * cutoff**3
        )
        return sinc_sums(sinc_sums(spectrum, phases, u) * windows[:, None], u, targets)
