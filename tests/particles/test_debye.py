"""The open Debye sum against a plain one in NumPy."""

import ase.cluster
import ase.io
import numpy as np
import pytest
import reference
import samples
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import csa
from csa._cli import main

from_arrays = csa.Trajectory.from_arrays
Q = np.linspace(0, 12, 61)
PROBE = csa.XRay(lengths={"Au": 3.0, "O": -1.0})


def plain_sum(positions, b, q=Q):
    products = np.outer(b, b)[np.triu_indices(len(b), 1)]
    return (b**2).sum() + 2 * np.sinc(np.outer(q, pdist(positions)) / np.pi) @ products


def cluster(shape):
    rng = np.random.default_rng(0)
    if shape == "crystal":
        return reference.fcc(5, 20.4 * np.eye(3))
    return rng.random((500, 3)) * {"blob": 25, "rod": [4, 4, 300]}[shape]


@pytest.mark.parametrize("tolerance", [None, 1e-3, 1e-8])
@pytest.mark.parametrize("shape", ["blob", "crystal", "rod"])
def test_the_tolerance_is_met(shape, tolerance):
    positions, b = cluster(shape), np.resize([3.0, -1.0, 3.0, 3.0], 500)
    result = csa.debye(
        from_arrays(positions, None, np.where(b > 0, "Au", "O")), Q, PROBE, tolerance=tolerance
    )
    assert np.abs(result.intensity - plain_sum(positions, b)).max() < (tolerance or 1e-5) * (b**2).sum()


@given(st.integers(0, 2**32), st.integers(1, 40))
def test_any_small_particle_anywhere(seed, n):
    rng = np.random.default_rng(seed)
    frames = rng.normal(size=(3, n, 3)) * rng.uniform(0.1, 20, (3, 1, 1)) + rng.normal(0, 1e4, 3)
    expected = np.mean([plain_sum(frame, np.ones(n)) for frame in frames], axis=0)
    np.testing.assert_allclose(
        csa.debye(from_arrays(frames, None, "C"), Q, "unit").intensity, expected, atol=1e-5 * n
    )


def test_a_particle_that_the_boundary_cuts_is_made_whole():
    positions = reference.fcc(4, 16.3 * np.eye(3))
    wrapped = from_arrays((positions - 7) % 40, 40, "Au")
    np.testing.assert_allclose(
        csa.debye(wrapped, Q, "unit").intensity, plain_sum(positions, np.ones(256)), atol=3e-3
    )


def test_a_bulk_sample_is_doubted():
    with pytest.warns(csa.ScatteringWarning, match="cut-out with surfaces"):
        csa.debye(csa.load(*samples.WATER, frames=0), [0, 1])


def test_chains_as_large_as_the_box_are_unwrapped():
    steps = np.random.default_rng(0).normal(size=(6, 200, 3))
    chains = np.cumsum(1.5 * steps / np.linalg.norm(steps, axis=2, keepdims=True), axis=1)
    bonds = [(site, site + 1) for site in range(1200) if site % 200 < 199]
    melt = from_arrays(chains.reshape(-1, 3) % 15, 15, "C", bonds=bonds)
    q = np.linspace(0, 1, 101)
    result = csa.debye(melt, q, "unit", each="molecule")
    np.testing.assert_allclose(
        result.intensity, np.mean([plain_sum(chain, np.ones(200), q) for chain in chains], axis=0), atol=2e-3
    )
    assert result.guinier(0.6).radius.value == pytest.approx(
        np.sqrt(chains.var(axis=1).sum(axis=1).mean()), rel=0.03
    )


def test_molecules_must_be_known_and_finite():
    ring = np.outer(np.arange(10), [1.5, 0, 0])
    with pytest.raises(csa.InputError, match="needs molecules"):
        csa.debye(from_arrays(ring, None, "Ar"), each="molecule")
    endless = from_arrays(ring, 15, "C", bonds=[(site, (site + 1) % 10) for site in range(10)])
    with pytest.raises(csa.InputError, match="its own periodic image"):
        csa.debye(endless, each="molecule")


def test_functions_of_r_count_the_pairs():
    gold = ase.cluster.Icosahedron("Au", 3)
    result, distances = csa.debye(gold, np.arange(0, 25, 0.05)), pdist(gold.positions)
    assert result.coordination("Au", "Au", 3.5) == pytest.approx(2 * (distances < 3.5).sum() / 55)
    r, g, _ = result.curve("pdf")
    assert (r * g)[r < 3.5].sum() * (r[1] - r[0]) == pytest.approx(2 * (distances < 3.5).sum() / 55, rel=1e-4)
    r, g, _ = result.curve("pdf", transform=csa.Transform(lorch=True))
    assert r[g.argmax()] == pytest.approx(np.median(distances[distances < 3.5]), abs=0.06)
    np.testing.assert_allclose(
        result.structure_factor(), plain_sum(gold.positions, np.ones(55), result.q) / 55, atol=1e-4
    )


@pytest.mark.parametrize("name", ["bare.xyz", "boxed.extxyz", "open.lammpstrj", "bare.pdb"])
def test_files_with_no_periodic_cell_are_for_debye_alone(name, tmp_path, capsys):
    gold, path = ase.cluster.Octahedron("Au", 4), tmp_path / name
    gold.cell = np.zeros((3, 3))
    if not name.startswith("bare"):
        gold.center(vacuum=0.1)
    if name.endswith("lammpstrj"):
        bounds = "".join(f"0 {side}\n" for side in gold.cell.lengths())
        rows = "".join(f"{number} Au {x} {y} {z}\n" for number, (x, y, z) in enumerate(gold.positions, 1))
        path.write_text(
            f"ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n44\nITEM: BOX BOUNDS ss ss ff\n{bounds}ITEM: ATOMS "
            f"id element x y z\n{rows}"
        )
    else:
        ase.io.write(path, gold, format="xyz" if name == "bare.xyz" else None)
    np.testing.assert_allclose(
        csa.debye(path, Q[:10], "unit").intensity, plain_sum(gold.positions, np.ones(44), Q[:10]), atol=0.05
    )
    assert main(["run", str(path)]) == 2
    assert "csa debye" in capsys.readouterr().err
    assert main(["inspect", str(path)]) == main(["debye", str(path), "-o", str(tmp_path / "gold.gr")]) == 0
