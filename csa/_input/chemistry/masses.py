"""Species from masses. A simulation may choose them freely, so they never outrank an element or a name."""

from functools import cache

from ..._model.species import ELEMENTS, UNITED_ATOMS, parse_species
from .elements import HEAVY_HYDROGENS, NOBLE_GASES, element_of, isotope_masses, natural_mass
from .force_fields import DUMMY_MASS, HEAVIEST_HYDROGEN, LIGHTEST_ATOM, MARTINI_MASSES, MASSLESS, VIRTUAL
from .names import ion_named, possible_elements, spelled_element
from .verdict import Evidence, Verdict, doubt

SHARP = 0.003
_TOLERANCE = 0.0095  # under half the gap between N and CH2, or NH and CH3
_RELATIVE_TOLERANCE = 5e-4  # atomic weights get revised: zinc has been 65.37 and 65.41
_NEAR = 0.06  # slips such as 12.001 for carbon


@cache
def _known_masses() -> dict[str, float]:
    united = [
        f"{element}H{count if count > 1 else ''}"
        for element, (most, _) in UNITED_ATOMS.items()
        for count in range(1, most + 1)
    ]
    return {label: natural_mass(label) for label in (*ELEMENTS, "D", *united)}


def is_round(mass: float, decimals: int = 0) -> bool:
    return abs(mass - round(mass, decimals)) < 1e-5


def matches(mass: float) -> list[str]:
    """The elements and united atoms that have this mass, to the digits that it seems to be given with."""
    tolerance = 0.1 if is_round(mass) else 0.055 if is_round(mass, 1) else _TOLERANCE
    tolerance = max(tolerance, _RELATIVE_TOLERANCE * mass)
    return [label for label, known in _known_masses().items() if abs(known - mass) <= tolerance]


def is_united(label: str) -> bool:
    species = parse_species(label)
    return bool(species and species.hydrogens)


def form_of(element: str, mass: float) -> str:
    """The label of this element that the mass fits, as an atom, isotope or united atom; else nothing."""
    if element == "H":  # any mass up to five times its own is a trick for longer steps
        heavy = [label for label, known in HEAVY_HYDROGENS.items() if abs(known - mass) < SHARP]
        return heavy[0] if heavy else "H" * (mass < HEAVIEST_HYDROGEN)
    forms = [label for label in matches(mass) if element_of(label) == element]
    if forms:
        return forms[0]
    isotopes = isotope_masses(element)
    if is_round(mass):
        return element * (abs(mass - natural_mass(element)) < 1 or round(mass) in isotopes)
    for number, known in isotopes.items():
        if abs(known - mass) < SHARP and not is_round(known):  # 12.001 is a slip, and no carbon-12
            return f"{number}{element}"
    return element * (abs(mass - natural_mass(element)) < max(_NEAR, 0.002 * mass))


def from_element(found: Evidence, *, massless_hydrogens: bool) -> Verdict:
    """The stated element, which the mass may refine to an isotope or a united atom but never overturn."""
    label, mass = found.element, found.mass
    element = element_of(label)
    ion = ion_named(found.name, found.residue) if found.alone else ""
    if mass is None or label != element:
        if ion and element_of(ion) != element and ion_named(found.residue, "") == ion:
            return doubt(f"the element column says {label}, but the name and residue say {ion}", ion)
        if element_of(ion) == label:
            return Verdict(ion, "name of an ion, alone in its residue", stated=True)
        return Verdict(label, "element in the file", stated=True)
    if mass <= MASSLESS:
        if VIRTUAL.fullmatch(found.name) and spelled_element(found.name) != element:
            return Verdict("", "massless site")
        return Verdict(label, "element in the file, on a massless site", stated=True)
    said = f"element {element} and mass {mass:.5g}{found.history}"
    form = form_of(element, mass)
    if is_round(mass) and element != "C" and is_united(form):  # 18 is as likely to be a heavy oxygen
        form = element
    if form:
        return Verdict(form, said, stated=True, warning=_mass_2_warning(form, mass))
    others = [] if is_round(mass, 1) or massless_hydrogens else matches(mass)
    others = [other for other in others if not is_united(other)]
    if ion and element_of(ion) in others:
        return doubt(f"the element column says {label}, but the name and mass say {ion}", ion)
    warning = ""
    if others and (mass > natural_mass(element) or element not in UNITED_ATOMS):
        warning = f"their mass, {mass:.5g}, is that of {others[0]}"
    elif is_round(mass) and round(mass) in MARTINI_MASSES:
        warning = f"their mass, {mass:.5g}, is that of a coarse-grained bead"
    return Verdict(label, f"element {element}; its mass {mass:.5g} is not used", stated=True, warning=warning)


def _mass_2_warning(label: str, mass: float) -> str:
    return "their mass, 2, may mean deuterium or a heavy H" * (
        element_of(label) == "H" and abs(mass - 2) < 1e-5
    )


def from_mass(found: Evidence, *, atomistic: bool, charge: float) -> Verdict:
    """`atomistic` says that other masses in the file are real ones, so that a round one may be too."""
    mass, name = found.mass, found.name
    assert mass is not None
    said = f"mass {mass:.5g}{found.history}"
    if mass <= MASSLESS:
        hydrogen = name.startswith("H")
        return doubt("massless, but named like a hydrogen", "H") if hydrogen else Verdict("", "massless site")
    if mass < LIGHTEST_ATOM and atomistic:
        return Verdict("", f"Drude particle, mass {mass:.3g}")
    if DUMMY_MASS.fullmatch(name) and not matches(mass) and not form_of("Mn", mass):
        return Verdict("", "dummy mass of a virtual-site group")
    like_a_bead = is_round(mass) and round(mass) in MARTINI_MASSES
    if like_a_bead and not (atomistic and name in ELEMENTS and form_of(name, mass)):
        return doubt(f"{said}, as of a coarse-grained bead")
    if found.other_mass is not None:
        return doubt(f"{said} may be its own, or be left of {found.other_mass:.5g} by repartitioning")
    verdict = _with_name(found, mass, said) or _alone(found, mass, said, atomistic, charge)
    if verdict.sure and VIRTUAL.fullmatch(name):  # a dummy's mass can be an atom's by chance
        verdict = verdict._replace(rivals=("",))
    return verdict


def _with_name(found: Evidence, mass: float, said: str) -> Verdict | None:
    """Where mass and name agree, or truly conflict. None where the name has nothing to say."""
    name, possible = found.name, possible_elements(found.name)
    forms = [form for element in possible if (form := form_of(element, mass)) and mass > LIGHTEST_ATOM]
    sharp = matches(mass)
    forms.sort(key=lambda form: form not in sharp)
    if forms and (forms[0] in sharp or not _is_precise(mass, sharp) or element_of(forms[0]) == "H"):
        label = "D" if forms[0] == "H" and name[:1] == "D" and abs(mass - 2) < 0.1 else forms[0]
        rivals = tuple(forms[1:])
        if is_united(label) and is_round(mass):
            rivals += (element_of(label),)
        warning = _mass_2_warning(label, mass) * (label == "H")
        return Verdict(label, f"{said} and name", rivals=rivals, warning=warning)
    spelled = spelled_element(name)
    if sharp and (spelled or (possible and is_round(mass) and len(name) <= 3)):
        meant = spelled or possible[0]
        return doubt(f"{said} says {' or '.join(sharp)}, but the name says {meant}")
    return None


def _is_precise(mass: float, sharp: list[str]) -> bool:
    """Whether the mass is an element's to more digits than a slip or an isotope would give by chance."""
    return not is_round(mass) and any(
        abs(natural_mass(label) - mass) < SHARP and not is_united(label) for label in sharp
    )


def _alone(found: Evidence, mass: float, said: str, atomistic: bool, charge: float) -> Verdict:
    if found.on_a_bond and (label := form_of("H", mass)):
        label = "D" if _mass_2_warning(label, mass) else label
        return Verdict(label, f"{said}, and bound as a hydrogen is", warning=_mass_2_warning(label, mass))
    fitting = matches(mass)
    if fitting and is_round(mass) and mass > HEAVIEST_HYDROGEN:
        fitting += [other for other in ELEMENTS if abs(natural_mass(other) - mass) < 0.5]
        fitting = list(dict.fromkeys(fitting))
    if abs(charge) > 0.5:
        fitting = [label for label in fitting if label not in NOBLE_GASES]
    elements = [label for label in fitting if not is_united(label)]
    if len(fitting) > 1 and not (is_round(mass) and len(elements) > 1):
        fitting = [label for label in fitting if abs(natural_mass(label) - mass) < SHARP] or fitting
    if not fitting:
        nearest = min(ELEMENTS, key=lambda element: abs(natural_mass(element) - mass))
        near = abs(natural_mass(nearest) - mass) < _NEAR
        return doubt(f"{said} is that of no element or united atom", nearest * near)
    if len(fitting) > 1:
        return doubt(f"{said} fits {' and '.join(fitting)}")
    if is_round(mass, 1) and not atomistic:
        return doubt(f"{said} may be in reduced units, or a bead's")
    label = fitting[0]
    return Verdict(label, said, rivals=("H",) * (label == "He"), warning=_mass_2_warning(label, mass))
