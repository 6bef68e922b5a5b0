"""An option of a method: how its value is checked, and what its flag says."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .._base.checks import above_zero, one_of, true_or_false, whole_number


class Option(NamedTuple):
    name: str
    check: Callable[[str, Any], Any]
    """Takes the name and the user's value, and returns the value to use."""
    flag: dict[str, Any]
    """The arguments of `ArgumentParser.add_argument`."""
    harmless: Any = None
    """A value that every method meets, also one that has no such option."""


def number(name: str, unit: str, text: str, harmless: float | None = None) -> Option:
    return Option(name, above_zero, {"type": float, "metavar": unit, "help": text}, harmless)


def count(name: str, low: int, high: int, text: str) -> Option:
    flag = {"type": int, "metavar": "N", "help": text}
    return Option(name, lambda name, value: whole_number(name, value, low, high), flag)


def choice(name: str, choices: tuple[str, ...], text: str) -> Option:
    """The first of the choices is harmless."""
    flag = {"choices": choices, "help": text}
    return Option(name, lambda name, value: one_of(name, value, choices), flag, choices[0])


def switch(name: str, text: str) -> Option:
    return Option(name, true_or_false, {"action": "store_true", "help": text}, False)
