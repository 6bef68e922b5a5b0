"""A powder pattern's table of Bragg peaks."""

from typing import NamedTuple

import numpy as np

from .._base.errors import InputError
from .._model.frames import Array
from .statistics import block_mean, standard_error
from .weighted import Weighted

_WEAKEST = 1e-8  # of the strongest area; below this a reflection is forbidden, and only rounding is left


class Peaks(NamedTuple):
    """One entry for each peak, in the order of q.

    Attributes
    ----------
    q
        The position in 1/A; the spacing d is 2 pi / q.
    area, error
        The integral of the intensity over q, in 1/(cm A), and its standard error.
    hkl
        (peaks, 3) the Miller indices of its strongest reflection.
    multiplicity
        The number of reflections that fall on it.
    """

    q: Array
    area: Array
    error: Array
    hkl: np.ndarray
    multiplicity: np.ndarray


def peaks_of(data: Weighted) -> Peaks:
    if data.sums.sample != "powder":
        raise InputError("Only a powder pattern has a table of peaks. Compute one with powder (csa powder).")
    if (q := data.sums.extra("peak_q")) is None:
        return Peaks(np.empty(0), np.empty(0), np.empty(0), np.empty((0, 3), int), np.empty(0, int))
    sums, hkl, multiplicity = (
        data.sums.extras[f"peak_{name}"].values for name in ("sums", "hkl", "multiplicity")
    )
    blocks = data.factors_at(q).distinct(sums, None)
    area, error = block_mean(blocks, data.block_frames), standard_error(blocks, data.block_frames)
    kept = area > _WEAKEST * area.max()
    return Peaks(q[kept], area[kept], error[kept], hkl[kept].astype(int), multiplicity[kept].astype(int))
