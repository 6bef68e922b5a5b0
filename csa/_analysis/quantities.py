"""The quantities that a result can be written or drawn as. Files, plots and commands take them from here."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from .._base.errors import InputError
from . import real_space, reciprocal


class Quantity(NamedTuple):
    symbol: str
    formula: str
    """For headers."""
    label: str
    """For an axis."""
    compute: Callable[..., Any]
    """Gives the values by block, or a dictionary of those if there are `several`. A function of r takes a
    step in r as well, and gives its points first. If it is `weighted`, it also takes a transform."""
    unit: str = ""
    axis: str = "q"
    several: bool = False
    adds_up: bool = False
    """Whether the curves add up to the intensity."""
    weighted: bool = False
    """Whether it is a function of total scattering, from which each atom's self scattering is taken off."""
    normalised: bool = False
    """Whether it is divided by |<b>|^2."""
    q_power: int = 0
    """The power of q that it is multiplied by, which follows the unit of q."""


INTENSITIES = {
    sample: f"I(q) = {formula}, the cross-section per volume"
    for sample, formula in {
        "liquid": "sum_a rho_a <|b_a|^2> + sum_ab Re(b_a conj(b_b)) P_ab(q)",
        "powder": "sum over k != 0 of A_k (k / q) [G(q - k) - G(q + k)], for areas A and a Gaussian G",
        "particle": "sum_jk b_j conj(b_k) sinc(q R_jk)",
        "solute": "<|A(k)|^2> - B(q), for the excess amplitude A in a window and the buffer B there",
    }.items()
}
_INTENSITY_LABEL = r"$I(q)$"
_PER_ATOM = "{cross_section} per atom"
_KEEN_G = "G(r) = sum_ab c_a c_b b_a b_b (g_ab(r) - 1)"
_WEIGHTED_G = "g weights each g_ab by c_a c_b b_a b_b / |<b>|^2"
_PDF = real_space.total(lambda keen, shell, square: shell * keen / square, normalised=True)


def _parts(how: str, compute: Callable[..., Any]) -> Quantity:
    formula = f"I(q), the cross-section per volume, split {how}; the parts add up to the total"
    return Quantity("I", formula, _INTENSITY_LABEL, compute, "{intensity}", several=True, adds_up=True)


QUANTITIES = {
    "intensity": Quantity(
        "I",
        INTENSITIES["liquid"],
        _INTENSITY_LABEL,
        lambda data: data.blocks,
        "{intensity}",
    ),
    "kratky": Quantity(
        "K",
        "q^2 I(q)",
        r"$q^2 I(q)$",
        lambda data: data.sums.q**2 * data.blocks,
        "{intensity} per {length}^2",
        q_power=2,
    ),
    "structure-factor": Quantity(
        "S",
        "S(q) = 1 + (I - I_self) / (rho |<b>|^2), where I_self, rho and <b> count atoms",
        r"$S(q) = 1 + (I - I_\mathrm{self})\,/\,\rho|\langle b\rangle|^2$",
        reciprocal.structure_factor,
        weighted=True,
        normalised=True,
    ),
    "reduced-structure-factor": Quantity(
        "F",
        "F(q) = q (S(q) - 1), as in PDFgetX3",
        r"$F(q) = q\,[S(q) - 1]$",
        reciprocal.reduced_structure_factor,
        "1/{length}",
        weighted=True,
        normalised=True,
        q_power=1,
    ),
    "keen": Quantity(
        "F",
        "F(q) = (I - I_self) / rho_atoms, as defined by Keen",
        r"$F(q) = (I - I_\mathrm{self})\,/\,\rho$",
        reciprocal.keen,
        _PER_ATOM,
        weighted=True,
    ),
    "per-atom": Quantity(
        "I", "I(q) / rho_atoms, with self scattering", r"$I(q)\,/\,\rho$", reciprocal.per_atom, _PER_ATOM
    ),
    "per-molecule": Quantity(
        "I",
        "I(q) / rho_molecules, with self scattering",
        r"$I(q)\,/\,\rho_\mathrm{mol}$",
        reciprocal.per_molecule,
        "{cross_section} per molecule",
    ),
    "faber-ziman": Quantity(
        "S",
        "S_ab(q) = 1 + rho h_ab(q), where h_ab is the transform of g_ab - 1",
        r"Faber-Ziman $S_{ab}(q) = 1 + \rho\,h_{ab}(q)$",
        partial(reciprocal.partials, convention="faber-ziman"),
        several=True,
    ),
    "ashcroft-langreth": Quantity(
        "S",
        "S_ab(q) = delta_ab + sqrt(rho_a rho_b) h_ab(q), where h_ab is the transform of g_ab - 1",
        r"$S_{ab}(q) = \delta_{ab} + \sqrt{\rho_a\rho_b}\,h_{ab}(q)$",
        partial(reciprocal.partials, convention="ashcroft-langreth"),
        several=True,
    ),
    "bhatia-thornton": Quantity(
        "S",
        "S_NN, S_NC and S_CC, for the number of sites N and the concentration C of the named species",
        r"Bhatia-Thornton $S(q)$",
        reciprocal.bhatia_thornton,
        several=True,
    ),
    "by-species": _parts("by pair of species", reciprocal.species_parts),
    "by-group": _parts("by pair of groups", reciprocal.group_parts),
    "by-molecule": _parts("within and between molecules", reciprocal.molecule_parts),
    "terms": _parts("into the pair sum and its complement", reciprocal.terms),
    "by-time": Quantity(
        "I",
        "I(q) of consecutive parts of the run; frames are counted among those used",
        _INTENSITY_LABEL,
        reciprocal.time_parts,
        "{intensity}",
        several=True,
    ),
    "rdf": Quantity(
        "g",
        "g_ab(r) = pairs in a shell / (N_a N_b / V * volume of the shell)",
        r"$g_{ab}(r) = \rho_{ab}(r)\,/\,\rho_b$",
        real_space.rdfs,
        axis="r",
        several=True,
    ),
    "rdf-intermolecular": Quantity(
        "g",
        "g_ab(r) = pairs from different molecules in a shell / (N_a N_b / V * volume of the shell)",
        r"intermolecular $g_{ab}(r) = \rho_{ab}(r)\,/\,\rho_b$",
        partial(real_space.rdfs, intermolecular=True),
        axis="r",
        several=True,
    ),
    "coordination": Quantity(
        "n",
        "n_ab(r) = mean number of sites b within r of a site a, in the column a/b",
        r"$n_{ab}(r) = 4\pi\rho_b\int_0^r g_{ab}\,s^2\,\mathrm{d}s$",
        real_space.coordinations,
        axis="r",
        several=True,
    ),
    "distance-distribution": Quantity(
        "P",
        "P(r) = r / (2 pi^2) * integral of q I(q) sin(q r) dq, so that I(0) = 4 pi * integral of P(r) dr",
        r"$P(r)$",
        real_space.distance_distribution,
        "{intensity} per {length}",
        axis="r",
    ),
    "pdf": Quantity(
        "G",
        f"G(r) = 4 pi rho r (g(r) - 1), where {_WEIGHTED_G}",
        r"$G(r) = 4\pi\rho r\,[g(r) - 1]$",
        _PDF,
        "1/{length}^2",
        axis="r",
        weighted=True,
        normalised=True,
    ),
    "pdf-transform": Quantity(
        "G",
        "G(r) = 2/pi * integral of q (S(q) - 1) sin(q r) dq",
        r"$G(r) = \frac{2}{\pi}\int q\,[S(q) - 1]\sin(qr)\,\mathrm{d}q$",
        _PDF,
        "1/{length}^2",
        axis="r",
        weighted=True,
        normalised=True,
    ),
    "total-rdf": Quantity(
        "g",
        f"g(r), where {_WEIGHTED_G}",
        r"weighted $g(r)$",
        real_space.total(lambda keen, shell, square: 1 + keen / square, normalised=True),
        axis="r",
        weighted=True,
        normalised=True,
    ),
    "keen-g": Quantity(
        "G",
        f"{_KEEN_G}, as defined by Keen",
        r"Keen's $G(r)$",
        real_space.total(lambda keen, shell, square: keen),
        "{cross_section}",
        axis="r",
        weighted=True,
    ),
    "keen-d": Quantity(
        "D",
        f"D(r) = 4 pi rho r G(r), with Keen's {_KEEN_G}",
        r"$D(r) = 4\pi\rho r\,G(r)$",
        real_space.total(lambda keen, shell, square: shell * keen),
        "{cross_section} per {length}^2",
        axis="r",
        weighted=True,
    ),
    "keen-t": Quantity(
        "T",
        f"T(r) = 4 pi rho r (G(r) + |<b>|^2), with Keen's {_KEEN_G}",
        r"$T(r) = 4\pi\rho r\,[G(r) + |\langle b\rangle|^2]$",
        real_space.total(lambda keen, shell, square: shell * (keen + square)),
        "{cross_section} per {length}^2",
        axis="r",
        weighted=True,
    ),
}
# What has no meaning for each kind of sample: a particle has no density, and a solute's I is a difference.
_OF_DENSITIES = {
    "faber-ziman",
    "ashcroft-langreth",
    "bhatia-thornton",
    "rdf",
    "rdf-intermolecular",
    "total-rdf",
    "keen-g",
    "keen-t",
}
MEANINGLESS = {
    "liquid": {"distance-distribution"},
    "powder": {"distance-distribution", "terms"},
    "particle": {"terms", *_OF_DENSITIES},
    "solute": set(QUANTITIES)
    - {"intensity", "kratky", "distance-distribution", "by-species", "by-group", "by-time"},
}
TRANSFORMABLE = tuple(name for name, entry in QUANTITIES.items() if entry.axis == "r" and entry.weighted)


def check_meaning(quantity: str, sample: str) -> None:
    if quantity in MEANINGLESS[sample]:
        others = ", ".join(name for name in QUANTITIES if name not in MEANINGLESS[sample])
        raise InputError(f"The quantity {quantity!r} has no meaning for a {sample}. Use one of {others}.")


def look_up(
    quantity: object, smeared: bool = False, binned: bool = False, transformed: bool = False
) -> Quantity:
    """The entry of that name, if it can take smearing, a step in r or a transform as asked."""
    if not isinstance(quantity, str) or quantity not in QUANTITIES:
        raise InputError(f"Unknown quantity {quantity!r}. Use one of {', '.join(QUANTITIES)}.")
    entry = QUANTITIES[quantity]
    if smeared and entry.axis != "q":
        raise InputError(f"Smearing applies to functions of q, and {quantity!r} is one of r. Leave it out.")
    if binned and entry.axis != "r":
        raise InputError(
            f"A step in r applies to functions of r, and {quantity!r} is one of q. Leave it out."
        )
    if transformed and quantity not in TRANSFORMABLE:
        raise InputError(f"A transform gives {', '.join(TRANSFORMABLE)}, and not {quantity!r}. Leave it out.")
    return entry
