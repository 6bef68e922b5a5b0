"""Stated limits, and the memory that is there to use. Input past them is refused before allocating."""

import os
from pathlib import Path

from .errors import InputError

MAX_ATOMS = 1_000_000_000
MAX_KINDS = 128
MAX_Q_VALUES = 100_000
MAX_BINS = 1_000_000
MAX_CUTOUTS = 10_000
MAX_THREADS = 4096

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ASSUMED_MEMORY = 8 * 2**30


def memory_budget() -> float:
    """Bytes that a calculation may plan to use: CSA_MEMORY_GB, or 80% of the machine's or the job's."""
    if stated := os.environ.get("CSA_MEMORY_GB"):
        try:
            return float(stated) * 1e9
        except ValueError:
            raise InputError(f"CSA_MEMORY_GB is {stated!r}; set it to a number of gigabytes.") from None
    try:
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, OSError, ValueError):
        total = _ASSUMED_MEMORY
    for path in _CGROUP_LIMITS:
        try:
            total = min(total, int(Path(path).read_text()))
        except (OSError, ValueError):
            continue
    return 0.8 * total
