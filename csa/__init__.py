"""X-ray and neutron scattering curves from periodic molecular simulations.

>>> csa.scattering(csa.load("water.tpr", "water.xtc")).save("curve.dat")
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

import csa_core as _csa_core  # noqa: F401  (an unbuilt checkout should say so at once)

from ._base.errors import InputError, ScatteringWarning
from ._base.version import __version__

if TYPE_CHECKING:
    from ._analysis.smearing import Smearing
    from ._analysis.transform import Transform
    from ._compare import compare
    from ._input import load
    from ._input.trajectory import Trajectory
    from ._probes import Bead, Electron, Neutron, XRay
    from ._results.restore import read_result
    from ._results.result import Result
    from ._samples.debye import debye
    from ._samples.membrane import membrane
    from ._samples.pattern import pattern
    from ._samples.powder import powder
    from ._samples.scattering import scattering
    from ._samples.solute import solute

# Each name is imported on first use, so that `import csa` costs little more than NumPy does.
_HOMES = {
    "Bead": "_probes",
    "Electron": "_probes",
    "Neutron": "_probes",
    "Result": "_results.result",
    "Smearing": "_analysis.smearing",
    "Trajectory": "_input.trajectory",
    "Transform": "_analysis.transform",
    "XRay": "_probes",
    "compare": "_compare",
    "debye": "_samples.debye",
    "load": "_input",
    "membrane": "_samples.membrane",
    "pattern": "_samples.pattern",
    "powder": "_samples.powder",
    "read_result": "_results.restore",
    "scattering": "_samples.scattering",
    "solute": "_samples.solute",
}

__all__ = [
    "Bead",
    "Electron",
    "InputError",
    "Neutron",
    "Result",
    "ScatteringWarning",
    "Smearing",
    "Trajectory",
    "Transform",
    "XRay",
    "__version__",
    "compare",
    "debye",
    "load",
    "membrane",
    "pattern",
    "powder",
    "read_result",
    "scattering",
    "solute",
]


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # or type checkers would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'csa' has no attribute {name!r}")
        value = globals()[name] = getattr(_import_module(f"csa.{_HOMES[name]}"), name)
        return value
