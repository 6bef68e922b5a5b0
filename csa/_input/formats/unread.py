"""Formats that csa recognises but does not read, each with a way to one that it does."""

import os
import re
import shlex
from typing import NamedTuple

from ..._base.errors import InputError

_ASE = "Convert it with ASE (pip install ase): ase convert {file} frames.extxyz"
_MDANALYSIS = "In Python, give csa.load an MDAnalysis.Universe of it, with cell= if it holds no cell."
_TRJCONV = "Convert it with GROMACS: gmx trjconv -f {file} -o frames.trr"


class Unread(NamedTuple):
    name: str
    file_name: str
    """A pattern for the end of the file's name, in lower case."""
    remedy: str
    signature: bytes | None = None


UNREAD = (
    Unread("a CHARMM card file", r"\.cor", _MDANALYSIS, rb"(\*.*\n)+\s*\d+(\s+EXT)?\s*\n"),
    Unread("a GROMACS tng trajectory", r"\.tng", _TRJCONV),
    Unread("a GROMACS checkpoint", r"\.cpt", _TRJCONV),
    Unread("a GROMOS-96 file", r"\.g96", _TRJCONV),
    Unread(
        "a GROMACS text topology",
        r"\.(itp|top)",
        "Give the tpr file that gmx grompp makes of it.",
        rb"(?s)(.*\n)?\s*\[\s*(defaults|moleculetype)\s*\]",
    ),
    Unread(
        "a LAMMPS restart file",
        r"\.restart",
        "Convert it with LAMMPS: lmp -restart2data {file} restart.data",
        rb"LammpS RestartT",
    ),
    Unread(
        "a trajectory of Quantum ESPRESSO's cp.x",
        r"\.(pos|cel)",
        "It names no species. Convert it to XSF with that package's cppp.x, and that with ASE: "
        "ase convert -i xsf out.axsf frames.extxyz",
    ),
    Unread(
        "an input of Quantum ESPRESSO",
        r"\.pwi",
        _ASE.replace("convert {", "convert -i espresso-in {"),
        rb"(?i)\s*&control",
    ),
    Unread("a CASTEP file", r"\.(castep|cell|geom|md)", _ASE),
    Unread("an FHI-aims file", r"(geometry\.in|aims\.out)", _ASE),
    Unread("an XSF file", r"\.a?xsf", _ASE.replace("convert {", "convert -i xsf {")),
    Unread("a DFTB+ geometry", r"\.gen", _ASE),
    Unread("an AtomEye configuration", r"\.cfg", _ASE, rb"Number of particles\s*="),
    Unread("a SHELX file", r"\.res", _ASE),
    Unread("an ASE database", r"\.(db|json)", _ASE),
    Unread("a cube file", r"\.cube", _ASE),
    Unread("a Tinker file", r"\.(arc|txyz)", _MDANALYSIS),
    Unread("a mol2 file", r"\.mol2", _MDANALYSIS),
    Unread("a PQR or PDBQT file", r"\.(pqr|pdbqt)", _MDANALYSIS),
    Unread("a Desmond structure", r"\.dms", _MDANALYSIS),
    Unread("a GROMOS trajectory", r"\.trc", _MDANALYSIS),
    Unread("an IBIsCO or YASP trajectory", r"\.trz", _MDANALYSIS),
)


def refusal(path: str, stem: str, head: bytes) -> InputError | None:
    """For a file that the table knows by its content or its name."""
    for entry in UNREAD:
        by_content = entry.signature and re.match(entry.signature, head)
        if by_content or re.search(f"{entry.file_name}$", stem):
            remedy = entry.remedy.format(file=shlex.quote(os.fspath(path)))
            return InputError(f"{path} is {entry.name}, which csa does not read. {remedy}")
    return None
