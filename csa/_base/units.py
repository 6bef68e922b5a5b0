"""The unit of length that a trajectory and its results are in, with the words for what derives from it."""

from enum import Enum


class LengthUnit(Enum):
    ANGSTROM = "A"
    SIGMA = "sigma"
    """The reduced unit of a model such as Lennard-Jones, which has no size in angstrom."""

    @classmethod
    def of(cls, is_reduced: bool) -> "LengthUnit":
        return cls.SIGMA if is_reduced else cls.ANGSTROM

    @property
    def is_reduced(self) -> bool:
        return self is LengthUnit.SIGMA

    @property
    def compressibility(self) -> str:
        return "sigma^3/epsilon" if self.is_reduced else "1/Pa"

    def __str__(self) -> str:
        return self.value
