"""The explicit sum and the complement, each against NumPy on its own."""

import numpy as np
import pytest
import reference as ref

import csa

Q = np.linspace(0, 2.5, 11)
CELL = 17 * ref.UNIT_CELLS["triclinic"]
POSITIONS, SPECIES = ref.gas(150, CELL), ["Ar"] * 100 + ["Ne"] * 50
LENGTHS = np.repeat([2.0, -0.7], [100, 50])
PROBE = csa.Neutron(lengths={"Ar": 2.0, "Ne": -0.7})
VOLUME, CUTOFF = np.linalg.det(CELL), ref.half_shortest_vector(CELL)


def terms_of(**options):
    result = csa.scattering(csa.Trajectory.from_arrays(POSITIONS, CELL, SPECIES), Q, probe=PROBE, **options)
    return 100 * VOLUME * result.explicit, 100 * VOLUME * result.complement


def debye(first, second, r, weights=1):
    return (LENGTHS**2).sum() + ref.sinc(np.outer(Q, r)) @ (2 * LENGTHS[first] * LENGTHS[second] * weights)


@pytest.mark.parametrize(
    ("engine", "window"), [("direct", "sharp"), ("histogram", "lorch"), ("mesh", "taper")]
)
def test_cs(engine, window):
    explicit, complement = terms_of(engine=engine, window=window)
    first, second, r = ref.pairs_within(POSITIONS, CELL, CUTOFF)
    expected = debye(first, second, r, ref.window_at(window, r / CUTOFF))
    np.testing.assert_allclose(explicit, expected, rtol=0, atol=3e-4 * (LENGTHS**2).sum())
    np.testing.assert_allclose(
        complement, -(LENGTHS.sum() ** 2) / VOLUME * ref.phi(Q, CUTOFF, window), atol=1e-8
    )


def test_ft():
    explicit, complement = terms_of(method="ft", bin_width=0.25)
    edges = np.arange(0, CUTOFF, 0.25)
    first, second, r = ref.pairs_within(POSITIONS, CELL, edges[-1])
    np.testing.assert_allclose(explicit, debye(first, second, (r // 0.25 + 0.5) * 0.25), atol=1e-8)
    sphere = ref.sinc(np.outer(Q, edges[1:] - 0.125)) @ np.diff(4 / 3 * np.pi * edges**3)
    np.testing.assert_allclose(complement, -(LENGTHS.sum() ** 2) / VOLUME * sphere, atol=1e-8)
