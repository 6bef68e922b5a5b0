"""Functions of r: g(r), coordination numbers, and the weighted functions of total scattering.

Each gives its points, and rows of values there: first the mean, and then one for each block of frames if the
distances were kept by block.
"""

from collections.abc import Callable

import numpy as np

from .._base.checks import positive
from .._base.errors import InputError
from .._base.limits import MAX_BINS
from .._model.frames import Array
from .._model.sums import Distances, shell_volumes
from .reciprocal import interference
from .selections import by_species, pair_counts, pairs_of
from .statistics import block_mean
from .transform import Transform
from .weighted import Mask, Weighted, defined, no_molecules

_DEFAULT_BIN_WIDTH = 0.02
_DISTRIBUTION_POINTS = 200
_ROUNDING = 1e-9


def rdf(
    data: Weighted, a: Mask, b: Mask, bin_width: float | None, intermolecular: bool
) -> tuple[Array, Array]:
    """Bin centres, and g_ab there."""
    distances, edges, chosen = _distances(data), bin_edges(data, bin_width), pair_counts(a, b)
    density = _shell_density(distances, _counts(data, chosen, intermolecular), edges)
    return _centres(edges), _ratio(density, _uniform(data) @ chosen)


def rdfs(
    data: Weighted, bin_width: float | None, intermolecular: bool = False
) -> tuple[Array, dict[str, Array]]:
    pairs = pairs_of(by_species(data.sums.kinds))
    rows = {name: rdf(data, a, b, bin_width, intermolecular)[1] for name, a, b in pairs}
    return _centres(bin_edges(data, bin_width)), rows


def coordination(data: Weighted, a: Mask, b: Mask, radii: Array, intermolecular: bool = False) -> Array:
    """The mean number of sites of b within each radius of a site of a."""
    distances = _distances(data)
    longest = _outermost(distances)
    if not ((radii >= 0) & (radii <= longest * (1 + _ROUNDING))).all():
        raise InputError(
            f"Distances are known from 0 to {longest:.4g} {data.length_unit}. Give r in that range."
        )
    counts = _counts(data, pair_counts(a, b), intermolecular)
    return _ratio(_within(distances, counts, radii), _site_counts(data) @ a)


def coordinations(data: Weighted, bin_width: float | None) -> tuple[Array, dict[str, Array]]:
    species, r = by_species(data.sums.kinds), bin_edges(data, bin_width)[1:]
    return r, {f"{a}/{b}": coordination(data, species[a], species[b], r) for a in species for b in species}


def total(
    formula: Callable[[Array, Array, float], Array], *, normalised: bool = False
) -> Callable[[Weighted, float | None, Transform | None], tuple[Array, Array]]:
    """A function of total scattering, from its `formula` in Keen's G(r), 4 pi rho r, and |<b>|^2."""

    def rows(data: Weighted, bin_width: float | None, transform: Transform | None) -> tuple[Array, Array]:
        norm = data.factors_at_zero.normalisation(data.density)
        level = float(defined(norm)[0] if normalised else np.nan_to_num(norm)[0])
        r, excess = (
            _from_distances(data, bin_width) if transform is None else _from_q(data, bin_width, transform)
        )
        scale = data.units.per_particle / (data.units.per_volume * data.atom_density)
        return r, formula(scale * excess, 4 * np.pi * data.atom_density * r, scale * level)

    return rows


def _from_distances(data: Weighted, bin_width: float | None) -> tuple[Array, Array]:
    """rho_atoms times Keen's G(r), with each length taken at q = 0."""
    distances, edges, factors = _distances(data), bin_edges(data, bin_width), data.factors_at_zero
    counts = _rows(factors.pair[:, 0], distances.counts, distances.blocks)
    if factors.within is not None and distances.intra_counts is not None:
        counts += _rows(factors.within[:, 0], distances.intra_counts, distances.intra_blocks)
    excess = _shell_density(distances, counts, edges) - (_uniform(data) @ factors.pair[:, 0])[:, None]
    return _centres(edges), excess / (data.sums.counts @ data.lengths.atoms)


def _from_q(data: Weighted, bin_width: float | None, transform: Transform) -> tuple[Array, Array]:
    """The same by the sine transform, with the fall of the form factors divided out."""
    q = data.sums.q
    gaps = np.diff(transform._nodes(q)) if q.max() > 0 else np.ones(1)
    if len(gaps) < 2 or (gaps.max() > 1.0 and not data.is_discrete):
        raise InputError(
            "The transform to G(r) needs q from near 0 in small steps. Compute the curve on such a grid, "
            "for example from 0 to 25 in steps of 0.02."
        )
    # r ends at the longest distance in the sums, or at pi over the step in q, past which it would alias.
    longest = min(data.extent, np.pi / gaps.max())
    r = _centres(_edges(longest, _DEFAULT_BIN_WIDTH if bin_width is None else bin_width, data.length_unit))
    blocks = data.evened(interference(data))
    if not np.allclose(data.factors.atoms_mean, data.factors_at_zero.atoms_mean, rtol=1e-12, atol=0):
        norms = (
            defined(factors.normalisation(data.density)) for factors in (data.factors_at_zero, data.factors)
        )
        blocks = blocks * np.divide(*norms)
    rows = np.vstack([block_mean(blocks, data.block_frames), blocks])
    return r, transform._apply(q, rows, r) / (4 * np.pi * data.atom_density * r)


def distance_distribution(data: Weighted, bin_width: float | None) -> tuple[Array, Array]:
    """P(r), from the curve. The upper half of the q range is faded out, or its end would cause ripples."""
    q, transform = data.sums.q, Transform()
    gaps = np.diff(transform._nodes(q)) if q.max() > 0 else np.ones(1)
    if gaps.max() * data.extent > np.pi or len(gaps) < 2:
        raise InputError(
            f"P(r) needs q from 0 in steps of {np.pi / data.extent:.2g} or less, for a particle of this "
            "size. Compute the curve on such a grid."
        )
    longest = data.extent + 4 * np.pi / q.max() * (data.sums.sample == "particle")
    r = _edges(longest, longest / _DISTRIBUTION_POINTS if bin_width is None else bin_width, data.length_unit)
    blocks = data.blocks * np.sin(np.pi * np.maximum(q / q.max(), 0.5)) ** 2
    return r, transform._apply(q, np.vstack([data.mean(blocks), blocks]), r) * r / (4 * np.pi)


def bin_edges(data: Weighted, bin_width: float | None) -> Array:
    """Even bins from 0. By default they are FT's own, or about 0.02 wide and made of whole stored bins."""
    distances = _distances(data)
    finest = distances.bin_width
    if bin_width is None:
        merged = 1 if distances.is_exact else round(_DEFAULT_BIN_WIDTH / finest)
        bin_width = finest * min(max(merged, 1), distances.counts.shape[1])
    edges = _edges(_outermost(distances), bin_width, data.length_unit)
    if bin_width < finest * (1 - _ROUNDING):
        raise InputError(
            f"The distances are stored in bins of {finest:.4g} {data.length_unit}, so the step in r "
            f'cannot be {bin_width:g}. Use a larger one, or method="ft" with that bin_width.'
        )
    return edges


def _edges(longest: float, bin_width: float, unit: str) -> Array:
    n_bins = longest / positive(bin_width, "The step in r", unit) + _ROUNDING
    if not 1 <= n_bins <= MAX_BINS:
        raise InputError(
            f"The step in r is {bin_width:g}; give one from {longest / MAX_BINS:.2g} to {longest:.4g} {unit}."
        )
    return bin_width * np.arange(int(n_bins) + 1.0)


def _distances(data: Weighted) -> Distances:
    if data.sums.distances is None:
        raise InputError(
            'This result holds no distances, which functions of r need. Use method="cs" with a pair engine '
            'or method="ft". For total scattering, "pdf-transform" and transform= (--q-range 0:) work with '
            "any method."
        )
    return data.sums.distances


def _rows(weights: Array, mean: Array, blocks: np.ndarray | None) -> Array:
    """A weighted sum over the pairs of kinds: of the mean, and then of each block."""
    rows = (weights @ mean)[None]
    if blocks is None:
        return rows
    used = np.flatnonzero(weights)
    return np.vstack([rows, np.einsum("p,bpr->br", weights[used], blocks[:, used])])


def _site_counts(data: Weighted) -> Array:
    """(rows, T) N_a."""
    sums = data.sums
    if _distances(data).blocks is None or "block_counts" not in sums.extras:
        return sums.counts[None]
    return np.vstack([sums.counts, sums.extras["block_counts"].values])


def _uniform(data: Weighted) -> Array:
    """(rows, pairs) <N_a> <N_b / V>: the pairs per volume of a uniform medium.

    The mean of the product would hold the variance of N too, and make g(r) too low in an open system.
    """
    counts = _site_counts(data)
    if data.sums.is_per_particle:
        return np.zeros((len(counts), len(data.first)))
    density = np.vstack([data.density, data.sums.density])[: len(counts)]
    a, b = data.first, data.second
    mean = (counts[0, a] * density[0, b] + counts[0, b] * density[0, a]) / 2
    change = counts / counts[0] + density / density[0] - 2
    return mean * (1 + (change[:, a] + change[:, b]) / 2)


def _ratio(rows: Array, divisors: Array) -> Array:
    """The ratio of the means, and each block's effect on it to first order."""
    ratio = rows / divisors[0]
    return ratio - np.outer(divisors / divisors[0] - 1, ratio[0])


def _counts(data: Weighted, chosen: Array, intermolecular: bool) -> Array:
    distances = _distances(data)
    rows = _rows(chosen, distances.counts, distances.blocks)
    if not intermolecular:
        return rows
    if distances.intra_counts is None:
        raise no_molecules(data.sums, "Counting intermolecular pairs")
    # The histogram engine may put a bond's count in the next bin, which leaves a spike and a dip in the
    # difference. A running median removes them from the cumulative counts, and changes nothing that rises.
    within = np.cumsum(rows - _rows(chosen, distances.intra_counts, distances.intra_blocks), axis=1)
    padded = np.pad(np.pad(within, ((0, 0), (2, 0))), ((0, 0), (0, 2)), "edge")
    return np.diff(
        np.median(np.lib.stride_tricks.sliding_window_view(padded, 5, axis=1), axis=2), prepend=0.0
    )


def _outermost(distances: Distances) -> float:
    return distances.bin_width * distances.counts.shape[1]


def _centres(edges: Array) -> Array:
    return (edges[1:] + edges[:-1]) / 2


def _within(distances: Distances, counts: Array, radii: Array) -> Array:
    """Pairs closer than each radius. Those of a bin that a radius cuts are spread over its volume."""
    stored = distances.bin_width * np.arange(counts.shape[1] + 1)
    return np.array([np.interp(radii**3, stored**3, np.append(0.0, np.cumsum(row))) for row in counts])


def _shell_density(distances: Distances, counts: Array, edges: Array) -> Array:
    return np.diff(_within(distances, counts, edges)) / shell_volumes(edges)
