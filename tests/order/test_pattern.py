"""2-D patterns, against plain sums, geometry and the isotropic curve."""

import numpy as np
import pytest
import samples
from hypothesis import given, settings
from hypothesis import strategies as st
from order_samples import lattice_intensities, plain_pattern, rewrapped
from scipy.interpolate import RectBivariateSpline

import csa

SKEWED = np.array([[19.0, 0, 0], [6, 21, 0], [-5, 4, 23]])
SHAPES = {"C": lambda q: 6 * np.exp(-0.2 * q * q), "O": lambda q: 8 * np.exp(-0.1 * q * q) - 3}
PER_CM = 2.8179403e-5**2 * 1e8


def turn(seed):
    return np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]


def lengths_of(species):
    return lambda k: np.where(species == "C", SHAPES["C"](k)[:, None], SHAPES["O"](k)[:, None])


@settings(max_examples=8)
@given(st.integers(0, 1000), st.booleans(), st.sampled_from([None, 0.04]), st.booleans())
def test_the_image_and_its_cuts_equal_a_plain_sum(seed, is_plane, width, aligned):
    rng, species = np.random.default_rng(seed), np.resize(["C", "O", "O"], 40)
    axis, across, _ = np.eye(3)[::-1] if aligned else turn(seed)
    across = across if is_plane else None
    cells = [SKEWED, SKEWED * 1.02]
    frames = [rng.random((40, 3)) @ cell for cell in cells]
    moved = [rewrapped(frame, cell, rng) for frame, cell in zip(frames, cells, strict=True)]
    traj = csa.Trajectory.from_arrays(moved, cells, species)
    slanted = None if across is None else 2 * across + axis
    result = csa.pattern(traj, 1.5, csa.XRay(lengths=SHAPES), axis=3 * axis, across=slanted, width=width)
    lattices = [
        (*lattice_intensities(frame, cell, lengths_of(species), 2.15 + 5 * result.width), np.linalg.det(cell))
        for frame, cell in zip(frames, cells, strict=True)
    ]

    def expected(x, y):
        view = np.atleast_1d(x), np.atleast_1d(y), axis, across, result.width
        return PER_CM * np.array([plain_pattern(*lattice, *view) for lattice in lattices])

    image = expected(result.x, result.y).mean(axis=0)
    tolerance = 1e-3 * image.max()
    np.testing.assert_allclose(result.intensity, image, atol=tolerance)
    y, values, error = result.cut("along", 0.4)
    both = expected(0.4, y)[..., 0]
    np.testing.assert_allclose(values, both.mean(axis=0), atol=tolerance)
    np.testing.assert_allclose(error, np.ptp(both, axis=0) / 2, atol=tolerance)
    x, values, _ = result.cut("across", -0.7)
    np.testing.assert_allclose(values, expected(x, -0.7).mean(axis=0)[0], atol=tolerance)
    angle, values, _ = result.cut("azimuth", 1.1)
    ring = expected(1.1 * np.sin(np.radians(angle)), 1.1 * np.cos(np.radians(angle))).mean(axis=0)
    np.testing.assert_allclose(values, ring.diagonal(), atol=tolerance)


def test_single_vectors_equal_a_plain_sum():
    positions, species = np.random.default_rng(0).random((60, 3)) * 4 * np.pi, np.resize(["C", "O"], 60)
    traj = csa.Trajectory.from_arrays(positions, 4 * np.pi, species)
    result = csa.pattern(traj, 2.0, csa.XRay(lengths=SHAPES), across="x", width=0.04)
    k, expected = lattice_intensities(positions, 4 * np.pi * np.eye(3), lengths_of(species), 3)
    shown = (k[:, 1] == 0) & (np.abs(k).max(axis=1) < 2.01)
    columns, rows = np.rint((k[shown][:, [0, 2]] + 2) / 0.02).astype(int).T
    peaks = result.intensity[rows, columns] * (4 * np.pi) ** 3 * 0.04**3 / (2 * np.pi) ** 1.5
    assert shown.sum() == 80
    # The form factors are taken at the grid's nodes, which shows where the two species nearly cancel.
    np.testing.assert_allclose(peaks, PER_CM * expected[shown], rtol=1e-3, atol=1e-6 * peaks.max())


def spots(result):
    """The (x, y) of every local maximum above a fiftieth of the highest."""
    from scipy.ndimage import maximum_filter

    image = result.intensity
    rows, columns = np.nonzero((image == maximum_filter(image, 5)) & (image > image.max() / 50))
    return np.column_stack([result.x[columns], result.y[rows]])


def assert_spots(result, expected):
    distances = np.linalg.norm(spots(result)[:, None] - np.array(expected), axis=2)
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < result.width / 2


def filled(cell, shape, seed):
    """Sites on a grid of the cell, which is then turned and given another, more skewed, basis."""
    fractions = np.indices(shape).reshape(3, -1).T / shape
    basis = np.array([[1, 0, 0], [1, 1, 0], [-1, 2, 1]]) @ cell
    return csa.Trajectory.from_arrays(fractions @ cell @ turn(seed), basis @ turn(seed), "C")


@pytest.mark.parametrize("seed", range(3))
def test_sheets_put_their_spots_on_the_normal(seed):
    sheets, (x, _, z) = (
        filled(np.array([[30, 0, 0], [9, 30, 0], [7, -5, 40.0]]), (25, 25, 4), seed),
        turn(seed),
    )
    orders = 2 * np.pi / 10 * np.array([-2, -1, 1, 2])
    assert_spots(csa.pattern(sheets, 1.5, "unit", axis=z), [(0, q) for q in orders])
    tilted = csa.pattern(sheets, 1.4, "unit", axis=0.8 * z + 0.6 * x, width=0.04)
    assert_spots(tilted, [(0.6 * abs(q), 0.8 * q) for q in orders])


@pytest.mark.parametrize("seed", range(3))
def test_hexagonal_rods_put_their_spots_on_the_equator(seed):
    cell = np.array([[48, 0, 0], [24, 24 * 3**0.5, 0], [0, 0, 30.0]])
    rods, (x, y, z) = filled(cell, (4, 4, 30), seed), turn(seed)
    first = 4 * np.pi / (12 * 3**0.5)
    fibre = csa.pattern(rods, 1.35, "unit", axis=z, width=0.03)
    assert_spots(fibre, [(first * ratio, 0) for ratio in (1, 3**0.5, 2)])
    angles = np.radians(30 + 60 * np.arange(6))
    end_on = csa.pattern(rods, 0.75, "unit", axis=y, across=x, width=0.03)
    assert_spots(end_on, first * np.column_stack([np.cos(angles), np.sin(angles)]))


def angular_mean(result, q):
    cosines, weights = np.polynomial.legendre.leggauss(120)
    image = RectBivariateSpline(result.y, result.x, result.intensity)
    return image.ev(np.outer(q, cosines), np.outer(q, np.sqrt(1 - cosines**2))) @ weights / 2


def test_the_angular_mean_of_water_is_its_curve():
    water, q, k = csa.load(*samples.WATER), np.linspace(0.4, 2.45, 42), np.arange(320) / 100
    result, liquid = csa.pattern(water), csa.scattering(water, k)
    # A 3-D Gaussian acts on an isotropic curve through this kernel. It lowers water's peak by 3%.
    near, far = (np.exp(-(((q[:, None] + sign * k) / result.width) ** 2) / 2) for sign in (-1, 1))
    kernel = (near - far) * k / q[:, None] * 0.01 / (result.width * np.sqrt(2 * np.pi))
    for probe in ("xray", csa.Neutron({"H": {"H": 0.3, "D": 0.7}})):
        broadened = kernel @ liquid.with_probe(probe).intensity
        assert np.abs(angular_mean(result.with_probe(probe), q) - broadened).max() < 0.01 * broadened.max()
    # Lorch's window gives the complemented system about the same resolution.
    curve = csa.scattering(water, q, window="lorch").intensity
    assert np.abs(angular_mean(result, q) - curve).max() < 0.02 * curve.max()


def gas(n_frames=1, cell=(20.0, 30.0, 40.0)):
    return csa.Trajectory.from_arrays(np.random.default_rng(0).random((n_frames, 400, 3)) * cell, cell, "C")


def test_an_ideal_gas_is_flat_within_its_errors():
    result = csa.pattern(gas(120), 2.0, "unit", across="y", threads=2)
    assert result.width == pytest.approx(np.pi / 20)
    valid = np.hypot(result.x, result.y[:, None]) > result.q_min
    assert result.intensity[valid].mean() == pytest.approx(400 / 24000, rel=0.02)
    assert result.intensity[valid].std() / result.error[valid].mean() == pytest.approx(1, abs=0.25)


def test_doubts():
    with pytest.warns(csa.ScatteringWarning, match="diffuse scattering breaks up"):
        result = csa.pattern(gas(), 1.0, width=0.05)
    assert "width too small" in result.plot().axes[0].get_title("left")
    with pytest.warns(csa.ScatteringWarning, match="below q_min"):
        csa.pattern(gas(), 0.2)
    chains = csa.Trajectory.from_arrays(np.random.default_rng(0).random((50, 3)) * 20, 20, "CH2")
    with pytest.warns(csa.ScatteringWarning, match="mix site by site"):
        csa.pattern(chains, 1.0, csa.Neutron({"H": {"H": 0.5, "D": 0.5}}))


def test_a_beads_range_is_judged_by_q_max():
    probe = csa.XRay(lengths={"C": csa.Bead("H8O4", 2.0)})
    assert csa.pattern(gas(), 0.6, probe).doubts == ()
    with pytest.warns(csa.ScatteringWarning, match="valid only up to"):
        csa.pattern(gas(), 0.7, probe)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"axis": (0, 0, 0)}, "not zero"),
        ({"across": (0, 0, -2)}, "parallel"),
        ({"q_max": [1, 2]}, "q_max is"),
        ({"width": 0}, "width is"),
        ({"width": 3}, "more than q_max"),
        ({"q_max": 1e4}, "GB of memory.*would fit"),
        ({"width": 1e-7}, "GB of memory"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(csa.InputError, match=message):
        csa.pattern(gas(), **options)


def test_bad_cuts_are_refused():
    result = csa.pattern(gas(), 1.0)
    for cut, message in {
        ("azimuth",): "needs its ring",
        ("along", 1.2): "outside",
        ("image",): "Unknown",
    }.items():
        with pytest.raises(csa.InputError, match=message):
            result.cut(*cut)
