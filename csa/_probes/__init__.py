"""Probes turn kinds of sites into scattering lengths."""

from .._base.errors import InputError
from .base import Probe, UnitProbe
from .bead import Bead
from .form_factors import Electron, XRay
from .neutron import Neutron

__all__ = ["PROBES", "Bead", "Electron", "Neutron", "Probe", "XRay", "as_probe"]

PROBES: dict[str, type[Probe]] = {"xray": XRay, "neutron": Neutron, "electron": Electron, "unit": UnitProbe}


def as_probe(probe: str | Probe) -> Probe:
    """The probe itself, or the default one of that name."""
    if isinstance(probe, Probe):
        return probe
    if isinstance(probe, str) and (name := probe.lower().replace("-", "")) in PROBES:
        return PROBES[name]()
    raise InputError(
        f"Unknown probe {probe!r}. Use {', '.join(map(repr, PROBES))}, "
        "or an object such as csa.Neutron(isotopes={'H': 'D'})."
    )
