"""Probes against closed forms for isolated molecules, with lengths from other sources than ours."""

import itertools
import math

import gemmi
import numpy as np
import pytest
import xraydb
from hypothesis import given
from hypothesis import strategies as st
from plain_sums import cluster, debye, sinc, solution

from csa import InputError, ScatteringWarning
from csa._base.units import LengthUnit
from csa._model.frames import Kind
from csa._probes import Electron, Neutron, XRay, as_probe

Q = np.linspace(0, 20, 41)
S = Q / (4 * np.pi)
ORIGIN = np.zeros((1, 3))
# What turns a Debye sum in the probe's unit into 1/cm, for one cluster in 1e6 A^3.
XRAY, NEUTRON, ELECTRON = 2.8179403262e-13**2 * 1e18, 1e-26 * 1e18, 1e-16 * 1e18
B_H, B_D, B_C, B_O = -3.7409, 6.6681, 6.6472, 5.8037


def dimer(a, b, probe, bond=1.5):
    return cluster([[0, 0, 0], [0, 0, bond]], [a, b], Q, probe).intensity


def closed_form(a, b, bond=1.5):
    return abs(a) ** 2 + abs(b) ** 2 + 2 * np.real(a * np.conj(b)) * sinc(Q * bond)


def electron_factor(element):
    return np.array([gemmi.Element(element).c4322.calculate_sf(s * s) for s in S])


@pytest.mark.parametrize(
    ("a", "b", "table_a", "table_b"),
    [
        ("C", "O", "C", "O"),
        ("K+", "Cl-", "K1+", "Cl1-"),
        ("Ca2+", "O2-", "Ca2+", "O2-"),
        ("D", "6Li", "H", "Li"),
    ],
)
def test_xray_dimer(a, b, table_a, table_b):
    expected = XRAY * closed_form(xraydb.f0(table_a, S), xraydb.f0(table_b, S))
    np.testing.assert_allclose(dimer(a, b, "xray"), expected, rtol=1e-7)


def test_anomalous_terms_agree_with_cromer_and_liberman():
    iron, oxygen = (
        xraydb.f0(name, S) + complex(*gemmi.cromer_liberman(z, 7200.0)) for name, z in (("Fe", 26), ("O", 8))
    )
    expected = XRAY * closed_form(iron, oxygen)
    np.testing.assert_allclose(dimer("Fe", "O", XRay(energy=7.2)), expected, rtol=0.025)
    assert dimer("Fe", "O", "xray")[0] > 1.2 * expected[0]


def test_neutron_dimer():
    np.testing.assert_allclose(dimer("H", "O", "neutron"), NEUTRON * closed_form(B_H, B_O), rtol=1e-6)
    heavy = dimer("H", "O", Neutron(isotopes={"H": "D"}))
    np.testing.assert_allclose(heavy, NEUTRON * closed_form(B_D, B_O), rtol=1e-6)
    np.testing.assert_array_equal(heavy, dimer("D", "O", "neutron"))


def test_absorbing_nucleus_has_a_complex_length():
    expected = NEUTRON * closed_form(-0.2 - 1.066j, B_O)
    np.testing.assert_allclose(dimer("B", "O", Neutron({"B": "10B"})), expected, rtol=1e-4)


def test_electron_dimer():
    expected = ELECTRON * closed_form(electron_factor("C"), electron_factor("O"))
    np.testing.assert_allclose(dimer("C", "O", "electron"), expected, rtol=1e-5)
    np.testing.assert_allclose(dimer("C", "O", Electron(energy=200)), 1.3914**2 * expected, rtol=1e-4)


def test_electron_factors_obey_mott_and_bethe():
    q = Q[4:]
    length = 2 / 0.529177 * (8 - xraydb.f0("O", q / (4 * np.pi))) / q**2
    np.testing.assert_allclose(
        cluster(ORIGIN, ["O"], q, "electron").intensity, ELECTRON * length**2, rtol=0.03
    )


def test_unit_dimer():
    np.testing.assert_allclose(dimer("bead", "1", "unit"), 1e-6 * closed_form(1, 1), rtol=1e-12)


def test_own_lengths_as_number_function_and_table():
    expected = XRAY * closed_form(2 + 1j, np.exp(-Q / 9))
    for length in (lambda q: np.exp(-q / 9), lambda q: math.exp(-q / 9), (Q[::-1], np.exp(-Q[::-1] / 9))):
        np.testing.assert_allclose(dimer("W", "O", XRay(lengths={"W": 2 + 1j, "O": length})), expected)


def test_united_atoms():
    shell = sinc(1.09 * Q)
    expected = XRAY * closed_form(xraydb.f0("C", S) + 3 * xraydb.f0("H", S) * shell, xraydb.f0("O", S))
    np.testing.assert_allclose(dimer("CH3", "O", "xray"), expected, rtol=1e-7)
    expected = NEUTRON * closed_form(B_C + 2 * B_D * shell, B_O)
    np.testing.assert_allclose(dimer("CD2", "O", "neutron"), expected, rtol=1e-6)
    np.testing.assert_allclose(dimer("CH2", "O", Neutron({"H": "D"})), expected, rtol=1e-6)


@pytest.mark.parametrize("ion", ["NH4+", "OH-", "OH3+"])
def test_united_ions_have_ten_electrons(ion):
    assert cluster(ORIGIN, [ion], [0], "xray").intensity[0] == pytest.approx(XRAY * 100, rel=2e-3)


def test_incoherent_background_of_water_is_reported_apart():
    result = cluster(np.eye(3), ["O", "H", "H"], Q, "neutron")
    assert result.incoherent == pytest.approx(2 * 80.26e-24 / (4 * np.pi) * 1e18, rel=1e-3)
    assert result.self_level == pytest.approx(NEUTRON * (2 * B_H**2 + B_O**2), rel=1e-6)
    assert result.with_probe("xray").incoherent == 0


# Two methanols with one all-atom and one united methyl each: C, H on C, CH2, O, H on O.
METHANOLS = np.random.default_rng(1).uniform(0, 5, (10, 3))
MOLECULES = np.repeat([0, 1], 5)


def methanol(group=""):
    return [Kind("C", group), Kind("H", group, False), Kind("CH2", group), Kind("O", group), Kind("H", group)]


def average_over_substitutions(on_carbon, on_oxygen):
    """The exact mean over which molecules are deuterated, and which hydroxyls, at these fractions of D."""
    total = 0
    for choice in itertools.product([0, 1], repeat=4):
        chance = np.prod([x if d else 1 - x for d, x in zip(choice, [*on_carbon, *on_oxygen], strict=True)])
        b, one = [(B_H, B_D)[d] for d in choice], np.ones(len(Q))
        lengths = [
            [B_C * one, b[m] * one, B_C + 2 * b[m] * sinc(1.09 * Q), B_O * one, b[2 + m] * one]
            for m in (0, 1)
        ]
        total += chance * debye(METHANOLS, np.concatenate(lengths), Q)
    return NEUTRON * total


@given(st.floats(0, 1))
def test_mixture_is_the_mean_over_explicit_substitutions(x):
    result = cluster(METHANOLS, methanol() * 2, Q, Neutron({"H": {"H": 1 - x, "D": x}}), MOLECULES)
    np.testing.assert_allclose(result.intensity, average_over_substitutions([x, x], [x, x]), rtol=1e-6)


def test_mixtures_by_group_and_for_exchangeable_hydrogens():
    sites = methanol("a") + methanol("b")
    groups = {"a": {"H": {"H": 0.7, "D": 0.3}}}
    result = cluster(METHANOLS, sites, Q, Neutron({"H": "D"}, groups=groups), MOLECULES)
    np.testing.assert_allclose(result.intensity, average_over_substitutions([0.3, 1], [0.3, 1]), rtol=1e-6)
    result = result.with_probe(Neutron(groups=groups, exchangeable={"H": 0.2, "D": 0.8}))
    np.testing.assert_allclose(result.intensity, average_over_substitutions([0.3, 0], [0.8, 0.8]), rtol=1e-6)


def test_united_water_mixes_atom_by_atom():
    shell = sinc(0.96 * Q)
    expected = np.mean([(B_O + (a + b) * shell) ** 2 for a in (B_H, B_D) for b in (B_H, B_D)], axis=0)
    result = cluster(ORIGIN, ["OH2"], Q, Neutron({"H": {"H": 0.5, "D": 0.5}}))
    np.testing.assert_allclose(result.intensity, NEUTRON * expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("sites", "probe", "words"),
    [
        (["CH2", "CH3"], Neutron({"H": {"H": 0.5, "D": 0.5}}), "names no molecules"),
        (["C", "H"], Neutron({"H": {"H": 0.5, "D": 0.5}}), "No hydrogen is known to be bound to carbon"),
        (["C", "H"], Neutron(exchangeable="D"), "No hydrogen is known to be bound to carbon"),
        (["Gd", "O"], Neutron(), "Gd depends on the wavelength"),
        (["Na+", "O"], Electron(), r"see Na\+ as neutral"),
    ],
)
def test_doubts_are_warned_once_and_not_by_the_early_check(sites, probe, words):
    probe._check([Kind(site) for site in sites], Q, LengthUnit.ANGSTROM)
    with pytest.warns(ScatteringWarning, match=words) as caught:
        dimer(*sites, probe)
    assert len(caught) == 1


def test_gadolinium_follows_the_wavelength():
    thermal, hot = (cluster(ORIGIN, ["Gd"], [0], Neutron(wavelength=w)).intensity[0] for w in (1.798, 0.5))
    assert thermal > 1.5 * hot


def test_second_contrast_equals_a_first_one():
    probe = Neutron(groups={"water": {"H": "D"}})
    second, first = solution().with_probe(probe), solution(probe=probe)
    np.testing.assert_array_equal(second.intensity, first.intensity)
    np.testing.assert_array_equal(second.error, first.error)


@pytest.mark.parametrize(
    ("probe", "species", "q", "words"),
    [
        (XRay(), "CL", 1, "'CL'.*If you mean 'Cl'"),
        (XRay(), "C", 80, "up to q = 75.4"),
        (XRay(energy=8), "Pu", 1, "'Pu'.*anomalous"),
        (Electron(), "C", 26, "up to q = 25.1"),
        (Neutron(), "Po", 1, "'Po'"),
        (Neutron(), "14C", 1, "'14C'"),
        (Neutron({"C": "99C"}), "C", 1, "'99C'"),
        (Neutron(wavelength=20), "Gd", 1, "covers wavelengths"),
        (Neutron({"H": "D"}), "Ar", 1, r"isotopes\['H'\] applies to no site"),
        (Neutron(groups={"x": {"H": "D"}}), "H", 1, "group 'x'"),
        (XRay(lengths={"Na": 10}), "Na+", 1, r"lengths\['Na'\] applies to no site; the species are Na\+"),
        (XRay(lengths={"W": ([0, 1], [2, 3])}), "W", 2, "covers q from 0 to 1"),
        (XRay(lengths={"W": lambda q: np.sin(q) / q}), "W", 0, "not finite at q = 0"),
        (XRay(lengths={"W": lambda q: [1, 2, 3]}), "W", 1, "one number for each q"),
    ],
)
def test_what_cannot_be_weighted_is_refused_early(probe, species, q, words):
    with pytest.raises(InputError, match=words):
        probe._check([Kind(species)], np.array([float(q)]), LengthUnit.ANGSTROM)


def test_reduced_units_need_the_unit_probe_or_own_lengths():
    kinds = [Kind("1"), Kind("Ar")]
    with pytest.raises(InputError, match="reduced units"):
        Neutron(lengths={1: 2.0})._check(kinds, Q, LengthUnit.SIGMA)
    own = Neutron(lengths={1: 2.0, "Ar": -1})
    np.testing.assert_array_equal(own._weigh(kinds, Q, LengthUnit.SIGMA).mean[:, 0], [2, -1])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: as_probe("light"), "Unknown probe"),
        (lambda: as_probe(XRay), "Unknown probe"),
        (lambda: XRay(energy=8048), "in keV"),
        (lambda: XRay(energy=float("nan")), "above 0"),
        (lambda: XRay(lengths={"W": "four"}), "finite number"),
        (lambda: XRay(lengths={"W": np.inf}), "finite number"),
        (lambda: XRay(lengths={"W": ([0, 0], [1, 2])}), "repeats"),
        (lambda: XRay(lengths=[1]), "mapping"),
        (lambda: Neutron("D"), "mapping"),
        (lambda: Neutron({"H": 0.5}), "give an isotope"),
        (lambda: Neutron({"H": "6Li"}), "not an isotope of H"),
        (lambda: Neutron({"CH2": "CD2"}), "element or an isotope"),
        (lambda: Neutron({"H": {"H": 50, "D": 50}}), "from 0 to 1"),
        (lambda: Neutron({"H": {"D": 0.5}}), "add up to 0.5"),
    ],
)
def test_bad_options(make, words):
    with pytest.raises(InputError, match=words):
        make()
