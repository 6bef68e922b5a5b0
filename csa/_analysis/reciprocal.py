"""Functions of q. Each is linear in the sums and is returned by block, so that its error follows."""

import numpy as np

from .._base.errors import InputError
from .._model.frames import Array
from .selections import by_group, by_species, pair_counts, pairs_of
from .weighted import Mask, Weighted, defined, no_molecules

CONVENTIONS = ("faber-ziman", "ashcroft-langreth")
_TIME_PARTS = 5


def interference(data: Weighted) -> Array:
    """The intensity less the self scattering of every atom."""
    return data.distinct_blocks + data.factors.within_sites(data.sums.density)


def structure_factor(data: Weighted) -> Array:
    return 1 + interference(data) / defined(data.factors.normalisation(data.density))


def reduced_structure_factor(data: Weighted) -> Array:
    return data.sums.q * (structure_factor(data) - 1)


def keen(data: Weighted) -> Array:
    return _per_particle(data, interference(data), data.atom_density)


def per_atom(data: Weighted) -> Array:
    return _per_particle(data, data.blocks, data.atom_density)


def per_molecule(data: Weighted) -> Array:
    if not data.sums.molecules:
        raise no_molecules(data.sums, "The intensity per molecule")
    return _per_particle(data, data.blocks, data.density.sum() * data.sums.molecules / data.sums.counts.sum())


def partial(data: Weighted, a: Mask, b: Mask, convention: str) -> Array:
    """The partial structure factor of two sets of kinds."""
    if convention not in CONVENTIONS:
        raise InputError(f"Unknown convention {convention!r}. Use {' or '.join(map(repr, CONVENTIONS))}.")
    counts = pair_counts(a, b)
    chosen = counts > 0
    distinct = np.einsum("bpq,p->bq", data.sums.pairs[:, chosen], counts[chosen])
    product = data.density[a].sum() * data.density[b].sum()
    if convention == "faber-ziman":
        return 1 + data.density.sum() * distinct / product
    return (data.density[a & b].sum() + distinct) / np.sqrt(product)


def partials(data: Weighted, convention: str) -> dict[str, Array]:
    return {name: partial(data, a, b, convention) for name, a, b in pairs_of(by_species(data.sums.kinds))}


def bhatia_thornton(data: Weighted) -> dict[str, Array]:
    """Fluctuations of the number of sites, and of the concentration of each species against the rest."""
    species = by_species(data.sums.kinds)
    if len(species) < 2:
        raise InputError("Bhatia-Thornton partials are for mixtures, and this result has one species.")
    first, second, total = data.first, data.second, data.density.sum()

    def correlation(u: Array, v: Array) -> Array:
        """Of the densities sum_a u_a rho_a and sum_a v_a rho_a, per site."""
        weights = u[first] * v[second] + (u[second] * v[first]) * (first != second)
        return (
            np.einsum("bpq,p->bq", data.sums.pairs, weights) + (data.sums.density @ (u * v))[:, None]
        ) / total

    number = np.ones(len(data.density))
    curves = {"NN": correlation(number, number)}
    for name, mask in list(species.items())[: 1 if len(species) == 2 else None]:
        excess = mask - data.density[mask].sum() / total
        curves |= {f"NC({name})": correlation(number, excess), f"CC({name})": correlation(excess, excess)}
    return curves


def species_parts(data: Weighted) -> dict[str, Array]:
    return _parts(data, by_species(data.sums.kinds))


def group_parts(data: Weighted) -> dict[str, Array]:
    groups = by_group(data.sums.kinds)
    if not groups:
        raise InputError("This result has no groups. Name them with groups= (--group) when loading.")
    return _parts(data, groups)


def molecule_parts(data: Weighted) -> dict[str, Array]:
    intra = data.sums.intra
    if intra is None:
        raise no_molecules(data.sums, "The part within molecules")
    within = data.factors.distinct(intra, intra)
    return {
        "self": data.self_blocks,
        "intramolecular": within,
        "intermolecular": data.distinct_blocks - within,
    }


def time_parts(data: Weighted) -> dict[str, Array]:
    """The intensity of each part of the run, with NaN for the blocks of the others."""
    blocks = np.arange(len(data.blocks))
    if len(blocks) < 2:
        raise InputError("This result has one frame, so there is no change with time to show.")
    starts = np.append(0, np.cumsum(data.block_frames)).round().astype(int)
    return {
        f"frames {starts[part[0]]} to {starts[part[-1] + 1] - 1}": np.where(
            np.isin(blocks, part)[:, None], data.blocks, np.nan
        )
        for part in np.array_split(blocks, min(_TIME_PARTS, len(blocks)))
    }


def complement(data: Weighted) -> Array:
    """(Q,) the analytic term of the mean intensity."""
    if "complement" not in data.sums.extras:
        return np.zeros(len(data.sums.q))
    return (data.factors.pair * data.sums.extras["complement"].values).sum(axis=0)


def terms(data: Weighted) -> dict[str, Array]:
    analytic = complement(data)
    return {"explicit": data.blocks - analytic, "complement": np.broadcast_to(analytic, data.blocks.shape)}


def cutoff_sensitivity(data: Weighted) -> Array | None:
    """(Q,) how far the intensity moves when the outer half of the cut-off sphere is faded out."""
    if "faded" not in data.sums.extras:
        return None
    sharp = data.mean(data.factors.distinct(data.sums.pairs, None))
    return np.abs(sharp - (data.factors.pair * data.sums.extras["faded"].values).sum(axis=0))


def _per_particle(data: Weighted, blocks: Array, density: float) -> Array:
    return blocks * (data.units.per_particle / (data.units.per_volume * density))


def _parts(data: Weighted, sets: dict[str, Mask]) -> dict[str, Array]:
    """The intensity from each pair of sets; a set paired with itself holds its self scattering."""
    sums, factors = data.sums, data.factors
    return {
        name: factors.distinct(sums.pairs, sums.intra, pair_counts(a, b) > 0)
        + sums.density[:, a & b] @ factors.own[a & b]
        for name, a, b in pairs_of(sets)
    }
