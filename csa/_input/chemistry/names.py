"""Species from atom names, read in the context of their residues. The distances then check each reading."""

import re

from ..._model.species import ELEMENTS, parse_species
from .elements import USUAL_CHARGES, by_full_name, element_of, with_charge
from .force_fields import ALIASES, AMINO_ACID, LONE_IONS, ORGANIC, TWO_LETTERS_FIRST, VIRTUAL
from .verdict import Evidence, Verdict, doubt

_MIXED_CASE = re.compile("[A-Z][a-z]")
_SUFFIX = "0123456789+-"


def _alias(name: str) -> str:
    bare = name.rstrip(_SUFFIX)
    return ALIASES.get(bare) or ALIASES.get(bare.upper()) or by_full_name().get(bare.lower(), "")


def possible_elements(name: str) -> list[str]:
    """Every element that a name could stand for, by its first letter, its first two, or a convention."""
    letters = name.lstrip("0123456789")
    starts = (letters[:1].upper().replace("D", "H"), letters[:2].capitalize(), _alias(name))
    return [symbol for symbol in dict.fromkeys(starts) if symbol in ELEMENTS]


def spelled_element(name: str) -> str:
    """The element whose symbol is the whole name, but for case and a number."""
    symbol = name.rstrip(_SUFFIX).capitalize()
    return symbol if symbol in ELEMENTS and name not in ALIASES else ""


def ion_named(name: str, residue: str) -> str:
    """The ion that force fields mean by this one-atom residue, or nothing."""
    if (species := parse_species(name.capitalize())) and species.charge:
        return name.capitalize()
    bare = name.upper().rstrip(_SUFFIX)
    symbol = ALIASES.get(bare, bare.capitalize())
    if symbol not in LONE_IONS or AMINO_ACID.fullmatch(residue):
        return ""
    return with_charge(symbol, USUAL_CHARGES[symbol])


def from_name(found: Evidence) -> Verdict:
    """The likeliest reading, with the others as its rivals."""
    name, residue, siblings = found.name, found.residue, found.siblings or frozenset()
    if found.alone and (ion := ion_named(name, residue)):
        return Verdict(ion, "name of an ion, alone in its residue", rivals=_first_letter(name, ion))
    if (VIRTUAL.fullmatch(name) and not (found.alone and spelled_element(name))) or (
        name == "OM" and "OH2" in siblings
    ):
        return Verdict("", "named like a virtual site", rivals=(spelled_element(name),))
    if name.startswith("D") and name[1:] in siblings:
        return Verdict("", "named like a Drude particle")
    if found.alone:
        return _from_lone_name(name, residue)
    if re.fullmatch(r"D(W\d?)?", name) or (re.fullmatch(r"D[12]", name) and len(siblings) in (3, 4)):
        return Verdict("D", "name")
    if name.upper() in ALIASES and found.siblings is None:
        return Verdict(ion_named(name, residue), "name of an ion", rivals=tuple(possible_elements(name)[:1]))
    species = parse_species(name)
    if any(_MIXED_CASE.match(other) and other[:2] not in ELEMENTS for other in siblings):
        verdict = _from_letters(name.upper())  # among names such as Cb and Ha, Ca is a carbon
    elif species and not species.hydrogens:
        verdict = Verdict(name, "element symbol")
    elif name.upper() not in ALIASES and (symbol := _alias(name)):
        verdict = Verdict(symbol, "name")
    else:
        verdict = _from_letters(name)
    rivals = [symbol for symbol in possible_elements(name) if symbol != verdict.label and name[:1] != "D"]
    if AMINO_ACID.fullmatch(residue) or not verdict.sure or (species and species.charge):
        rivals = []
    return verdict._replace(rivals=tuple(rivals))


def _first_letter(name: str, label: str) -> tuple[str, ...]:
    letter = name[:1].upper()
    return (letter,) * (letter in ORGANIC and letter != element_of(label) and name[-1] not in "+-")


def _from_lone_name(name: str, residue: str) -> Verdict:
    symbol = name.rstrip("0123456789").capitalize()
    if name.upper() == "CH4":
        return Verdict("CH4", "name, alone in its residue")
    named_alike = residue.upper().startswith(symbol.upper())
    if len(symbol) == 2 and symbol in ELEMENTS and (named_alike or (name.isalpha() and symbol != "Ca")):
        return Verdict(symbol, "name, alone in its residue", rivals=_first_letter(name, symbol))
    return doubt("alone in its residue with no mass, as a coarse-grained bead is")


def _from_letters(name: str) -> Verdict:
    letters = name.lstrip("0123456789")
    one, two = letters[:1].upper(), letters[:2].capitalize()
    ends_there = not letters[2:3].isalpha()
    if len(two) == 2 and two in ELEMENTS:
        written_as_symbol = letters[:2] == two
        if two in ("Cl", "Br") or (ends_there and (written_as_symbol or two in TWO_LETTERS_FIRST)):
            return Verdict(two, "name")
        if ends_there and one not in ORGANIC:
            return Verdict(two, "name")
    if one in ORGANIC or (one in ("B", "I", "K") and not letters[1:2].isalpha()):
        return Verdict(one, "name")
    return doubt(
        "the name is no element's" if letters else "only a type number" if name else "no name or type"
    )
