"""Interatomic distances choose between the elements that an atom may be, and rule out impossible ones.

They count only where nearly all atoms of a class agree, so a collision or a random gas proves nothing.
"""

from typing import NamedTuple

import numpy as np

from ..._model.frames import Array
from .elements import NONMETALS, closest_approach, covalent_radius, element_of
from .force_fields import AMINO_ACID, ORGANIC, UNITED_CARBON, VIRTUAL
from .masses import is_round, is_united
from .names import spelled_element
from .survey import Neighbours, Survey
from .verdict import Evidence, Verdict, doubt

LACKS_HYDROGENS = ", but it seems to lack hydrogens"

_MOST = 0.8  # of the sampled atoms
_SPREAD = 0.2  # angstrom between the quartiles; a bond is sharper than that, and a chance contact is not
_FEWEST = 3
_OVERLAP = 0.6  # angstrom; no element fits there, so the frame is at fault, and gets its own warning
_FARTHEST_VIRTUAL_SITE = 1.7  # angstrom from an atom; the lone pair of a chlorine is at 1.64
# A distance over the sum of the covalent radii:
_SQUEEZED, _ROOMY, _TIGHT_BOND, _BOND = 0.78, 0.82, 1.06, 1.12
_IONIC_CONTACT = 1.3
_FIRST_SHELL = 1.35  # times the nearest distance; in rock salt the second shell is at 1.41
_MOST_AROUND_AN_ANION = 8
_STRAIGHT = -0.9  # cosine
_PYRAMIDAL = 0.5  # volume spanned by three unit bonds: 0.77 around sp3 carbon, 0 around sp2
_TRIPLE_BOND = 1.25


class Fit(NamedTuple):
    """How an element would sit among the neighbours of a class."""

    objection: str
    """Why it cannot; empty if it can."""
    nearest: float
    """The usual distance to the nearest atom, over the sum of their covalent radii."""
    nearest_nonmetal: float
    partner: int
    """The class of the nearest atom; -1 if there is none."""
    packed: bool
    """Whether it has as many neighbours as an atom in a metal."""

    @property
    def bonded(self) -> bool:
        return not self.objection and self.nearest <= _BOND


class Distances:
    """Holds the current reading of every class, since each is judged among the others."""

    def __init__(self, survey: Survey, evidence: list[Evidence], verdicts: list[Verdict]) -> None:
        self._survey, self._evidence, self.verdicts = survey, evidence, list(verdicts)
        self._rivals = [verdict.rivals for verdict in verdicts]
        self._elements = np.array([element_of(v.label) * v.sure for v in verdicts], "U2")

    def _set(self, number: int, verdict: Verdict) -> None:
        self.verdicts[number], self._elements[number] = verdict, element_of(verdict.label) * verdict.sure

    def _around(self, number: int, element: str) -> tuple[Neighbours, np.ndarray, Array]:
        """The neighbours, their elements, and each distance over the sum of radii (NaN beside no atom)."""
        around = self._survey[number]
        classes = self._survey.classes[around.atom]
        elements = np.where(classes == number, element, self._elements[classes])
        symbols, codes = np.unique(elements, return_inverse=True)
        bonds = [covalent_radius(element) + covalent_radius(other) if other else np.nan for other in symbols]
        bonds = [
            0.74 if element == other == "H" else bond for other, bond in zip(symbols, bonds, strict=True)
        ]
        return around, elements, around.distance / np.array(bonds)[codes]

    def fit(self, number: int, label: str, beyond: float = 0.0) -> Fit:
        """Neighbours closer than `beyond` raise no objection."""
        element = element_of(label)
        around, elements, ratios = self._around(number, element)
        symbols, codes = np.unique(elements, return_inverse=True)
        limits = np.array([closest_approach(element, other) if other else 0.0 for other in symbols])[codes]
        limits[around.distance < beyond] = 0
        nonmetal = np.isin(symbols, list(NONMETALS))[codes] & (around.distance >= beyond)
        nearest, nearest_nonmetal = (
            _median(around.least(values)) for values in (ratios, np.where(nonmetal, ratios, np.nan))
        )
        objection = ""
        tight = around.least(np.where(around.distance < limits, around.distance, np.nan))
        tight = tight[np.isfinite(tight)]
        if _most(len(tight), around) and np.ptp(np.percentile(tight, [25, 75])) < _SPREAD:
            worst = np.argmax(limits - around.distance)
            objection = f"{label} cannot be {around.distance[worst]:.2f} A from {elements[worst]}"
        elif element in NONMETALS:
            bonds = nonmetal & (ratios <= _BOND) & (elements != "B")
            total = around.coordination(bonds)
            plain = around.coordination(bonds & (elements != "O") & (elements != "F"))
            _, most, most_with_oxygen = NONMETALS[element]
            if _most(np.count_nonzero((plain > most) | (total > most_with_oxygen)), around):
                objection = f"{label} cannot have {np.median(total):.0f} covalent bonds"
        atoms = np.flatnonzero(elements != "")
        partner = self._survey.classes[around.atom[atoms[ratios[atoms].argmin()]]] if len(atoms) else -1
        shell = around.distance < _FIRST_SHELL * _median(
            around.least(np.where(elements != "", around.distance, np.nan))
        )
        return Fit(
            objection,
            nearest,
            nearest_nonmetal,
            int(partner),
            _median(around.coordination(shell)) > _MOST_AROUND_AN_ANION,
        )

    def examine(self, numbers: list[int], *, symbols: bool) -> None:
        """Judge these classes. `symbols` says that every name in the file spells an element."""
        numbers = [n for n in numbers if self._survey.credible and self._survey[n].size]
        virtual = [n for n in numbers if self._may_be_virtual(n)]
        for number in virtual:
            self._elements[number] = ""
        for number in virtual:
            self._set(number, self._virtual_or_real(number))
        # A wrong element makes its neighbours look wrong too, so names with two readings are settled first.
        contested = [n for n in numbers if self.verdicts[n].label and any(self.verdicts[n].rivals)]
        self._make_room([n for n in contested if not self._evidence[n].alone])
        for number in contested:
            self._set(number, self._choose(number, symbols))
        objections = {
            number: self.fit(number, self.verdicts[number].label, _OVERLAP).objection
            for number in numbers
            if self._elements[number]
            and not self.verdicts[number].stated
            and self._survey[number].size >= _FEWEST
        }
        for number, objection in objections.items():
            verdict = self.verdicts[number]
            if objection and verdict.evidence.endswith("and name"):  # mass and name outweigh the distances
                warning = f"{objection}, so the frames may list the atoms in another order"
                self._set(number, verdict._replace(warning=warning))
            elif objection:
                self._set(number, doubt(f"{verdict.evidence} says {verdict.label}, but {objection}"))

    def _may_be_virtual(self, number: int) -> bool:
        found, verdict = self._evidence[number], self.verdicts[number]
        weighed = found.mass is not None and not verdict.label
        return verdict.sure and not found.core and not weighed and bool(VIRTUAL.fullmatch(found.name))

    def _virtual_or_real(self, number: int) -> Verdict:
        """A site named like a virtual one is an atom if there is room for that atom."""
        verdict, name = self.verdicts[number], self._evidence[number].name
        if label := verdict.label or next(iter(verdict.rivals), ""):
            if objection := self.fit(number, label).objection:
                return Verdict("", f"named like a virtual site, and {objection}")
            return verdict if verdict.label else Verdict(label, "name, and distances that fit an atom")
        around, elements, _ = self._around(number, "H")
        atom = (elements != "") & (self._survey.classes[around.atom] != number)
        nearest = around.least(np.where(atom, around.distance, np.nan))
        if _median(nearest) > _FARTHEST_VIRTUAL_SITE and name[:1] in "MV":
            return doubt("named like a virtual site, but it lies beside no atom")
        return verdict

    def _make_room(self, numbers: list[int]) -> None:
        """Take the rival of each reading that has no room, if the rival is bound as it should be."""
        rivals = {}
        for number in numbers:
            label, _, _, options, *_ = self.verdicts[number]
            smaller = [rival for rival in options if rival and _radius(rival) < _radius(label)]
            if smaller and self.fit(number, label).objection:
                rivals[number] = smaller[0]
        for number, rival in rivals.items():  # both ends of a bond may be misread
            self._elements[number] = element_of(rival)
        for number, rival in rivals.items():
            verdict = self.verdicts[number]
            if (objection := self.fit(number, verdict.label).objection) and self.fit(number, rival).bonded:
                source = (
                    "name"
                    if self._evidence[number].mass is None
                    else f"mass {self._evidence[number].mass:.5g}"
                )
                verdict = Verdict(rival, f"{source}; {objection}")
            self._set(number, verdict)

    def _choose(self, number: int, symbols: bool) -> Verdict:
        """Between two readings that are both possible."""
        verdict, found = self.verdicts[number], self._evidence[number]
        if found.mass is not None or not verdict.rivals:
            return verdict
        rival = verdict.rivals[-1]
        own, other = self.fit(number, verdict.label), self.fit(number, rival)
        twin = own.partner not in (-1, number) and spelled_element(self._evidence[own.partner].name)
        unlike = self._elements[own.partner] != self._elements[number] and self.verdicts[own.partner].rivals
        if twin == spelled_element(found.name) != "" and own.bonded and unlike:
            return doubt(f"the name spells {twin}, as does that of a neighbour which is another element")
        if other.objection:
            return verdict
        both = f"the name fits {verdict.label} and {rival}"
        small, large = sorted((element_of(verdict.label), rival), key=_radius)
        light, heavy = (other, own) if small == rival else (own, other)
        # An anion has a few metal neighbours, while an atom in a metal has many.
        contact = _BOND if small in ("C", "P") else _IONIC_CONTACT
        like_an_anion = light.nearest < min(contact, light.nearest_nonmetal) and not light.packed
        like_an_anion &= small in ORGANIC and small != "H" and (large not in NONMETALS or large == "Ne")
        if verdict.stated:
            return verdict._replace(warning=f"they lie as anions of {rival} would" * like_an_anion)
        if small == rival:
            squeezed = own.nearest < _SQUEEZED and other.bonded and not symbols
            if like_an_anion or (squeezed and rival in ORGANIC):
                return doubt(f"{both}, and the distances favour {rival}", rival)
            return verdict
        spelled = spelled_element(found.name) == rival
        partner = self._evidence[own.partner].name if own.partner not in (-1, number) else ""
        two_faced = (
            bool(partner) and any(self._rivals[own.partner]) and self._elements[own.partner] not in NONMETALS
        )
        if own.nearest_nonmetal <= _TIGHT_BOND or (own.bonded and heavy.nearest < _ROOMY and not two_faced):
            return verdict
        if spelled and (
            like_an_anion or (spelled_element(partner) == rival and not own.packed and own.nearest < 1.5)
        ):
            return doubt(both)
        if spelled and found.siblings is None and (symbols or not own.bonded):
            return Verdict(rival, f"name, and distances that fit {rival} better than {verdict.label}")
        if not spelled and (own.bonded or found.siblings is not None):
            return verdict
        if found.siblings is not None and own.nearest_nonmetal <= _BOND:
            return verdict
        return doubt(both, rival if found.name.isalpha() else "")

    def covalently_bound(self, number: int, partners: np.ndarray) -> bool:
        """Whether most atoms of a class, all nonmetals, are bound to a nonmetal of the marked classes."""
        element = str(self._elements[number])
        if element not in NONMETALS:
            return False
        around, elements, ratios = self._around(number, element)
        bound = (
            (ratios <= _BOND)
            & np.isin(elements, list(NONMETALS))
            & partners[self._survey.classes[around.atom]]
        )
        return _most(np.count_nonzero(around.coordination(bound)), around)

    def count_hydrogens(self, numbers: list[int]) -> None:
        """Tell united atoms from plain ones: by the hydrogens that are bound, and the room for more."""
        hydrogens = np.flatnonzero(self._elements == "H")[:64]
        everything = np.ones(len(self.verdicts), bool)
        # Where even hydrogens have no partners, the distances say nothing about missing ones.
        telling = 2 * sum(self.covalently_bound(n, everything) for n in hydrogens) >= len(hydrogens)
        for number in numbers:
            verdict, found = self.verdicts[number], self._evidence[number]
            by_name = found.mass is None and verdict.label == "C"
            if not verdict.sure or not (by_name or is_united(verdict.label)):
                continue
            around, elements, ratios = self._around(number, element_of(verdict.label))
            bound = np.isin(elements, list(NONMETALS)) & (ratios <= np.where(elements == "H", 1.18, 1.22))
            carries = around.coordination(bound & (elements == "H")) > 0
            if found.listed_hydrogens or _most(np.count_nonzero(carries), around):
                if not by_name:
                    self.verdicts[number] = _not_united(found, verdict, "hydrogens are bound to it")
            elif around.size and (by_name or (found.mass is not None and is_round(found.mass))):
                room = np.array([_lacks_hydrogens(vectors) for vectors in around.vectors(bound)]) & ~carries
                bonds, unsaturated = int(np.median(around.coordination(bound))), room.mean() > 0.5
                if by_name and telling and unsaturated and self._survey.credible:
                    self.verdicts[number] = _open_carbon(found, verdict, bonds)
                elif not by_name and found.name.upper() != verdict.label and found.name != "CH1":
                    isolated = _median(around.least(ratios)) > 1.5
                    if not (unsaturated if verdict.label[0] == "C" else isolated):
                        self.verdicts[number] = _not_united(found, verdict, "it has no room for hydrogens")


def _radius(label: str) -> float:
    """Helium and neon are tiny on paper, but form no bonds."""
    return 1.0 if label in ("He", "Ne") else covalent_radius(element_of(label))


def _median(values: np.ndarray) -> float:
    """Infinite values are allowed."""
    return float(np.sort(values)[(len(values) - 1) // 2])


def _most(count: int | np.integer, around: Neighbours) -> bool:
    return bool(count >= max(_MOST * around.size, 1))


def _not_united(found: Evidence, verdict: Verdict, reason: str) -> Verdict:
    element = element_of(verdict.label)
    if verdict.stated or found.name.upper().startswith(element):
        return verdict._replace(label=element, evidence=f"{verdict.evidence}; {reason}")
    return doubt(f"{verdict.evidence} says {verdict.label}, but {reason}")


def _lacks_hydrogens(bonds: Array) -> bool:
    """Whether a carbon with only these bond vectors has room for more."""
    lengths = np.maximum(np.linalg.norm(bonds, axis=1), 1e-9)
    directions = bonds / lengths[:, None]
    if len(bonds) == 1:
        return bool(lengths[0] > _TRIPLE_BOND)
    if len(bonds) == 2:
        return bool(directions[0] @ directions[1] > _STRAIGHT)
    return len(bonds) == 0 or (len(bonds) == 3 and abs(np.linalg.det(directions)) > _PYRAMIDAL)


def _open_carbon(found: Evidence, verdict: Verdict, bonds: int) -> Verdict:
    """A carbon with no mass that has no hydrogens, and room for some."""
    if (united := UNITED_CARBON.fullmatch(found.name)) and not AMINO_ACID.fullmatch(found.residue):
        count = int(united[1] or 1)
        if united[1] != "1" or bonds > 1:  # a CH1 that ends a chain is only the first of a series
            return Verdict(f"CH{count if count > 1 else ''}", "name, and no hydrogens bound")
    if not verdict.stated and (found.name != "C" or found.siblings is not None):
        suggestion = {1: "CH3", 2: "CH2", 3: "CH"}.get(bonds, "")
        return doubt("a carbon that lacks hydrogens, so a united atom or a bead", suggestion)
    return verdict._replace(evidence=verdict.evidence + LACKS_HYDROGENS) if bonds else verdict
