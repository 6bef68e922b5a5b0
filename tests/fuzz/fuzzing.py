"""Seeded damage to sample files. A parser may read the file or raise InputError, and do nothing else.

    python tests/fuzz/fuzzing.py trajectories 0 20000    # cases 0 to 19,999
    python tests/fuzz/fuzzing.py measurements 417 418    # one case again

The case's number is its seed. This runs as a process of its own, under limits of memory and time.
"""

import faulthandler
import random
import re
import resource
import signal
import struct
import sys
import tempfile
import traceback
import warnings
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

from fuzz_targets import TARGETS

import csa

MEMORY_LIMIT = 2 * 2**30
CPU_SECONDS_PER_CASE = 10
NUMBER = re.compile(rb"-?\d+\.?\d*(?:[eE][+-]?\d+)?")
ODD_NUMBERS = b"0 -1 1 2 0.5 nan inf -inf 1e308 1e-320 1e30 99999 999999999 2147483648 1,5 **** 1e".split()
ODD_NUMBERS += [b"", b"9" * 25, b"9" * 5000]
ODD_WORDS = (0, 1, -1, 2**31 - 1, -(2**31), 10**9, 10**8, 65536, 0x7FC00000, 0x7F800000)


def place(rng, length):
    """Anywhere, but more often near the start, where the headers are."""
    return int(length * rng.random() ** rng.choice((1, 3, 6)))


def cut(rng, data):
    return data[: place(rng, len(data))]


def drop_bytes(rng, data):
    at = place(rng, len(data))
    return data[:at] + data[at + rng.choice((1, 4, 40)) :]


def overwrite_bytes(rng, data):
    at, junk = place(rng, len(data)), rng.randbytes(rng.choice((1, 1, 2, 8)))
    return data[:at] + junk + data[at + len(junk) :]


def overwrite_word(rng, data):
    at = place(rng, len(data)) // 4 * 4
    return data[:at] + struct.pack(rng.choice(("<i", ">i")), rng.choice(ODD_WORDS)) + data[at + 4 :]


def replace_number(rng, data):
    match = NUMBER.search(data, place(rng, len(data)))
    if match is None:
        return data
    number = rng.choice(ODD_NUMBERS).rjust(len(match[0]))
    return data[: match.start()] + number + data[match.end() :]


def insert_run(rng, data):
    """Long runs of one character find regular expressions that backtrack."""
    at = place(rng, len(data))
    return data[:at] + bytes([rng.choice(b' \t\r\n,;#"(<1aq')]) * rng.choice((1, 3, 50_000)) + data[at:]


def move_lines(rng, data):
    lines = data.splitlines(keepends=True) or [b""]
    at = place(rng, len(lines))
    lines[at : at + 1] = rng.choice(([], [lines[at]] * 2, [rng.choice(lines)], [lines[at].rstrip()]))
    return b"".join(lines)


DAMAGE = (cut, drop_bytes, overwrite_bytes, overwrite_word, replace_number, replace_number)
DAMAGE += (insert_run, move_lines)


def damaged(rng, data):
    for _ in range(rng.choice((1, 1, 2, 4))):
        data = rng.choice(DAMAGE)(rng, data)
    return data


class Hang(BaseException):
    """Not an Exception, so that no parser can catch it."""


def hang(*_):
    raise Hang


def fault_of(run):
    """What went wrong, or None. A refusal that follows a failed allocation is a fault too."""
    signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS_PER_CASE)
    # Python cannot interrupt a loop in C, so that ends the process.
    faulthandler.dump_traceback_later(12 * CPU_SECONDS_PER_CASE, exit=True)
    try:
        run()
    except csa.InputError as error:
        cause = error
        while cause is not None and not isinstance(cause, MemoryError):
            cause = cause.__cause__ or cause.__context__
        return cause
    except (Exception, Hang) as error:
        return error
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        faulthandler.cancel_dump_traceback_later()
    return None


def main(family, first, last):
    faulthandler.enable()
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_LIMIT, MEMORY_LIMIT))
    signal.signal(signal.SIGPROF, hang)
    warnings.simplefilter("ignore")
    faults = 0
    with tempfile.TemporaryDirectory() as scratch:
        targets = TARGETS[family](Path(scratch))
        for case in range(first, last):
            rng, (name, prepare) = random.Random(case), targets[case % len(targets)]
            if fault := fault_of(prepare(rng, damaged)):
                faults += 1
                steps = traceback.extract_tb(fault.__traceback__)
                step = [step for step in steps if Path(csa.__file__).parent in Path(step.filename).parents]
                where = f"{Path(step[-1].filename).name}:{step[-1].lineno}" if step else "?"
                print(f"case {case}, {name}: {where} {type(fault).__name__} {str(fault)[:100]!r}", flush=True)
    print(f"{last - first} cases, {faults} faults")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3])))
