"""Every reason to doubt a finished curve. They follow from the sums, so every probe and file gets them."""

import numpy as np

from .._base.errors import Doubt
from .._model.frames import Array
from .box_checks import cutoff_doubts, limit_doubts
from .solute_checks import solute_doubts
from .time_checks import time_doubts
from .weighted import Factors, Weighted, why_no_intra

_NULL_SCATTERING = 0.005  # |<b>|^2 / <|b|^2>; it is 0.015 for H2O with neutrons
# The share of the atoms' self scattering that united atoms and beads may lack.
_MISSING_SELF = 0.2
_LARGEST_VOID = 0.08  # of the volume

FLAT = Doubt(
    "a 2-D system",
    "All the sites lie in one plane, as in a 2-D simulation. csa averages over three dimensions, so this is "
    "not the 2-D structure factor, and the box's thickness sets r_c. Use a program for 2-D systems.",
)


def doubts_of(data: Weighted) -> list[Doubt]:
    sums = data.sums
    texts = [*data.lengths.doubts, *data.probe._doubts_of(sums.kinds, sums.counts)]
    if data.factors.within is not None and sums.intra is None:
        texts.append(
            "Hydrogens on carbon are labelled molecule by molecule, but here they mix site by site and the "
            f"curve is too low at small q, because {why_no_intra(sums)}"
        )
    doubts = [*map(Doubt.of, texts), *sums.doubts]
    if sums.sample != "liquid":
        return doubts + (solute_doubts(data) if sums.sample == "solute" else []) + time_doubts(data)
    if sums.flat:
        return [*doubts, FLAT, *below_q_min(sums.q, data.valid_from)]
    if _holds_no_pair(data):
        text = (
            f"No pair of sites lies within the cut-off ({sums.cutoff:.4g} {data.length_unit}), so the curve "
            "shows no structure. For a crystal's unit cell, use powder (csa powder), or make a supercell "
            "with repeat= (--repeat 8)."
        )
        return [*doubts, Doubt("no pair within the cut-off", text), *below_q_min(sums.q, data.valid_from)]
    doubts += below_q_min(sums.q, data.valid_from)
    return doubts + (cutoff_doubts(data) or limit_doubts(data)) + time_doubts(data)


def void_doubts(empty_share: float, name: str) -> list[Doubt]:
    text = (
        f"At least {empty_share:.0%} of the cell of {name} is empty: a void, a slab or a droplet, or too "
        "large a cell. The method assumes a homogeneous, isotropic system, so the curve will be wrong at low "
        "q. For a droplet or a particle use debye (csa debye), and for a slab pattern (csa pattern)."
    )
    return [Doubt("part of the cell is empty", text)] * (empty_share >= _LARGEST_VOID)


def below_q_min(q: Array, q_min: float) -> list[Doubt]:
    if q.max() >= q_min:
        return []
    text = (
        f"All the q values, up to {q.max():g}, lie below q_min = {q_min:.3g}, so none can be trusted. Check "
        "the cut-off and the unit of the input. Then raise q, or use a larger box (repeat= for a crystal). "
        'For a liquid, window="taper" with finite_size=True (--window taper --finite-size) goes down to 0.'
    )
    return [Doubt("all q below q_min", text)]


def invalid_rows(q: Array, q_min: float, axis: str = "q") -> str:
    """Which rows of a table lie below q_min, in words; empty if none does."""
    rows = np.flatnonzero(q < q_min)
    if not len(rows):
        return ""
    if len(rows) == 1:
        return f"row {rows[0] + 1} ({axis} of {q[rows[0]]:.4g}) lies below q_min"
    which = f"rows {rows[0] + 1} to {rows[-1] + 1}" if np.ptp(rows) < len(rows) else f"{len(rows)} rows"
    return f"{which} ({axis} from {q[rows].min():.4g} to {q[rows].max():.4g}) lie below q_min"


def null_scattering(factors: Factors, density: Array) -> list[Doubt]:
    ratio = np.nan_to_num(
        factors.normalisation(density) / np.maximum(density @ factors.atoms_own, 1e-300), nan=1
    ).min()
    if ratio >= _NULL_SCATTERING:
        return []
    text = (
        f"The mixture is nearly null-scattering: |<b>|^2 is {ratio:.2g} of <|b|^2>. S(q) and G(r) divide by "
        'it, so their scale hangs on the last digits of the lengths. Use "intensity", "keen" or "keen-g".'
    )
    return [Doubt("null-scattering mixture", text)]


def doubts_of_normalising(data: Weighted, divided: bool, from_distances: bool) -> list[Doubt]:
    """For a function without the atoms' self scattering, which may also be `divided` by |<b>|^2."""
    factors, density = data.factors_at_zero if from_distances else data.factors, data.density
    doubts = null_scattering(factors, density) if divided else []
    if not data.probe._resolves_atoms and (factors.atoms > 1).any():
        text = (
            "This stored probe has no lengths for the atoms within united atoms, so the function is off. "
            "Give the probe again, with with_probe (--probe)."
        )
        return [*doubts, Doubt("not normalised by atoms", text)]
    # At wide angles the atoms that a site spreads out lose even their self scattering, which real atoms keep.
    far = data.factors
    missing = density @ np.maximum(far.atoms_own - far.own, 0) / np.maximum(density @ far.atoms_own, 1e-300)
    if (lacking := missing > _MISSING_SELF).any():
        start = float(data.sums.q[lacking].min())
        text = (
            f"United atoms and beads scatter as spheres, which from q of {start:.3g} on lack over "
            f"{_MISSING_SELF:.0%} of their atoms' self scattering, and have no bonds in r. Load with "
            'hydrogens="rebuild" (--hydrogens rebuild), or use all atoms.'
        )
        doubts.append(Doubt("united atoms or beads at wide angles", text, (start, float(data.sums.q.max()))))
    return doubts


def _holds_no_pair(data: Weighted) -> bool:
    sums = data.sums
    if sums.distances is not None:
        return not sums.distances.counts.any()
    if sums.cutoff is None or "complement" not in sums.extras:
        return False
    # The mesh leaves a small part of each site's self term.
    explicit = np.abs(sums.pairs.mean(axis=0) - sums.extras["complement"].values).sum(axis=0)
    return bool(explicit.max() < 1e-3 * data.density.sum() and sums.q.min() < 2 * sums.q_min)
