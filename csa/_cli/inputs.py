"""The options that say what to read, and the table of what was found."""

import argparse
import math
import re
from collections.abc import Sequence
from typing import Any

from .._base.errors import InputError
from .._input import open_trajectory, recipe_of
from .._input.clock import span_of
from .._input.options import Accept
from .._input.sites import hydrogens_on_carbon
from .._input.trajectory import Trajectory

_MOST_KEYS = 6
_NUMBERS = re.compile(r"[-+.,\s]*\d[-+.,:\s\deE]*")


def attach_numbers(argv: Sequence[str]) -> list[str]:
    """Ties --cell and --frames to their numbers, or argparse takes -3: for a flag and a file for a side."""
    words: list[str] = []
    for word in argv:
        last = words[-1] if words and _NUMBERS.fullmatch(word) else ""
        if last in ("--cell", "--frames"):
            words[-1] += f"={word}"
        elif last.startswith("--cell="):
            words[-1] += f" {word}"
        else:
            words.append(word)
    return words


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        help="a topology if one is needed, and trajectories to join in order",
    )
    group = parser.add_argument_group("input")
    group.add_argument(
        "-s", dest="topology", action="append", metavar="FILE", help="the topology, as in GROMACS"
    )
    group.add_argument(
        "-f",
        dest="trajectories",
        action="extend",
        nargs="+",
        metavar="FILE",
        help="the trajectories, as in GROMACS",
    )
    group.add_argument(
        "--species",
        action="append",
        metavar="KEY=LABEL,...",
        help="species by type, name, RESIDUE:NAME or species, such as 1=Ar,H=D,SOL:MW=none",
    )
    group.add_argument("--select", metavar="SELECTION", help="atoms to keep, such as 'resname SOL'")
    group.add_argument(
        "--frames", metavar="START:STOP:STEP", help="frames to use, counted from 0, such as 10::2"
    )
    group.add_argument("-b", "--begin", type=float, metavar="PS", help="the time of the first frame to use")
    group.add_argument("-e", "--end", type=float, metavar="PS", help="the time of the last frame to use")
    group.add_argument("--dt", type=float, metavar="PS", help="the time between the frames to use")
    group.add_argument(
        "--repeat", metavar="N|A,B,C", help="make a supercell, with this many cells along each side"
    )
    group.add_argument(
        "--cell",
        nargs="+",
        metavar="LENGTH",
        help="the periodic cell: a side, a,b,c, a,b,c,alpha,beta,gamma, or nine numbers for three vectors",
    )
    group.add_argument(
        "--format", help="the file format, such as xyz or data; or one for each file, with commas"
    )
    group.add_argument(
        "--length-unit",
        metavar="UNIT",
        help="of the numbers in the files: angstrom, nm, pm, bohr, reduced, or a length in angstrom",
    )
    group.add_argument(
        "--group",
        action="append",
        metavar="NAME=SELECTION",
        help="a named group of atoms, such as 'water=resname SOL'; may be repeated",
    )
    group.add_argument(
        "--hydrogens",
        choices=("keep", "rebuild"),
        default="keep",
        help="rebuild places the hydrogens of united CH, CH2 and CH3 sites",
    )


def gather_files(args: argparse.Namespace) -> None:
    """Puts the files of -s and -f among the others."""
    if hasattr(args, "trajectories"):
        args.files = [*(args.topology or ()), *args.files, *(args.trajectories or ())]
        if not args.files:
            raise InputError("Give the files to read, as in md.tpr md.xtc, or -s md.tpr -f md.xtc.")


def load_from_arguments(args: argparse.Namespace, accept: Accept = False) -> Trajectory:
    """`accept` is True if the probe needs no chemistry, or else the labels that it has lengths for."""
    entries = [entry for text in args.species or () for entry in re.split(r"[,\s]+", text) if entry]
    species = assignments(entries, "--species", "1=Ar")
    for key, label in species.items():
        if label == "?":
            raise InputError(
                f"--species still has {key}=?; put a label such as C, Na+ or CH2 in place of the ?."
            )
    labels = {key: None if label.lower() == "none" else label for key, label in species.items()}
    groups = assignments(args.group or (), "--group", "'water=resname SOL'")
    return open_trajectory(
        args.files,
        recipe_of(labels, args.select, groups, args.hydrogens, accept, cell_counts(args.repeat, "--repeat")),
        span=span_of(args.begin, args.end, args.dt),
        frames=None if args.frames is None else _frames(args.frames),
        cell=None if args.cell is None else _cell(args.cell),
        format=None if args.format is None else args.format.split(","),
        length_unit=args.length_unit,
    )


def assignments(entries: Any, option: str, example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for entry in entries:
        key, _, value = (part.strip() for part in entry.partition("="))
        if not key or not value:
            raise InputError(f"Cannot read {option} {entry}; write it as in {option} {example}.")
        if pairs.setdefault(key, value) != value:
            raise InputError(f"{option} gives {key} twice, as {pairs[key]!r} and as {value!r}.")
    return pairs


def _frames(text: str) -> slice | list[int]:
    try:
        if ":" in text:
            return slice(*(int(part) if part.strip() else None for part in text.split(":")))
        return [int(part) for part in text.split(",")]
    except (TypeError, ValueError):
        raise InputError(
            f"--frames is {text!r}; write START:STOP:STEP, such as 10::2, or frame numbers."
        ) from None


def cell_counts(text: str | None, flag: str) -> list[int] | None:
    try:
        return None if text is None else [int(part) for part in re.split("[,x]", text)]
    except ValueError:
        raise InputError(f"{flag} is {text!r}; write it as in {flag} 4 or {flag} 4,4,2.") from None


def _cell(parts: list[str]) -> list[float]:
    try:
        return [float(field) for field in " ".join(parts).replace(",", " ").split()]
    except ValueError:
        raise InputError(
            f"--cell is {' '.join(parts)!r}; give numbers only, such as --cell 30,30,45."
        ) from None


def _some(keys: Sequence[str]) -> str:
    return ", ".join(keys[:_MOST_KEYS]) + f" and {len(keys) - _MOST_KEYS} more" * (len(keys) > _MOST_KEYS)


def species_table(trajectory: Trajectory) -> str:
    """Each species with its count in the first frame and the evidence for it, then the mass density."""
    from .._input.chemistry.plausibility import mass_density

    sites = trajectory._sites
    rows = [("Species", "Sites", "Evidence")]
    rows += [(row.label, str(row.sites), row.evidence) for row in sites.rows if row.label]
    rows += [
        ("(left out)", str(row.sites), f"{row.evidence}: {_some(row.keys)}")
        for row in sites.rows
        if not row.label
    ]
    rows += [("(left out)", str(sites.unselected), "not selected")] * bool(sites.unselected)
    label_width, count_width = (max(len(row[column]) for row in rows) for column in (0, 1))
    lines = [f"{label:<{label_width}}  {count:>{count_width}}  {evidence}" for label, count, evidence in rows]
    density = math.nan if trajectory._unit.is_reduced else mass_density(sites.labels, sites.volume)
    if trajectory._source.not_periodic:
        lines.append("No periodic cell")
    elif math.isfinite(density):
        selected = bool(sites.unselected)
        lines.append(f"Mass density: {density:.4g} g/cm^3{' (of the whole system)' * int(selected)}")
    else:
        unit = "in reduced units" if trajectory._unit.is_reduced else "1/A^3"
        lines.append(
            f"Number density: {len(sites.types) / sites.volume / math.prod(sites.repeat):.4g} {unit}"
        )
    united = any(hydrogens_on_carbon(kind.species) in (1, 2, 3) for kind in sites.kinds)
    if united and sites.builder is None and not trajectory._unit.is_reduced:
        lines.append(
            "United atoms scatter as spheres. --hydrogens rebuild places their hydrogens, for accuracy."
        )
    return "\n".join(lines)
