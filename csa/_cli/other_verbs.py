"""What `csa run` says when its sample looks like one that another verb is for."""

from contextlib import suppress

import numpy as np

from .._base.errors import InputError
from .._base.hardware import thread_count
from .._methods.order_signs import order_of
from .._model.frames import Frame
from .._samples.calculation import Calculation

_LARGE_MOLECULE, _LARGER_THAN_SOLVENT, _MOST_CHAINS = 100, 10, 8
_UNIT_CELL = 100  # sites; a lone frame with fewer is hardly a liquid
_NOTES = {
    "crystal": "This looks like a crystal. For its Bragg peaks use `csa powder`, with the same files.",
    "layer": "This looks like a layer. For a bilayer's form factor use `csa membrane`, with --membrane "
    "SELECTION; for any layer's scattering by direction, `csa pattern`.",
    "oriented": "This sample looks strongly oriented, and the curve is its mean over all directions. For the "
    "scattering by direction use `csa pattern`, with the same files.",
    "solute": "This looks like one large molecule in a solvent, and the curve is that of the whole box. "
    "For the molecule's own, buffer-subtracted curve use `csa solute`, with --solute SELECTION.",
}


def other_verb(calculation: Calculation) -> str | None:
    """Judged from the first frame."""
    if _has_solute(calculation.first):
        return _NOTES["solute"]
    if len(calculation.trajectory) == 1 and len(calculation.first.types) < _UNIT_CELL:
        return _NOTES["crystal"]
    with suppress(InputError):  # the run itself reports a frame that cannot be summed
        if order := order_of(calculation.first, thread_count(calculation.plan.threads)):
            return _NOTES[order]
    return None


def _has_solute(frame: Frame) -> bool:
    if frame.molecules is None or not len(frame.molecules):
        return False
    sizes = np.bincount(frame.molecules)
    large = sizes >= max(_LARGE_MOLECULE, _LARGER_THAN_SOLVENT * np.median(sizes))
    return 0 < large.sum() <= _MOST_CHAINS and sizes[large].sum() < sizes.sum() / 2
