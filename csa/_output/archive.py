"""The .npz that holds a whole `Result`. docs/stored.md gives the layout."""

import numpy as np

from .._analysis.weighted import Weighted
from .._base.atomic import PathLike
from .._base.errors import Doubt
from .._base.units import LengthUnit
from .._model.sums import SAMPLES, Distances, Extra, PairSums
from .._probes.stored import StoredProbe
from .npz import LENGTHS, Stored, write_npz

FORMAT, VERSION = "csa-result", 2

# A letter is an axis: Blocks, Kinds, Pairs, Q values, bins of R, or M shared isotopes. 1 is an axis of one.
_SUMS = {"q": "Q", "weights": "BQ", "density": "BK", "pairs": "BPQ", "counts": "K"}
# Each archive lists the axes of its own extras. These are those of the archives that have no such list.
_UNLISTED_EXTRAS = {
    "complement": "PQ",
    "faded": "PQ",
    "at_zero": "BP",
    "intra_at_zero": "BP",
    "multiplicity": "Q",
}
_DISTANCES = {"counts": "PR", "intra_counts": "PR", "ideal": "P", "blocks": "BPR", "intra_blocks": "BPR"}
_SCALARS = (
    "n_frames",
    "molecules",
    "volume",
    "cutoff",
    "window",
    "q_min",
    "settings",
    "doubts",
    "flat",
    "isomers",
)


def write_archive(data: Weighted, path: PathLike) -> None:
    sums = data.sums
    header = {
        "format": FORMAT,
        "version": 1 if sums.sample == "liquid" else VERSION,  # a reader of version 1 takes all for liquids
        "sample": sums.sample,
        **{name: getattr(sums, name) for name in _SCALARS},
        "extras": {name: extra.axes for name, extra in sums.extras.items()},
        "exact_bins": sums.distances is not None and sums.distances.is_exact,
        "bin_width": None if sums.distances is None else sums.distances.bin_width,
        "probe_doubts": [*data.lengths.doubts, *data.probe._doubts_of(sums.kinds, sums.counts)],
        "resolves_atoms": data.probe._resolves_atoms,
        "switched_off": data.hidden,
    }
    arrays = {name: getattr(sums, name) for name in (*_SUMS, "intra")}
    arrays |= {name: extra.values for name, extra in sums.extras.items()}
    arrays |= {f"distances_{name}": getattr(sums.distances, name, None) for name in _DISTANCES}
    if (peaks := sums.extra("peak_q")) is not None:
        at_peaks = data.probe._weigh(sums.kinds, peaks, sums.unit)
        arrays |= {f"probe_peaks_{name}": getattr(at_peaks, name) for name in LENGTHS}
    arrays |= {"intensity": data.mean(data.blocks), "error": data.error(data.blocks)}
    write_npz(path, data, header, arrays)


def read_curve(stored: Stored) -> tuple[PairSums, StoredProbe, tuple[str, ...]]:
    """The sums, the probe, and the groups that are switched off."""
    header = stored.header
    distances = None
    if header["bin_width"] is not None:
        distances = Distances(
            float(header["bin_width"]),
            stored.take("distances_counts", _DISTANCES["counts"]),
            stored.optional("distances_intra_counts", _DISTANCES["intra_counts"]),
            stored.take("distances_ideal", _DISTANCES["ideal"]),
            stored.optional("distances_blocks", "BPR", np.float32),
            stored.optional("distances_intra_blocks", "BPR", np.float32),
            bool(header.get("exact_bins", "bin_width" in header["settings"])),
        )
    sums = PairSums(
        **{name: stored.take(name, axes) for name, axes in _SUMS.items()},
        intra=stored.optional("intra", "BPQ"),
        extras={
            name: Extra(axes, stored.take(name, axes))
            for name, axes in header.get("extras", _UNLISTED_EXTRAS).items()
            if name in header["arrays"]
        },
        window=header.get("window", header["settings"].get("window")),
        doubts=tuple(
            Doubt(str(title), str(text), span and tuple(span))
            for title, text, span in header.get("doubts", ())
        ),
        kinds=stored.kinds,
        distances=distances,
        n_frames=int(header["n_frames"]),
        molecules=None if header["molecules"] is None else float(header["molecules"]),
        volume=float(header["volume"]),
        cutoff=None if header["cutoff"] is None else float(header["cutoff"]),
        q_min=float(header["q_min"]),
        unit=LengthUnit.of(header["reduced_units"]),
        settings=dict(header["settings"]),
        sample=SAMPLES[SAMPLES.index(header.get("sample", "liquid"))],
        flat=bool(header.get("flat", False)),
        isomers=int(header.get("isomers", 1)),
    )
    if (sums.weights < 0).any() or not sums.weights.any(axis=0).all():
        raise ValueError("a point has no frames")
    probe = stored.probe(bool(header.get("resolves_atoms", False)))
    if (peaks := sums.extra("peak_q")) is not None:
        probe._elsewhere[peaks.tobytes()] = stored.lengths("probe_peaks", "N")
    return sums, probe, tuple(map(str, header["switched_off"]))
