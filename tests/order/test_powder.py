"""Powder patterns against structure factors, another package, and the liquid's own curve."""

import ase.build
import ase.io
import numpy as np
import pytest
import samples
from hypothesis import given, settings
from hypothesis import strategies as st
from order_samples import LENGTHS, lattice_intensities

import csa
from csa._cli import main

from_arrays = csa.Trajectory.from_arrays
PER_CM = 2.8179403262e-5**2 * 1e8


def test_rock_salt():
    result = csa.powder(samples.ROCK_SALT)
    peaks = result.peaks()
    assert peaks.hkl[:4].tolist() == [[1, 1, 1], [2, 0, 0], [2, 2, 0], [3, 1, 1]]
    assert peaks.multiplicity[:4].tolist() == [8, 6, 12, 24]
    np.testing.assert_allclose(peaks.area[:3], [0.03396, 0.42916, 0.31291], atol=5e-6)
    np.testing.assert_allclose(peaks.q, 2 * np.pi / 5.6402 * np.linalg.norm(peaks.hkl, axis=1))
    near = np.abs(result.q - peaks.q[1]) < 0.14
    assert result.intensity[near].sum() * result.q[1] == pytest.approx(peaks.area[1], rel=2e-4)


@settings(max_examples=10)
@given(st.integers(0, 2**32))
def test_any_cell_gives_the_manuals_equation(seed):
    rng = np.random.default_rng(seed)
    cell = np.diag(rng.uniform(4, 9, 3)) + np.tril(rng.uniform(-8, 8, (3, 3)), -1)
    positions, b = rng.normal(0, 10, (7, 3)), np.resize([6.0, 8.0], 7)
    q, width = np.linspace(0.01, 3, 100), 0.05
    result = csa.powder(from_arrays(positions, cell, np.resize(["C", "O"], 7)), q, LENGTHS, width=width)
    vectors, intensities = lattice_intensities(positions, cell, lambda k: b, 3.4)
    k = np.linalg.norm(vectors, axis=1)
    areas = PER_CM * 2 * np.pi**2 * intensities / (abs(np.linalg.det(cell)) * k**2)
    near, far = (np.exp(-(((q[:, None] + sign * k) / width) ** 2) / 2) for sign in (-1, 1))
    expected = (near - far) @ (areas * k) / (q * width * np.sqrt(2 * np.pi))
    np.testing.assert_allclose(result.intensity, expected, atol=1e-4 * expected.max())
    peaks = result.peaks()
    named = 2 * np.pi * peaks.hkl @ np.linalg.inv(cell).T
    single = (
        np.abs(np.exp(1j * named @ positions.T) @ b) ** 2
        * PER_CM
        * 2
        * np.pi**2
        / (np.linalg.det(cell) * peaks.q) ** 2
    )
    pairs = peaks.multiplicity == 2
    np.testing.assert_allclose(peaks.area[pairs], 2 * single[pairs], rtol=1e-5, atol=1e-8 * peaks.area.max())


def crystals():
    triclinic = ase.Atoms(
        "CaSiO3",
        scaled_positions=np.random.default_rng(3).random((5, 3)),
        cell=[5.1, 6.2, 7.3, 81, 97, 108],
        pbc=True,
    )
    rutile = [
        (0, 0, 0),
        (0.5, 0.5, 0.5),
        (0.305, 0.305, 0),
        (0.695, 0.695, 0),
        (0.805, 0.195, 0.5),
        (0.195, 0.805, 0.5),
    ]
    return {
        "rock salt": ase.build.bulk("NaCl", "rocksalt", 5.6402, cubic=True),
        "silicon": ase.build.bulk("Si", "diamond", 5.431),
        "wurtzite": ase.build.bulk("ZnO", "wurtzite", 3.25, c=5.207, u=0.382),
        "rutile": ase.Atoms("Ti2O4", scaled_positions=rutile, cell=[4.594, 4.594, 2.959], pbc=True),
        "triclinic": triclinic,
    }


@pytest.mark.parametrize("name", crystals())
def test_areas_against_dans_diffraction(name, tmp_path):
    dans = pytest.importorskip("Dans_Diffraction")
    ase.io.write(path := tmp_path / "crystal.cif", crystals()[name])
    peaks, theirs = csa.powder(path, np.arange(0, 6, 0.01)).peaks(), dans.Crystal(str(path))
    theirs.Scatter.setup_scatter(scattering_type="xray", use_waaskirf=True, output=False)
    theirs.Structure.uiso = 0 * theirs.Structure.uiso
    hkl = np.indices((17,) * 3).reshape(3, -1).T - 8
    k = theirs.Cell.Qmag(hkl)
    hkl, k = hkl[(k > 0) & (k < 5.99)], k[(k > 0) & (k < 5.99)]
    areas = PER_CM * 2 * np.pi**2 * theirs.Scatter.intensity(hkl) / (theirs.Cell.volume() * k) ** 2
    expected = (np.abs(peaks.q[:, None] / k - 1) < 1e-6) @ areas
    np.testing.assert_allclose(peaks.area, expected, rtol=1e-4)
    assert peaks.area.sum() == pytest.approx(areas.sum(), rel=1e-4)


def hot_crystal(n_frames, sigma=0.1):
    rng, salt = np.random.default_rng(0), ase.io.read(samples.ROCK_SALT).repeat(4)
    strain = 1 + 0.002 * rng.normal(size=(n_frames, 1, 1))
    frames = (salt.positions + rng.normal(0, sigma, (n_frames, len(salt), 3))) * strain
    return from_arrays(frames, np.array(salt.cell) * strain, salt.get_chemical_symbols())


def test_a_run_with_a_changing_cell_has_debye_waller_factors_and_the_unit_cells_indices():
    q = np.arange(0, 5, 0.01)
    cold, hot = csa.powder(samples.ROCK_SALT, q).peaks(), csa.powder(hot_crystal(20), q, supercell=4).peaks()
    strong = hot.area > 0.01 * hot.area.max()
    assert hot.hkl[strong].tolist() == cold.hkl[cold.area > 0.01 * cold.area.max()].tolist()
    expected = (cold.area * np.exp(-((0.1 * cold.q) ** 2)))[cold.area > 0.01 * cold.area.max()]
    # Each lattice vector also holds its share of the thermal diffuse scattering.
    np.testing.assert_allclose(hot.area[strong], expected, rtol=0.005, atol=1e-3 * expected.max())
    repeated = csa.powder(csa.load(samples.ROCK_SALT, repeat=(2, 3, 1)), q).peaks()
    assert repeated.hkl.tolist() == cold.hkl.tolist()
    np.testing.assert_allclose(repeated.area, cold.area, rtol=1e-6)


def test_water_gives_its_own_curve():
    water, q = csa.load(*samples.WATER), np.linspace(0.4, 2.45, 42)
    curve = csa.scattering(water, q).intensity
    # A narrower width shows the cell's own lattice, and a wider one lowers the peak.
    assert np.abs(csa.powder(water, q, width=0.07).intensity - curve).max() < 0.02 * curve.max()


def test_angles_and_spacings():
    result = csa.powder(samples.ROCK_SALT)
    reached = result.q <= 4 * np.pi / 2.28973
    angle, y, _ = result.curve(wavelength="CrKa1")
    np.testing.assert_allclose(
        4 * np.pi * np.sin(np.radians(angle / 2)) / 2.28973, result.q[reached], atol=1e-12
    )
    np.testing.assert_allclose(y, result.intensity[reached] * (1 + np.cos(np.radians(angle)) ** 2) / 2)
    neutrons = result.with_probe("neutron")
    np.testing.assert_array_equal(neutrons.curve(wavelength=2.28973).y, neutrons.intensity[reached])
    d, y, _ = result.curve(axis="d")
    assert d[y.argmax()] == pytest.approx(5.6402 / 2, abs=0.005)
    with pytest.raises(csa.InputError, match="needs a wavelength"):
        result.curve(axis="2theta")


def test_the_command_writes_patterns_and_peaks(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    outputs = ["-o", "a.xy", "-o", "a.xye", "-o", "a.npz", "--peaks", "peaks.dat", "--plot", "a.png"]
    assert main(["powder", str(samples.ROCK_SALT), "--wavelength", "CuKa1", *outputs]) == 0
    assert "   2   0   0    31.70" in capsys.readouterr().out
    two, three, peaks = map(np.loadtxt, ("a.xy", "a.xye", "peaks.dat"))
    np.testing.assert_array_equal(two, three[:, :2])
    assert two[two[:, 1].argmax(), 0] == pytest.approx(31.70, abs=0.05)
    areas = [np.sum((two[:, 1] * np.gradient(two[:, 0]))[np.abs(two[:, 0] - at) < 2]) for at in peaks[:3, 2]]
    np.testing.assert_allclose(peaks[:3, 5], 100 * np.array(areas) / areas[1], rtol=2e-3)
    assert main(["export", "a.npz", "--peaks", "again.dat", "--wavelength", "CuKa1"]) == 0
    np.testing.assert_allclose(np.loadtxt("again.dat"), peaks)
    assert main(["export", "a.npz", "--wavelength", "CuKa", "-o", "a.pdh"]) == 2


def test_a_coarse_grid_is_doubted():
    with pytest.warns(csa.ScatteringWarning, match="peaks can fall between"):
        csa.powder(samples.ROCK_SALT, np.arange(0, 5, 0.1))


QUARTZ = """data_quartz
_cell_length_a 4.916
_cell_length_b 4.916
_cell_length_c 5.4054
_cell_angle_gamma 120
{symmetry}
loop_
_atom_site_label
_atom_site_fract_x
_atom_site_fract_y
_atom_site_fract_z
Si1 0.4697 0 0
O1 0.4135 0.2669 0.1191
"""


def test_coordinates_for_another_origin_are_refused_until_the_operations_are_listed(tmp_path, capsys):
    path = tmp_path / "quartz.cif"
    path.write_text(QUARTZ.format(symmetry="_symmetry_space_group_name_H-M 'P 32 2 1'"))
    with pytest.raises(csa.InputError, match=r"copies of Si1.*another origin.*List its operations"):
        csa.powder(path)
    operations = "x,y,z -y,x-y,z+2/3 -x+y,-x,z+1/3 y,x,-z+2/3 x-y,-y,-z -x,-x+y,-z+1/3".replace(" ", "\n")
    path.write_text(QUARTZ.format(symmetry=f"loop_\n_space_group_symop_operation_xyz\n{operations}"))
    assert csa.load(path).composition == {"O": 6, "Si": 3}
    peaks = csa.powder(path).peaks()
    assert sorted(peaks.hkl[peaks.area.argmax()]) == [0, 1, 1]
    assert main(["run", str(path), "--q", "0:8:0.1", "-o", str(tmp_path / "a.dat")]) == 0
    assert "csa powder" in capsys.readouterr().err
