"""The core refuses bad arguments itself, whoever calls it."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import csa_core

POSITIONS = np.random.default_rng(0).random((40, 3)) * 10


def call(
    positions=POSITIONS, types=None, cell=None, cutoff=5.0, molecules=None, n_types=2, q=(0, 1), **options
):
    frame = (
        positions,
        np.arange(40) % 2 if types is None else types,
        10 * np.eye(3) if cell is None else cell,
    )
    options = {"engine": "histogram", "level": "portable", "threads": 2} | options
    return csa_core.pair_sums([(*frame, cutoff, molecules)], n_types, q, **options)


def with_value(value):
    positions = POSITIONS.copy()
    positions[7, 1] = value
    return positions


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"positions": POSITIONS[:, :2]}, "shape"),
        ({"positions": POSITIONS.ravel()}, "shape"),
        ({"positions": POSITIONS[:39]}, "one for each site"),
        ({"positions": with_value(np.nan)}, "not finite"),
        ({"positions": with_value(-np.inf)}, "not finite"),
        ({"positions": with_value(1e300)}, "cells away"),
        ({"types": np.full(40, 2)}, "type index"),
        ({"types": np.full(40, -1)}, "type index"),
        ({"types": np.full(40, 2**32)}, "out of range"),
        ({"types": np.zeros(40)}, "integers"),
        ({"molecules": np.full(40, 40)}, "molecule index"),
        ({"molecules": np.full(40, -2)}, "molecule index"),
        ({"molecules": np.zeros(3, int)}, "one for each site"),
        ({"cell": np.eye(2)}, "shape"),
        ({"cell": np.zeros((3, 3))}, "singular"),
        ({"cell": np.ones((3, 3))}, "singular"),
        ({"cell": np.diag([10, 10, np.nan])}, "singular"),
        ({"cell": np.diag([10, 10, np.inf])}, "singular"),
        ({"cutoff": 5.001}, "cut-off"),
        ({"cutoff": 0}, "cut-off"),
        ({"cutoff": np.nan}, "cut-off"),
        ({"q": [1, 0]}, "ascending"),
        ({"q": [-1]}, "negative"),
        ({"q": [np.nan]}, "finite"),
        ({"q": [1e9]}, "at most"),
        ({"q": [[1]]}, "one-dimensional"),
        ({"n_types": 0}, "n_types"),
        ({"n_types": 10**6}, "n_types"),
        ({"n_bins": -1}, "n_bins"),
        ({"n_bins": 5}, "bin width"),
        ({"threads": 0}, "out of range"),
        ({"tolerance": 1e-12}, "tolerance"),
        ({"engine": "warp"}, "engine"),
        ({"level": "sse9"}, "level"),
        ({"window": "hann"}, "window"),
    ],
)
def test_bad_argument_raises(arguments, message):
    with pytest.raises(ValueError, match=message):
        call(**arguments)


def test_read_only_strided_and_float32_arrays_are_read_right():
    wide = np.zeros((40, 6), np.float32)
    wide[:, ::2] = POSITIONS
    wide.flags.writeable = False
    np.testing.assert_allclose(call(wide[:, ::2])[0], call(wide[:, ::2].astype(float))[0], atol=1e-12)


def test_nothing_to_sum_gives_zeros():
    sums, counts = call(np.empty((0, 3)), np.empty(0, int), molecules=np.empty(0, int), n_bins=3, bin_width=1)
    assert sums.shape == (1, 2, 3, 2)
    assert not sums.any()
    assert not counts.any()


ANY_NUMBER = st.floats() | st.floats(-20, 20) | st.sampled_from([1e-29, 1e-9, 1e8, 1e29])


@given(
    entries=st.lists(st.tuples(st.integers(0, 8), ANY_NUMBER), max_size=3),
    coordinate=ANY_NUMBER,
    reach=st.sampled_from([1, 1, 1e-3, 1e-8]),
    width=st.sampled_from([0.1, 1e-6, 1e30]),
    engine=st.sampled_from(["direct", "histogram", "counts"]),
    level=st.sampled_from(csa_core.LEVELS),
)
def test_any_numbers_give_finite_sums_or_an_error(entries, coordinate, reach, width, engine, level):
    cell = 10 * np.eye(3)
    for index, value in entries:
        cell.flat[index] = value
    try:
        cutoff = reach * csa_core.largest_cutoff(cell)
        options = {"engine": engine, "level": level, "n_bins": 50, "bin_width": width}
        sums, counts = call(with_value(coordinate), None, cell, cutoff, np.arange(40) // 4, **options)
    except ValueError:
        return
    assert np.isfinite(sums).all()
    assert 0 <= counts[0, 0].sum() <= 40 * 39


@pytest.mark.skipif(sys.platform != "linux", reason="needs an address-space limit that is enforced")
@pytest.mark.skipif("asan" in os.environ.get("LD_PRELOAD", ""), reason="the sanitizer reserves terabytes")
def test_failed_allocation_is_a_memory_error():
    script = """
import resource, numpy as np, csa_core
frame = (np.zeros((4_000_000, 3)), np.zeros(4_000_000, np.int32), np.eye(3), 0.5, None)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 50_000_000, -1))
try:
    csa_core.pair_sums([frame], 1, [1.0], engine="histogram", level="portable", threads=1)
except MemoryError as error:
    print(error)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=60, check=True
    )
    assert "sums ran out of memory" in done.stdout
