"""Writes each expected_first_frame.txt with MDAnalysis, periodictable and NumPy, and with no part of csa.

PYTHONPATH=tests python tests/data/make_expected.py
"""

import shutil
import tempfile
from pathlib import Path

import MDAnalysis
import numpy as np
import reference as ref
from periodictable.cromermann import fxrayatq

DATA = Path(__file__).parent
RUNS = {"water": DATA / "water", "brine": DATA / "brine", "pentanal": DATA.parents[1] / "csa" / "_demo"}
# By rounded mass: the entry in the form factor table, and the hydrogens of a united atom.
SITES = {
    1: ("H", 0),
    13: ("C", 1),
    14: ("C", 2),
    15: ("C", 3),
    16: ("O", 0),
    23: ("Na1+", 0),
    35: ("Cl1-", 0),
    40: ("Ca2+", 0),
}
PER_CM = 2.8179403262e-5**2 * 1e8


def curves(positions, cell, q, types, lengths):
    """The intensity and the self level per volume, for (types, q) lengths."""
    cutoff, volume, counts = ref.half_shortest_vector(cell), np.linalg.det(cell), np.bincount(types)
    sums = ref.debye_matrix(ref.pairs_within(positions, cell, cutoff), types, len(counts), q)
    own = counts @ lengths**2
    sphere = (counts @ lengths) ** 2 / volume * ref.phi(q, cutoff)
    return (own + np.einsum("aq,bq,abq->q", lengths, lengths, sums) - sphere) / volume, own / volume


for name, folder in RUNS.items():
    with tempfile.TemporaryDirectory() as scratch:  # MDAnalysis leaves an index beside the xtc
        universe = MDAnalysis.Universe(folder / f"{name}.tpr", shutil.copy(folder / f"{name}.xtc", scratch))
    atoms, q = universe.atoms[universe.atoms.masses > 0], np.arange(8, 51) / 20
    masses, types = np.unique(np.rint(atoms.masses).astype(int), return_inverse=True)
    hydrogen = fxrayatq("H", q) * ref.sinc(1.09 * q)
    lengths = np.array([fxrayatq(SITES[mass][0], q) + SITES[mass][1] * hydrogen for mass in masses])
    columns = curves(
        atoms.positions, universe.trajectory.ts.triclinic_dimensions.astype(float), q, types, lengths
    )
    header = f"{name}.xtc, first frame, X-rays, sharp cut-off\nq (1/A)   intensity (1/cm)   self level (1/cm)"
    np.savetxt(
        DATA / name / "expected_first_frame.txt",
        np.c_[q, PER_CM * np.transpose(columns)],
        "%.2f %.7e %.7e",
        header=header,
    )

frame = MDAnalysis.Universe(DATA / "mixture" / "mixture.dump", format="LAMMPSDUMP").trajectory.ts
q, types = np.arange(3, 41) / 2, np.zeros(frame.n_atoms, int)
total, own = curves(frame.positions, frame.triclinic_dimensions.astype(float), q, types, np.ones((1, len(q))))
header = "mixture.dump, first frame, every particle weighted 1, sharp cut-off\nq (1/sigma)   S(q)"
np.savetxt(DATA / "mixture" / "expected_first_frame.txt", np.c_[q, total / own], "%.1f %.6f", header=header)
