"""Bonded atoms, beads, ions that the table lacks, and resonant nuclei."""

import numpy as np
import pytest
import samples
from periodictable.cromermann import fxrayatq

import csa
from csa._base.units import LengthUnit
from csa._cli import main
from csa._model.frames import Kind

Q = np.array([0, 0.3, 0.6])


def lengths_of(probe, *kinds, q=Q):
    return probe._weigh([Kind(*np.atleast_1d(kind).tolist()) for kind in kinds], q, LengthUnit.ANGSTROM)


def test_charges_by_species_and_by_group():
    q = np.linspace(0, 8, 9)
    probe = csa.XRay(charges={"O": -0.96, "water:H": 0.48})
    found = lengths_of(probe, ("O", "water"), ("H", "water"), ("H", "oil"), q=q).mean
    cloud = np.exp(-(q**2) / (2 * 2.01**2))
    expected = [
        fxrayatq("O", q) * (1 + 0.12 * cloud),
        fxrayatq("H", q) * (1 - 0.48 * cloud),
        fxrayatq("H", q),
    ]
    np.testing.assert_allclose(found, expected)


def test_charges_that_are_wrong():
    result = csa.scattering(csa.load(*samples.WATER, frames=slice(1)))
    with pytest.raises(csa.InputError, match="applies to no site"):
        result.with_probe(csa.XRay(charges={"OW": -0.96}))
    with pytest.raises(csa.InputError, match="only 1 to lose"):
        result.with_probe(csa.XRay(charges={"H": 2}))
    with pytest.warns(csa.ScatteringWarning, match="add up to -1122"):
        result.with_probe(csa.XRay(charges={"O": -0.96}))


@pytest.mark.parametrize("probe", [csa.XRay, csa.Neutron, csa.Electron])
@pytest.mark.parametrize("formula", ["H8O4", "(H2O)4"])
def test_a_bead_is_its_atoms_under_a_gaussian(probe, formula):
    hydrogen, oxygen = lengths_of(probe(), "H", "O").mean
    bead = lengths_of(probe(lengths={"O": csa.Bead(formula, radius=2.0)}), "O")
    np.testing.assert_allclose(bead.mean[0], (8 * hydrogen + 4 * oxygen) * np.exp(-(Q**2) * 4 / 6))
    assert (bead.atoms.tolist(), bead.doubts) == ([12], ())


def test_a_bead_takes_isotopes_and_warns_past_its_range():
    heavy = csa.Neutron({"H": "D"}, lengths={"W": csa.Bead("H8O4", 2.0)})
    assert lengths_of(heavy, "W").mean[0, 0].real == pytest.approx(8 * 6.67 + 4 * 5.803, rel=1e-3)
    assert "end q at 0.6," in lengths_of(heavy, "W", q=np.array([0.61])).doubts[0]


@pytest.mark.parametrize(("formula", "radius"), [("Xx2", 1), ("", 1), (3, 1), ("H2O", -1), ("H2O", "2")])
def test_a_bad_bead(formula, radius):
    with pytest.raises(csa.InputError, match=r"formula|radius"):
        csa.Bead(formula, radius)


@pytest.mark.parametrize(("ion", "electrons"), [("H+", 0), ("S2-", 18), ("N3-", 10), ("P5+", 10)])
def test_an_ion_that_the_table_lacks(ion, electrons):
    weights = lengths_of(csa.XRay(), ion, q=np.array([0.0, 10.0]))
    core = fxrayatq(ion[0], 10.0) if electrons else 0
    np.testing.assert_allclose(weights.mean[0], [electrons, core], atol=0.02)
    assert f"lacks {ion}" in weights.doubts[0]


@pytest.mark.parametrize(
    ("label", "length"), [("Eu", 7.16), ("Gd", 5.48), ("155Gd", 5.93), ("149Sm", -19.25)]
)
def test_a_resonant_nucleus_has_one_length_at_one_wavelength(label, length):
    default, stated = (lengths_of(csa.Neutron(wavelength=value), label) for value in (None, 1.798))
    assert default.mean[0, 0] == stated.mean[0, 0]
    assert (default.mean[0, 0].real, len(default.doubts), stated.doubts) == (
        pytest.approx(length, abs=0.01),
        1,
        (),
    )


@pytest.mark.parametrize(
    ("flags", "select", "probe"),
    [
        (["--charge", "O=-0.96", "--charge", "H=0.48"], "all", csa.XRay(charges={"O": -0.96, "H": 0.48})),
        (["--bead", "O=H2O:0.45"], "name OW", csa.XRay(lengths={"O": csa.Bead("H2O", 0.45)})),
    ],
)
def test_flags(flags, select, probe, tmp_path):
    inputs = [*map(str, samples.WATER), "--frames", ":2", "--select", select]
    assert main(["run", *inputs, *flags, "-o", str(tmp_path / "a.dat")]) == 0
    expected = csa.scattering(csa.load(*samples.WATER, frames=slice(2), select=select), probe=probe)
    np.testing.assert_allclose(np.loadtxt(tmp_path / "a.dat")[:, 1], expected.intensity, rtol=1e-9)
