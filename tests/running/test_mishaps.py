"""Full disks, damaged checkpoints, lost clusters and awkward names end in one line, with nothing lost."""

import csv
import re
import shutil
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import samples

import csa
from csa._cli import main

TPR, XTC = (str(samples.DATA / "formats" / f"salt.{suffix}") for suffix in ("tpr", "xtc"))
LINUX_ONLY = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and limits on file size")


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_checkpoint_with_any_changed_byte_is_refused_or_right(tmp_path):
    gas = csa.Trajectory.from_arrays(np.random.default_rng(0).random((2, 50, 3)) * 15, 15, "Ar")
    path, refused = tmp_path / "state", 0
    expected, whole = csa.scattering(gas, [1, 2], checkpoint=path).intensity, path.read_bytes()
    directory = whole.index(b"PK\x01\x02")
    for place in [
        *range(directory, directory + 130),
        *range(len(whole) - 22, len(whole)),
        *range(0, directory, 211),
    ]:
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
        try:
            np.testing.assert_array_equal(csa.scattering(gas, [1, 2], checkpoint=path).intensity, expected)
        except csa.InputError:
            refused += 1
    assert refused > 50


@LINUX_ONLY
@pytest.mark.parametrize("output", [["-o", "a.h5"], []])
def test_a_full_disk(output, tmp_path):
    script = (
        "import resource, sys; from csa._cli import main; sys.dont_write_bytecode = True; "
        "resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)); sys.exit(main())"
    )
    with open("/dev/null" if output else "/dev/full", "w") as out:
        command = [sys.executable, "-c", script, "run", TPR, XTC, *output]
        done = subprocess.run(
            command, stdout=out, stderr=subprocess.PIPE, text=True, timeout=100, check=False
        )
    assert (done.returncode, "Traceback" in done.stderr, list(tmp_path.iterdir())) == (2, False, [])
    assert done.stderr.splitlines()[-1].startswith("csa: error: Cannot write")


def test_a_grown_trajectory_resumes_for_the_same_frames(tmp_path, capsys):
    frames, path = (samples.DATA / "water" / "water.xtc").read_bytes(), tmp_path / "growing.xtc"
    command = ["run", str(samples.WATER[0]), str(path), "--checkpoint", "state", "-o", "a.dat", "--frames"]
    path.write_bytes(frames[: len(frames) // 2])
    assert main([*command, ":3"]) == 0
    path.write_bytes(frames)
    assert (main([*command, ":3"]), main([*command, ":4"])) == (0, 2)
    path.write_bytes(frames[frames.index(frames[:8], 8) :])  # longer than at first, but with other frames
    assert main([*command, ":3"]) == 2
    assert "differs in trajectory" in capsys.readouterr().err


def test_names_are_not_taken_for_comments_or_settings(tmp_path):
    assert main(["run", TPR, XTC, "--group", "mix#1=resname SOL", "--write", "by-group", "parts.csv"]) == 0
    lines = [line.partition("#")[0] for line in (tmp_path / "parts.csv").read_text().splitlines()]
    assert {len(row) for row in csv.reader(filter(None, lines))} == {9}
    name = shutil.copy(XTC, "qmax=5 T = 3 qdamp=1 PDFgetX.xtc")
    assert (
        main(["run", TPR, name, "--probe", "neutron", "--q", "0:12:0.05", "--write", "pdf-transform", "a.gr"])
        == 0
    )
    text = (tmp_path / "a.gr").read_text()
    assert re.findall(r"(?i)\b(?:qmax|qdamp|T|x) *= *[\d.]+|x-?ray|PDFgetX", text) == ["qmax=12"]


def test_a_count_in_place_of_a_step(tmp_path, capsys):
    assert main(["run", TPR, XTC, "--q", "0.1:2:100", "-o", "a.dat"]) == 2
    remedy = re.search(r"write --q (\S+)\.", capsys.readouterr().err)[1]
    assert main(["run", TPR, XTC, "--q", remedy, "-o", "a.dat"]) == 0
    np.testing.assert_allclose(np.loadtxt("a.dat")[:, 0], np.linspace(0.1, 2, 100))


def test_an_explicit_tolerance_is_met_or_refused():
    traj, q = csa.load(TPR, XTC, frames=0), np.linspace(0.4, 2.5, 22)
    mesh = csa.scattering(traj, q, engine="mesh", window="taper", tolerance=1e-5)
    exact = csa.scattering(traj, q, engine="direct", window="taper")
    assert (np.abs(mesh.intensity - exact.intensity) < 1e-5 * exact.self_level).all()


def test_a_cluster_that_goes_away(tmp_path, capsys):
    distributed = pytest.importorskip("distributed")
    with open(XTC, "rb") as file:
        (tmp_path / "long.xtc").write_bytes(file.read() * 3000)
    local = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://", "silence_logs": 50}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster:

        def stop():
            deadline = time.monotonic() + 60
            while not (tmp_path / "state").exists() and time.monotonic() < deadline:
                time.sleep(0.02)
            cluster.close()

        command = ["run", TPR, "long.xtc", "-o", "a.dat", "--checkpoint", "state"]
        stopper = threading.Thread(target=stop)
        stopper.start()
        job = [sys.executable, "-m", "csa", *command, "--scheduler", cluster.scheduler_address]
        done = subprocess.run(job, capture_output=True, text=True, timeout=120, check=False)
        stopper.join()
    assert (done.returncode, "Traceback" in done.stderr) == (2, False), done.stderr
    assert "cluster or its workers went away" in done.stderr
    assert main(command) == 0
    assert "Resuming" in capsys.readouterr().out
