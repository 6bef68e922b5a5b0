"""Whether the box and the shell are good enough for a solute's curve."""

import numpy as np

from .._base.errors import Doubt
from .._model.frames import Array
from .._model.sums import pair_indices
from .noise import FALSE_ALARMS
from .statistics import block_mean, standard_error
from .weighted import Weighted

_MOST_OVERLAP = 0.03  # of the window's integral of w^2
_LEAST_BULK = 0.3  # of the cell
_LEAST_IN_ONE_PIECE = 0.9
_HIGHEST_LIQUID = 6  # S(0) of the commonest kind: 0.1 in water, and 1 or 2 in an ideal gas
_SHELL_CHANGE = 0.05  # of I(0)
_FEWEST_BLOCKS = 5


def solute_doubts(data: Weighted) -> list[Doubt]:
    found = {name: extra.values for name, extra in data.sums.extras.items()}
    doubts = []
    if found["overlap"] > _MOST_OVERLAP:
        text = (
            f"The shell meets its own periodic image, over about {found['overlap']:.0%} of its volume, so "
            "the solute's neighbour disturbs its hydration layer. Use a larger box, with twice the shell's "
            "outer radius between the solute and its image."
        )
        doubts.append(Doubt("the shell meets its image", text))
    if found["bulk_share"] < _LEAST_BULK:
        text = (
            f"Too little bulk solvent is left: {found['bulk_share']:.0%} of the cell. The buffer is poorly "
            "known, which makes low q noisy and may bias it. Use a larger box."
        )
        doubts.append(Doubt("too little bulk solvent", text))
    if found["largest_piece"] < _LEAST_IN_ONE_PIECE:
        text = (
            f"The solute falls apart: on average only {found['largest_piece']:.0%} of its sites are in its "
            "largest piece. The curve is that of all the pieces together, each at its nearest image. Select "
            "one particle, or use scattering (csa run) for the solution."
        )
        doubts.append(Doubt("the solute falls apart", text))
    commonest, (a, b) = found["bulk_density"].argmax(), pair_indices(len(data.sums.kinds))
    level = found["bulk_at_zero"][(a == commonest) & (b == commonest)][0] / max(
        found["bulk_density"][commonest], 1e-300
    )
    if level > _HIGHEST_LIQUID or not found["bulk_density"].any():
        text = (
            f"The far solvent is not a uniform liquid: its S(0) is {level:.3g}, where water's is 0.1. It "
            "may hold a void, another phase or a second solute, or the cell may be wrong. Check the cell "
            "and the selection."
        )
        return [*doubts, Doubt("the far solvent is not uniform", text)]
    return doubts + _shell_doubts(data, found["excess"], found["wider_excess"])


def _shell_doubts(data: Weighted, excess: Array, wider: Array) -> list[Doubt]:
    """The amplitude at q = 0 shows whether the solvent still differs from the bulk past the shell."""
    if len(excess) < _FEWEST_BLOCKS:
        return []
    from scipy.special import stdtrit

    lengths = data._visible(data.lengths).mean[:, data.sums.q.argmin()].real
    amplitude = block_mean(excess @ lengths[:, None], data.block_frames)[0]
    changes = (wider - excess) @ lengths[:, None]
    change, error = block_mean(changes, data.block_frames)[0], standard_error(changes, data.block_frames)[0]
    relative = abs((amplitude + change) ** 2 - amplitude**2) / max(amplitude**2, 1e-300)
    if relative < _SHELL_CHANGE or abs(change) < -stdtrit(min(len(excess) - 1, 14), FALSE_ALARMS / 2) * error:
        return []
    text = (
        "The curve depends on the shell's width: 30% further out, I(0) changes by "
        f"{min(relative, 9.99):.0%}. An ion cloud or a disturbed solvent reaches past it. Widen it, as in "
        "shell=(10, 14) (--shell 10,14), in a box with room for that."
    )
    return [Doubt("the curve depends on the shell's width", text, (0.0, float(2 * np.pi / data.extent)))]
