"""Runs in which atoms and species come and go give the exact answers."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import reference as ref

import csa

ase = pytest.importorskip("ase")
Q = np.linspace(0, 2.5, 11)
CELL = 16 * np.eye(3)
FORMULAS = ["Ne64", "Ar30Ne20", "Kr9Ar50", "Ar1", "Ne40Kr24"]
FRAMES = [ase.Atoms(formula, cell=CELL, pbc=True) for formula in FORMULAS]
for seed, atoms in enumerate(FRAMES):
    atoms.positions = ref.liquid(4, CELL, seed)[: len(atoms)]

pytestmark = pytest.mark.filterwarnings("ignore::csa.ScatteringWarning")  # some frames are half empty


@pytest.mark.parametrize(
    "options",
    [{}, {"engine": "direct"}, {"engine": "mesh", "window": "taper"}, {"method": "rl"}, {"method": "ft"}],
)
def test_average_over_frames_with_other_species(options):
    singly = np.mean([csa.scattering(atoms, Q, **options).intensity for atoms in FRAMES], axis=0)
    np.testing.assert_allclose(csa.scattering(FRAMES, Q, **options).intensity, singly, rtol=1e-9, atol=1e-12)
    with ThreadPoolExecutor(3) as pool:
        shared = csa.scattering(FRAMES, Q, executor=pool, **options)
    np.testing.assert_allclose(shared.intensity, singly, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("options", [{}, {"engine": "mesh", "window": "taper"}])
def test_against_numpy(options):
    lengths = {"Ne": 1.0, "Ar": 2.0, "Kr": -3.0}
    expected = [
        ref.intensity(
            atoms.positions,
            CELL,
            Q,
            None,
            [lengths[s] for s in atoms.symbols],
            options.get("window", "sharp"),
        )
        for atoms in FRAMES
    ]
    result = csa.scattering(FRAMES, Q, **options).with_probe(csa.Neutron(lengths=lengths))
    np.testing.assert_allclose(
        100 * result.intensity, np.mean(expected, axis=0), atol=3e-2 * result.self_level[0]
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_grand_canonical_ideal_gas(seed):
    rng = np.random.default_rng(seed)
    symbols = [["Ar"] * (rng.poisson(10) or 1) + ["Kr"] * rng.poisson(1) for _ in range(1500)]
    frames = [
        ase.Atoms(names, rng.uniform(0, 20, (len(names), 3)), cell=[20] * 3, pbc=True) for names in symbols
    ]
    result = csa.scattering(frames, Q, probe="unit", window="taper", finite_size=True)
    for pair, expected_error in ((("Ar", "Ar"), 0.005), (("Ar", "Kr"), 0.008), (("Kr", "Kr"), 0.05)):
        _, (g,), (error,) = result.rdf(*pair, r_step=10)
        assert (g, error) == (
            pytest.approx(1, abs=3 * expected_error),
            pytest.approx(expected_error, rel=0.6),
        )
    value, error = result.thermodynamics().structure_factor
    assert abs(value - 1) < 3.5 * error < 0.1
