"""Bad options are refused, with the remedy, before any long work."""

import numpy as np
import pytest
import reference as ref

import csa

GAS = csa.Trajectory.from_arrays(ref.gas(50, 20 * np.eye(3)), 20, ["Ar"] * 50)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"q": []}, "q is empty"),
        ({"q": [0.1, -0.2]}, r"q\[1\] is -0.2"),
        ({"q": [np.nan]}, "finite"),
        ({"q": [[0.1, 0.2]]}, "flat list"),
        ({"q": "0:2:0.1"}, "real numbers"),
        ({"q": [1j]}, "real numbers"),
        ({"q": range(10**12)}, "limit is 100,000"),
        ({"q": [1e10], "probe": "unit"}, "1/angstrom"),
        ({"cutoff": 10.01}, "largest that fits is 10,"),
        ({"cutoff": 0}, "above zero"),
        ({"cutoff": np.nan}, "finite"),
        ({"method": "debye"}, "cs, rl, ft, bf"),
        ({"engine": "gpu"}, "auto, direct, histogram, mesh"),
        ({"window": "hann"}, "sharp, taper, lorch"),
        ({"probe": "light"}, "xray"),
        ({"tolerance": 1e-12}, "1e-09 or more"),
        ({"tolerance": 5}, "fraction"),
        ({"tolerance": 1e-9, "engine": "histogram"}, 'engine="direct"'),
        ({"tolerance": 1e-7, "engine": "mesh"}, "reaches a tolerance of 1e-06"),
        ({"engine": "mesh", "window": "sharp"}, "smooth window"),
        ({"finite_size": "yes"}, "True or False"),
        ({"threads": 0}, "threads must be"),
        ({"threads": 1.5}, "threads must be"),
        ({"threads": 10**6}, "4,096"),
        ({"executor": "tcp://localhost:8786"}, "distributed.Client"),
        ({"bin_width": 0.1}, 'would ignore bin_width.*"ft"'),
        ({"seed": 0}, 'would ignore seed.*"bf"'),
        ({"method": "rl", "cutoff": 5}, 'would ignore cutoff.*"cs" or "ft"'),
        ({"method": "rl", "window": "taper"}, "would ignore window"),
        ({"method": "ft", "engine": "direct"}, "would ignore engine"),
        ({"method": "bf", "finite_size": True}, "would ignore finite_size"),
        ({"method": "bf", "tolerance": 1e-7}, "would ignore tolerance"),
        ({"method": "bf", "cutouts": 0}, "cutouts must be"),
        ({"method": "bf", "seed": -1}, "seed must be"),
        ({"method": "ft", "bin_width": 1e-9}, "1,000,000"),
        ({"method": "ft", "bin_width": 11}, "bin_width"),
        ({"method": "rl", "q": [0.2]}, "starts at q = 0.3142"),
    ],
)
def test_refused(options, message):
    with pytest.raises(csa.InputError, match=message):
        csa.scattering(GAS, **options)


def test_a_cutoff_that_stops_fitting_names_the_frame():
    traj = csa.Trajectory.from_arrays(
        np.zeros((3, 1, 3)), [side * np.eye(3) for side in (20, 20, 19)], ["Ar"]
    )
    with pytest.raises(csa.InputError, match=r"frame 2.*9\.5"):
        csa.scattering(traj, cutoff=9.8)


@pytest.mark.parametrize(
    ("q", "tolerance", "engine"),
    [
        ([1, 2], 1e-5, "histogram"),
        ([1, 2], 1e-7, "direct"),
        (None, 1e-7, "histogram"),
        (None, 1e-9, "direct"),
    ],
)
def test_auto_picks_an_engine_for_the_tolerance(q, tolerance, engine):
    assert csa.scattering(GAS, q, tolerance=tolerance)._sums.settings["engine"] == engine


def test_a_printed_cutoff_can_be_given_back():
    assert csa.scattering(GAS, cutoff=10.00005).cutoff == 10


@pytest.mark.parametrize(("label", "first"), [("CL", "Cl"), ("OW", "O"), ("HW", "H")])
def test_an_unknown_species_gets_near_matches(label, first):
    with pytest.raises(csa.InputError, match=f"mean '{first}'"):
        csa.scattering(csa.Trajectory.from_arrays(np.zeros((1, 3)), 20, [label]))


def test_an_absent_vector_level_is_refused(monkeypatch):
    monkeypatch.setenv("CSA_SIMD", "avx9000")
    with pytest.raises(csa.InputError, match=r"CSA_SIMD.*portable"):
        csa.scattering(GAS)


def test_sums_too_large_for_memory_are_refused(monkeypatch):
    monkeypatch.setenv("CSA_MEMORY_GB", "4")
    traj = csa.Trajectory.from_arrays(np.zeros((100, 3)), 20, [f"bead{n}" for n in range(100)])
    with pytest.raises(csa.InputError, match="100 kinds of site at 100,000 q values"):
        csa.scattering(traj, np.linspace(0, 1, 100_000), probe="unit")
