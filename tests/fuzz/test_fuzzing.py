"""Damaged files give a result or an InputError: no crash, hang or runaway allocation."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import samples

import csa

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the limits on memory and time need Linux")


@pytest.mark.parametrize("family", ["trajectories", "measurements"])
@pytest.mark.parametrize("count", [250, pytest.param(12_000, marks=pytest.mark.slow)])
def test_damaged_files(family, count):
    pytest.importorskip("openpyxl")
    command = [sys.executable, Path(__file__).with_name("fuzzing.py"), family, "0", str(count)]
    # Each thread's stack and buffers would count against the limit on memory.
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    run = subprocess.run(command, capture_output=True, text=True, env=os.environ | threads)
    assert run.stdout == f"{count} cases, 0 faults\n", run.stdout + run.stderr


@pytest.mark.parametrize("blank", [b"\n", b"\x0b\n"])
def test_a_blank_first_line(tmp_path, blank):
    sound = samples.DATA / "formats" / "salt.extxyz"
    (tmp_path / sound.name).write_bytes(blank + sound.read_bytes())
    assert len(csa.load(tmp_path / sound.name)) == len(csa.load(sound))
