"""The wavelengths of laboratory X-ray sources, by name."""

import re

from .checks import positive
from .errors import InputError

# K-alpha 1 and K-alpha 2 in angstrom.
_K_ALPHA = {
    "Cr": (2.28973, 2.29365),
    "Fe": (1.93604, 1.93997),
    "Co": (1.78900, 1.79284),
    "Cu": (1.54059, 1.54443),
    "Ga": (1.34013, 1.34403),
    "Mo": (0.70932, 0.71361),
    "Ag": (0.55942, 0.56381),
    "In": (0.51213, 0.51656),
}
# A name without 1 or 2 is the unresolved doublet, whose lines are as 2 to 1 in intensity.
WAVELENGTHS = {
    f"{anode}Ka{line}": wavelength
    for anode, (first, second) in _K_ALPHA.items()
    for line, wavelength in (("", (2 * first + second) / 3), ("1", first), ("2", second))
}


def wavelength_of(value: object) -> float:
    """In angstrom, from a number, its text, or a name such as "CuKa" or "Mo K-alpha1"."""
    if isinstance(value, str):
        spelled = re.sub("alpha|\N{GREEK SMALL LETTER ALPHA}", "a", re.sub(r"[\s_-]", "", value.lower()))
        for name, wavelength in WAVELENGTHS.items():
            if name.lower() == spelled:
                return wavelength
        try:
            value = float(value)
        except ValueError:
            raise InputError(
                f"Unknown wavelength {value!r}. Give a number in angstrom, or a name such as CuKa or CuKa1; "
                f"the anodes are {', '.join(_K_ALPHA)}."
            ) from None
    return positive(value, "The wavelength", "angstrom")
