"""The four methods for a liquid, by name."""

from typing import Any

from .._base.checks import one_of
from .._base.errors import InputError
from .base import Method
from .brute_force import BruteForce
from .complemented import Complemented
from .fourier import FourierTransform
from .mesh import ComplementedOnMesh
from .reciprocal import ReciprocalLattice

METHODS: dict[str, type[Method]] = {
    "cs": Complemented,
    "rl": ReciprocalLattice,
    "ft": FourierTransform,
    "bf": BruteForce,
}
OPTIONS = {option.name: option for method in METHODS.values() for option in method.OPTIONS}


def chosen_method(name: str, **given: Any) -> tuple[type[Method], dict[str, Any]]:
    """The method and the options that were set, once each is valid and is one that the method uses."""
    method = METHODS[one_of("method", name, tuple(METHODS))]
    options = {key: OPTIONS[key].check(key, value) for key, value in given.items() if value is not None}
    for key in [key for key in options if OPTIONS[key] not in method.OPTIONS]:
        if options.pop(key) != OPTIONS[key].harmless:
            users = " or ".join(f'"{other}"' for other in METHODS if OPTIONS[key] in METHODS[other].OPTIONS)
            raise InputError(f'Method "{name}" would ignore {key}. Leave it out, or use method {users}.')
    return ComplementedOnMesh if options.get("engine") == "mesh" else method, options
