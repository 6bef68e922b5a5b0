"""Running sums of the methods' terms: the one object that batches, workers and checkpoints merge."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from .frames import Array, Kind
from .sums import pair_indices

Terms = dict[str, Array]

# Kept for each block of frames, for the error bars. Every other term is kept for the whole run.
_PER_BLOCK = frozenset({"frames", "covered", "density", "pairs", "intra"})
# Kept both ways. Checkpoints may hold them for the whole run only, which gives no error bars.
ALSO_PER_BLOCK = frozenset({"counts", "distances", "intra_distances"})
# Terms whose first axis runs over kinds, or over pairs of kinds.
_PER_KIND = frozenset({"density", "counts"})
_PER_PAIR = frozenset(
    {"pairs", "intra", "complement", "outer", "nearer", "ideal", "distances", "intra_distances"}
)
WHOLE_RUN = -1


@dataclass(frozen=True)
class Totals:
    """Never changed in place, so an interrupt leaves the last complete state for the checkpoint."""

    kinds: tuple[Kind, ...] = ()
    done: tuple[tuple[int, int], ...] = ()
    """Ascending, separate ranges of the frames that are included."""
    sums: dict[int, Terms] = field(default_factory=dict)
    """By block number, and under WHOLE_RUN."""
    shortest: float = np.inf
    """The smallest "reach" of any frame: the length that sets q_min."""

    @classmethod
    def of(
        cls,
        terms: Terms,
        kinds: tuple[Kind, ...],
        first: int,
        block_of_frame: np.ndarray,
        also: frozenset[str],
    ) -> "Totals":
        """Adds up terms that have one row for each frame from `first` on."""
        starts = np.flatnonzero(np.diff(block_of_frame, prepend=-1))
        whole = {name: rows.sum(axis=0) for name, rows in terms.items() if name not in _PER_BLOCK}
        sums = {WHOLE_RUN: whole}
        for start, stop in pairwise([*starts.tolist(), len(block_of_frame)]):
            sums[int(block_of_frame[start])] = {
                name: np.add.reduce(terms[name][start:stop]) for name in (_PER_BLOCK | also) & terms.keys()
            }
        return cls(kinds, ((first, first + len(block_of_frame)),), sums, float(terms["reach"].min()))

    @property
    def n_frames(self) -> int:
        return sum(stop - start for start, stop in self.done)

    def missing(self, n_frames: int) -> Iterator[tuple[int, int]]:
        """The ranges of frames still to do."""
        edges = [0, *(edge for span in self.done for edge in span), n_frames]
        return ((start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True) if start < stop)

    def merged(self, other: "Totals") -> "Totals":
        if not self.done:
            return other
        kinds = self.kinds + tuple(kind for kind in other.kinds if kind not in self.kinds)
        sums = dict(self.with_kinds(kinds).sums)
        for block, added in other.with_kinds(kinds).sums.items():
            held = sums.get(block, added)
            # A term that some frames lack, such as "intra" without molecules, has no average.
            sums[block] = (
                held if held is added else {name: held[name] + added[name] for name in held.keys() & added}
            )
        done: list[tuple[int, int]] = []
        for start, stop in sorted(self.done + other.done):
            done.append((done.pop()[0] if done and done[-1][1] == start else start, stop))
        return Totals(kinds, tuple(done), sums, min(self.shortest, other.shortest))

    def with_kinds(self, kinds: tuple[Kind, ...]) -> "Totals":
        """The same sums laid out for other kinds; kinds that are new get zeros."""
        if kinds == self.kinds:
            return self
        n_old = len(self.kinds)
        old_kind = np.array([self.kinds.index(kind) if kind in self.kinds else n_old for kind in kinds])
        a, b = pair_indices(n_old)
        pair_number = np.full((n_old + 1, n_old + 1), len(a))
        pair_number[a, b] = pair_number[b, a] = np.arange(len(a))
        old_pair = pair_number[np.ix_(old_kind, old_kind)][pair_indices(len(kinds))]

        def moved(name: str, values: Array) -> Array:
            if name not in _PER_KIND | _PER_PAIR:
                return values
            with_zero_row = np.concatenate([values, np.zeros_like(values[:1])])
            return with_zero_row[old_kind if name in _PER_KIND else old_pair]

        sums = {
            block: {name: moved(name, v) for name, v in terms.items()} for block, terms in self.sums.items()
        }
        return replace(self, kinds=kinds, sums=sums)

    def has(self, name: str) -> bool:
        return name in self.sums[WHOLE_RUN] or self.has_blocks(name)

    def has_blocks(self, name: str) -> bool:
        return all(name in terms for block, terms in self.sums.items() if block != WHOLE_RUN)

    def by_block(self, name: str) -> Array:
        return np.array([self.sums[block][name] for block in sorted(self.sums) if block != WHOLE_RUN])

    def mean(self, name: str) -> Array:
        total = self.by_block(name).sum(axis=0) if name in _PER_BLOCK else self.sums[WHOLE_RUN][name]
        return total / self.n_frames
