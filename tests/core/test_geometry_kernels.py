"""The core's two small kernels, against NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import csa_core


@given(st.integers(0, 2**32), st.integers(0, 400), st.integers(1, 200))
def test_nearest_distances(seed, n_points, n_anchors):
    rng = np.random.default_rng(seed)
    points, anchors = rng.normal(0, 12, (n_points, 3)).round(seed % 3), rng.normal(0, 5, (n_anchors, 3))
    found = csa_core.nearest_distances(points, anchors, 2, 9)
    np.testing.assert_allclose(np.maximum(found, 2), cdist(points, anchors).min(axis=1).clip(2, 9), atol=1e-5)


def test_layer_sums():
    rng = np.random.default_rng(0)
    z, types = rng.uniform(-20, 20, 500), rng.integers(2, size=500, dtype=np.int32)
    inside, moments = rng.integers(2, size=500, dtype=np.uint8), np.zeros((2, 100, 4))
    bulk = csa_core.layer_sums(z, types, inside, moments, 0.5, 40, 4, 2.0)
    bins, t = np.divmod(2 * z + 50, 1)
    for power in range(4):
        expected = np.bincount(100 * types + bins.astype(int), 2 * (t - 0.5) ** power, 200)
        np.testing.assert_allclose(moments[..., power].ravel(), expected, atol=1e-12)
    ramp = np.clip((np.abs(z) - 14) / 4, 0, 1)
    weights = ramp**2 * (3 - 2 * ramp)
    zones = np.histogram(z[inside == 0] % 40, np.linspace(14, 26, 5))[0]
    np.testing.assert_allclose(bulk, [*np.bincount(types, weights), weights @ inside, *zones])
    for bad in ((z * 2, types), (z * np.nan, types), (z, types + 1), (z[1:], types)):
        with pytest.raises(ValueError, match=r"."):
            csa_core.layer_sums(*bad, inside, moments, 0.5, 40, 4, 2.0)
