"""Which atoms are ions: one rule for every format."""

import numpy as np

from ..._model.species import parse_species
from ..topology import whole_charges
from .distances import Distances
from .elements import USUAL_CHARGES, element_of, with_charge
from .evidence import Gathered
from .force_fields import LEAST_SCALED_CHARGE
from .names import ion_named
from .verdict import Evidence, Verdict


def ionise(gathered: Gathered, distances: Distances, numbers: list[int]) -> list[Verdict]:
    """A whole charge on a free atom is its formal charge, unless it is one of a set of partial charges.

    Glass potentials scale every charge, so phosphorus has +3 beside a sodium with +0.6. Only an element's
    usual ion is believed in such company, as is the Na+ between the layers of a clay.
    """
    verdicts, charges = list(distances.verdicts), gathered.charges
    usual = np.array([USUAL_CHARGES.get(element_of(verdict.label), 0) for verdict in verdicts])
    whole = whole_charges(charges)
    partial = ((whole == 0) & (np.abs(charges) > 0.01)) | ((whole > 0) & (whole < usual))
    partial &= np.array([bool(verdict.label) or not verdict.sure for verdict in verdicts])
    unusual = [n for n in numbers if gathered.evidence[n].whole_charge not in (0, usual[n])]
    scaled = bool(unusual) and any(
        not distances.covalently_bound(number, partial)
        for number in np.flatnonzero(partial & gathered.unbonded).tolist()
    )
    pure = len({element_of(verdict.label) for verdict in verdicts}) == 1
    for number in numbers:
        found, verdict = gathered.evidence[number], verdicts[number]
        if number in unusual and verdict.sure and (scaled or distances.covalently_bound(number, partial)):
            said = (
                f"{verdict.evidence}; its charge {found.whole_charge:+d} is one of a set of partial charges"
            )
            verdicts[number] = verdict._replace(evidence=said) if verdict.label else verdict
        else:
            verdicts[number] = _ionised(verdict, found, float(charges[number]), pure)
    return verdicts


def _ionised(verdict: Verdict, found: Evidence, charge: float, pure: bool) -> Verdict:
    species = parse_species(verdict.label)
    if species is None or not verdict.sure or species.element == "H":
        return verdict
    if species.charge:  # guessed from a name; with no counter-ion, Na is the metal
        metal = pure and found.name[-1] not in "+-"
        return Verdict(species.element, "name, alone in its residue") if metal else verdict
    whole, said = found.whole_charge, f"unbonded, charge {found.whole_charge:+d}"
    named = parse_species(ion_named(found.name, found.residue)) if found.alone and not whole else None
    if named and named.element == species.element and LEAST_SCALED_CHARGE < charge / named.charge < 1:
        whole, said = named.charge, f"scaled charge {charge:+.3g}"
    if not whole:
        return verdict
    return verdict._replace(label=with_charge(verdict.label, whole), evidence=f"{verdict.evidence}; {said}")
