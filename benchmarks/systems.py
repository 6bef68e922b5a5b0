"""The systems that the benchmarks run on."""

import os
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

import csa

Q = np.arange(1, 51) * 0.05
DEMO = [Path(csa.__file__).parent / "_demo" / name for name in ("pentanal.tpr", "pentanal.xtc")]
PENTANAL_DENSITY = 1800 / 37.7025**3
DODECAHEDRON = 2 ** (1 / 6) * np.array([[1, 0, 0], [0, 1, 0], [0.5, 0.5, 0.5**0.5]])  # of unit volume


class System(NamedTuple):
    name: str
    positions: np.ndarray
    """(frames, N, 3), inside the cell."""
    cell: np.ndarray
    labels: np.ndarray

    @property
    def side(self) -> float:
        return float(self.cell.flat[0])

    def trajectory(self) -> csa.Trajectory:
        return csa.Trajectory.from_arrays(self.positions, self.cell, self.labels)


def _from_files(name: str, files: list[Path], n_frames: int | None) -> System:
    frames = list(csa.load(*files, frames=slice(n_frames))._source)
    labels = np.array([kind.species for kind in frames[0].kinds])[frames[0].types]
    cells = np.array([frame.cell for frame in frames])
    positions = np.array([frame.positions for frame in frames], float) % cells[:, :1, :1]
    return System(name, positions, cells[0] if (cells == cells[0]).all() else cells, labels)


def pentanal(n_frames: int | None = None) -> System:
    return _from_files("pentanal", DEMO, n_frames)


def butanol_files() -> list[Path] | None:
    """The example of CSScat-py, which is not ours to ship."""
    folder = os.environ.get("CSA_EXTERNAL_DATA")
    return [Path(folder, "butanol", name).resolve() for name in ("1bo.pdb", "1bo.xtc")] if folder else None


def butanol(n_frames: int = 1) -> System:
    """Frames of 41,655 atoms; without the files, random sites of the same number, kinds and density."""
    if files := butanol_files():
        return _from_files("butanol", files, n_frames)
    print("CSA_EXTERNAL_DATA is not set, so random sites stand in for butanol.", file=sys.stderr)
    return random_sites(41_655, 0.097, ["O"] + ["C"] * 4 + ["H"] * 10, n_frames=n_frames)._replace(
        name="butanol's stand-in"
    )


def random_sites(
    n: int, density: float, species: list[str], shape: np.ndarray | None = None, n_frames: int = 1
) -> System:
    cell = (np.eye(3) if shape is None else shape) * (n / density) ** (1 / 3)
    positions = np.random.default_rng(n).random((n_frames, n, 3)) @ cell
    return System(f"{n:,} random sites", positions, cell, np.resize(species, n))
