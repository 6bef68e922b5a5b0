"""Frames chosen by time, and supercells."""

import numpy as np
import pytest
import samples
from input_helpers import CASES, FORMATS, dump_text, frames_of, labels_of, pair_distances, write
from MDAnalysis.lib.formats.libmdaxdr import XTCFile

import csa


def test_times_are_those_that_another_reader_finds():
    with XTCFile(str(samples.PENTANAL[1])) as file:
        expected = [(frame.step, frame.time) for frame in file]
    assert list(csa.load(*samples.PENTANAL)._source.clock()) == expected
    times = [time for _, time in expected]
    chosen = csa.load(*samples.PENTANAL, begin=times[7], end=times[19], dt=3 * (times[1] - times[0]))
    assert [frame.time for frame in frames_of(chosen)] == times[7:20:3]


@pytest.mark.parametrize("names", ["salt.gro", "salt.pdb", "salt.tpr salt.trr", "salt.tpr salt.xtc"])
def test_gromacs_formats_carry_their_clock(names):
    frames = frames_of(csa.load(*(FORMATS / name for name in names.split()), begin=1, end=4))
    assert [(frame.step, frame.time) for frame in frames] == [(2000, 2), (4000, 4)]


@pytest.mark.parametrize(
    ("names", "times"),
    [
        ("cp2k-npt-cell/w-pos-1.xyz cp2k-npt-cell/w-1.cell", [0, 0.0005, 0.001]),
        ("lammps-netcdf/salt.data lammps-netcdf/salt.nc", [0, 0.1, 0.2]),
        ("core-shell/HISTORY_relaxed", [0.1]),
        ("mdtraj/salt.h5", [0, 2, 4]),
    ],
)
def test_times_are_in_picoseconds(names, times):
    frames = frames_of(csa.load(*(CASES / name for name in names.split())))
    assert [frame.time for frame in frames] == pytest.approx(times)


def test_a_dump_has_times_in_the_unit_of_its_style(tmp_path):
    text = "".join(dump_text(["1 1 1 1 1"], before=f"ITEM: TIME\n{time}\n") for time in (0, 100, 200, 300))
    path = write(tmp_path, "a.dump", "ITEM: UNITS\nreal\n" + text)
    assert [frame.time for frame in frames_of(csa.load(path, species={1: "Ar"}, begin=0.1, dt=0.2))] == [
        0.1,
        0.3,
    ]


@pytest.mark.parametrize(
    "options",
    [{"dt": 0}, {"begin": "soon"}, {"end": np.nan}, {"repeat": 0}, {"repeat": (2, 2)}, {"repeat": 1.5}],
)
def test_bad_values_are_named(options):
    with pytest.raises(csa.InputError, match=f"^{next(iter(options))} is"):
        csa.load(FORMATS / "salt.gro", **options)


def test_a_supercell_has_the_same_surroundings():
    one, many = (frames_of(csa.load(FORMATS / "salt.gro", repeat=n))[1] for n in (1, (2, 1, 3)))
    np.testing.assert_allclose(many.cell, one.cell * [[2], [1], [3]])
    assert labels_of(many).tolist() == labels_of(one).tolist() * 6
    expected = np.repeat(np.sort(pair_distances(one, 5)[2]), 6)
    np.testing.assert_allclose(np.sort(pair_distances(many, 5)[2]), expected, atol=1e-9)


@pytest.mark.parametrize("hydrogens", ["keep", "rebuild"])
def test_molecules_of_a_supercell_are_whole(hydrogens):
    frame = frames_of(csa.load(*samples.PENTANAL, frames=5, repeat=2, hydrogens=hydrogens))[0]
    molecules = frame.positions[np.argsort(frame.molecules, kind="stable")].reshape(2400, -1, 3)
    assert np.linalg.norm(molecules - molecules[:, :1], axis=2).max() < 8


def test_a_molecule_that_is_cut_by_the_boundary_is_mended_before_it_is_copied(tmp_path):
    rows = ["1 1 N 0.2 1 1", "2 1 N 5.1 1 1", "3 2 Ar 3 4 4"]
    frame = frames_of(csa.load(write(tmp_path, "a.dump", dump_text(rows, "id mol element x y z")), repeat=2))[
        0
    ]
    for molecule in np.unique(frame.molecules[labels_of(frame) == "N"]):
        assert np.linalg.norm(np.subtract(*frame.positions[frame.molecules == molecule])) == pytest.approx(
            1.1
        )
