"""A run's fixed plan, and the computing of any range of its frames, here or on a worker."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from .._base.errors import InputError
from .._base.hardware import thread_count
from .._base.limits import memory_budget
from .._methods.base import Batch, Method
from .._model.frames import Frame, FrameSource
from .._model.totals import ALSO_PER_BLOCK, Totals

_MOST_BLOCKS, _FEWEST_BLOCKS = 60, 10
_BLOCK_BYTES = 256e6  # fewer blocks are kept when they would take more than this
# A batch lets the threads take whole small frames, and spreads Python's cost over them.
_BATCH_SECONDS = 0.04
_BATCH_BYTES_PER_THREAD = 1e7
_MOST_FRAMES_PER_THREAD = 25

Item = TypeVar("Item")


@dataclass(frozen=True)
class Plan:
    method: Method
    n_frames: int
    n_blocks: int
    threads: int | None
    frames_per_thread: int
    """In one batch; 0 for frames so large that the threads share each one."""
    also_by_block: frozenset[str]

    @classmethod
    def of(cls, method: Method, first: Frame, n_frames: int, threads: int | None) -> "Plan":
        pairs = len(first.kinds) * (len(first.kinds) + 1) // 2
        curve_bytes = 8 * pairs * len(method.q)
        n_blocks = min(n_frames, _MOST_BLOCKS, max(_FEWEST_BLOCKS, int(_BLOCK_BYTES / (2 * curve_bytes))))
        frame_bytes = 8 * curve_bytes + 32 * pairs * method.n_bins
        need = 6 * n_blocks * curve_bytes + 2 * frame_bytes
        if need > _BLOCK_BYTES and need > (budget := memory_budget()):
            raise InputError(
                f"The sums for {len(first.kinds)} kinds of site at {len(method.q):,} q values need "
                f"{need / 1e9:.3g} GB of memory, and {budget / 1e9:.3g} GB is available. "
                "Use fewer q values, bins, species or groups."
            )
        by_time = _BATCH_SECONDS / max(method.seconds(first), 1e-6)
        by_memory = _BATCH_BYTES_PER_THREAD / (frame_bytes + 36 * len(first.types))
        also = ALSO_PER_BLOCK if 16 * n_blocks * pairs * method.n_bins <= _BLOCK_BYTES else frozenset()
        return cls(
            method, n_frames, n_blocks, threads, int(min(by_time, by_memory, _MOST_FRAMES_PER_THREAD)), also
        )

    def stream(self, frames: Iterable[Frame], start: int, stop: int) -> Generator[Totals, None, None]:
        """The totals of one batch after another, for the frames numbered from `start` to `stop`."""
        threads = thread_count(self.threads)
        size = max(1, self.frames_per_thread * threads)
        batches = _batches(frames, size)
        with closing(_read_ahead(batches) if stop - start > size else batches) as supply:
            for batch in supply:
                yield self._compute(Batch.of(batch, start), threads)
                start += len(batch)
        if start != stop:
            raise InputError(
                f"The trajectory changed while it was read: it ended at frame {start}, not {stop}."
            )

    def total(self, source: FrameSource, start: int) -> Totals:
        """What a worker does with its part of the trajectory."""
        totals = Totals()
        for part in self.stream(source, start, start + len(source)):
            totals = totals.merged(part)
        return totals

    def _compute(self, batch: Batch, threads: int) -> Totals:
        terms = self.method.terms(batch, threads) | {
            "frames": np.ones(len(batch.frames)),
            "counts": batch.counts,
            "density": batch.counts / batch.volume[:, None],
            "volume": batch.volume,
        }
        molecules = [frame.molecules for frame in batch.frames if frame.molecules is not None]
        if len(molecules) == len(batch.frames):
            terms["molecules"] = np.array([numbers.max(initial=-1) + 1.0 for numbers in molecules])
        blocks = (batch.first_index + np.arange(len(batch.frames))) * self.n_blocks // self.n_frames
        return Totals.of(terms, batch.frames[0].kinds, batch.first_index, blocks, self.also_by_block)


def _batches(frames: Iterable[Frame], size: int) -> Generator[list[Frame], None, None]:
    batch: list[Frame] = []
    for frame in frames:
        if batch and frame.kinds != batch[0].kinds:
            yield batch
            batch = []
        batch.append(frame)
        if len(batch) == size:
            yield batch
            batch = []
    if batch:
        yield batch


def _read_ahead(items: Iterator[Item]) -> Generator[Item, None, None]:
    """Fetches the next item on another thread while the caller works on this one."""
    from concurrent.futures import ThreadPoolExecutor

    reader = ThreadPoolExecutor(1, "csa-reader")
    try:
        coming = reader.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = reader.submit(next, items, None)
            yield item
        reader.shutdown()
    finally:
        reader.shutdown(wait=False)  # after Ctrl-C, do not wait for a large frame to be read
