"""How many threads and which vector instructions a call uses. Both are asked anew on every call."""

import math
import os
from pathlib import Path

import csa_core

from .errors import InputError

_CPU_QUOTAS = (
    ("/sys/fs/cgroup/cpu.max",),
    ("/sys/fs/cgroup/cpu/cpu.cfs_quota_us", "/sys/fs/cgroup/cpu/cpu.cfs_period_us"),
)
_PINNING = ("OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY", "KMP_AFFINITY")


def thread_count(wanted: int | None) -> int:
    """`wanted`, or else what OpenMP's settings, the affinity mask and a container's quota all allow."""
    threads = csa_core.usable_threads(wanted or 0)
    if wanted or threads == 1 or os.environ.get("OMP_NUM_THREADS"):
        return threads
    # When OpenMP pins its threads, this one's mask is a single core and says nothing about the rest.
    if hasattr(os, "sched_getaffinity") and not any(name in os.environ for name in _PINNING):
        threads = min(threads, len(os.sched_getaffinity(0)))
    return min(threads, _cpu_quota() or threads)


def _cpu_quota() -> int | None:
    for paths in _CPU_QUOTAS:
        try:
            quota, period = (int(word) for path in paths for word in Path(path).read_bytes().split())
        except (OSError, ValueError):
            continue
        if quota > 0:
            return math.ceil(quota / period)
    return None


def vector_level() -> str:
    """The processor's best level, unless CSA_SIMD forces one."""
    level = os.environ.get("CSA_SIMD", "").strip().lower() or csa_core.LEVELS[-1]
    if level not in csa_core.LEVELS:
        raise InputError(
            f"CSA_SIMD is {level!r}, which this processor and build do not have. "
            f"Unset it, or choose one of: {', '.join(csa_core.LEVELS)}."
        )
    return level
