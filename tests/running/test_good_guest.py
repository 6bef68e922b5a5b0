"""csa shares a process with other code: forks, threads, signals and global settings."""

import os
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import samples
import threadpoolctl

import csa
import csa_core
from csa._base import hardware as _hardware

POSIX_ONLY = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and POSIX signals")
NEEDS_OPENMP = pytest.mark.skipif(not csa_core.HAS_OPENMP, reason="built without OpenMP")
PREAMBLE = """
import signal, sys, numpy as np, csa
signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background inherits it as ignored
def gas(n, frames=1):
    return csa.Trajectory.from_arrays(np.random.default_rng(0).random((frames, n, 3)) * 40, 40, ["Ar"] * n)
"""


def output_of(script, **environment):
    command = [sys.executable, "-c", PREAMBLE + textwrap.dedent(script)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200, env=os.environ | environment)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@POSIX_ONLY
def test_right_in_a_forked_pool_after_the_parent_has_used_its_threads():
    script = """
        import multiprocessing
        def curve(method):
            return csa.scattering(gas(5000), [1.0, 2.0], method, threads=2).intensity
        methods = ["cs", "rl", "ft", "bf"]
        expected = [curve(method) for method in methods]
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(all(np.allclose(a, b, rtol=1e-7) for a, b in zip(pool.map(curve, methods), expected)))
    """
    assert output_of(script) == "True"


def test_several_python_threads_share_one_trajectory():
    traj, q = csa.load(*samples.BRINE, frames=slice(3)), np.linspace(0.5, 1.5, 11)
    methods = ["cs", "rl", "ft", "bf"] * 2
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(lambda method: csa.scattering(traj, q, method).intensity, methods))
    for method, found in zip(methods, together, strict=True):
        np.testing.assert_allclose(found, csa.scattering(traj, q, method).intensity, rtol=1e-8)


@NEEDS_OPENMP
@pytest.mark.skipif(sys.platform != "linux", reason="counts threads in /proc")
@pytest.mark.parametrize("threads", [1, 3])
def test_omp_num_threads_sets_the_threads_that_start(threads):
    script = """
        import os
        before = len(os.listdir("/proc/self/task"))
        csa.scattering(gas(5000))
        print(len(os.listdir("/proc/self/task")) - before + 1)
    """
    assert output_of(script, OMP_NUM_THREADS=str(threads)) == str(threads)


@NEEDS_OPENMP
@pytest.mark.filterwarnings("ignore:No pair of sites")
def test_threadpoolctl_limits_reach_the_core(monkeypatch):
    asked, pair_sums = [], csa_core.pair_sums
    monkeypatch.setenv("OMP_NUM_THREADS", "8")  # so that this machine's own size is no limit
    monkeypatch.setattr(
        csa_core, "pair_sums", lambda *a, **k: asked.append(k["threads"]) or pair_sums(*a, **k)
    )
    for limit in (1, 3):
        with threadpoolctl.threadpool_limits(limit, "openmp"):
            csa.scattering(csa.Trajectory.from_arrays(np.zeros((1, 3)), 20, ["Ar"]))
    assert asked == [1, 3]


@pytest.mark.parametrize(("text", "quota"), [("150000 100000", 2), ("max 100000", None), ("-1 100000", None)])
def test_a_containers_quota_is_read(text, quota, tmp_path, monkeypatch):
    (tmp_path / "cpu.max").write_text(text)
    monkeypatch.setattr(_hardware, "_CPU_QUOTAS", ((tmp_path / "absent",), (tmp_path / "cpu.max",)))
    assert _hardware._cpu_quota() == quota


@POSIX_ONLY
@pytest.mark.parametrize("options", ["", "engine='direct'", "method='ft'", "method='bf'"])
def test_ctrl_c_stops_a_frame_that_would_take_many_minutes(options):
    """If the signal waited for the frame to end, this would run into the time-out."""
    script = f"""
        import os, signal, threading, warnings, csa_core
        warnings.simplefilter("ignore")
        pair_sums = csa_core.pair_sums
        def interrupted_soon(*args, **options):
            threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
            return pair_sums(*args, **options)
        csa_core.pair_sums = interrupted_soon
        try:
            csa.scattering(gas(3_000_000), threads=2, {options})
        except KeyboardInterrupt:
            csa_core.pair_sums = pair_sums
            print("stopped", csa.scattering(gas(10)).n_frames)
    """
    assert output_of(script) == "stopped 1"


def test_global_state_is_left_alone(tmp_path):
    script = f"""
        import logging, multiprocessing, signal, threading, warnings, matplotlib
        matplotlib.use("pdf")
        def state():
            tiny = sys.float_info.min
            return (
                tiny / 4 > 0, 1 + tiny == 1 - tiny, np.geterr(), np.get_printoptions(),
                np.random.get_state()[2], logging.root.level, logging.root.handlers[:],
                matplotlib.get_backend(), dict(matplotlib.rcParams), threading.active_count(),
                signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM),
                multiprocessing.get_start_method(allow_none=True),
            )
        before = state()
        traj = csa.load(*{[str(path) for path in samples.PENTANAL]}, frames=slice(40))
        for method in ("cs", "rl"):
            checkpoint = {str(tmp_path)!r} + "/" + method
            result = csa.scattering(traj, [0.5, 1], method, progress=True, checkpoint=checkpoint)
        result.plot({str(tmp_path / "curve.png")!r})
        print(before[:2], [old for old, new in zip(before, state()) if old != new])
    """
    assert output_of(script) == "(True, True) []"


@pytest.mark.parametrize("action", ["", "from csa._cli import build_parser; build_parser().format_help()"])
def test_import_and_help_load_only_numpy_and_the_core(action):
    script = f"""
        {action}
        loaded = {{name.partition(".")[0] for name in sys.modules}}
        heavy = "MDAnalysis ase scipy matplotlib periodictable gemmi tqdm h5py gsd dask xraydb"
        print(sorted(loaded & set(heavy.split())), [m for m in sys.modules if "_input.formats" in m])
    """
    assert output_of(script) == "[] []"


def test_a_run_without_an_executor_needs_no_dask():
    script = """
        sys.modules["dask"] = sys.modules["distributed"] = None
        print(csa.scattering(gas(50, 3)).n_frames)
    """
    assert output_of(script) == "3"


@pytest.mark.filterwarnings("ignore:No pair of sites")
def test_the_progress_bar_appears_in_a_notebook_and_not_in_a_pipe(monkeypatch, capsys):
    traj = csa.Trajectory.from_arrays(np.zeros((7, 1, 3)), 20, ["Ar"])
    csa.scattering(traj)
    assert capsys.readouterr().err == ""
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    csa.scattering(traj)
    assert "0/7" in capsys.readouterr().err
