"""`csa inspect`: what csa finds in the files, before any curve is computed."""

import argparse
import math
from typing import Any

import numpy as np

from csa_core import largest_cutoff

from .._input.geometry import angles_of
from .._model.frames import Array
from .inputs import add_input_arguments, load_from_arguments, species_table


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "inspect", help="show the frames, cell and species that csa finds in the files"
    )
    add_input_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    trajectory = load_from_arguments(args, accept=True)
    frame = next(iter(trajectory._source))
    length, inverse = ("sigma (reduced units)", "1/sigma") if trajectory._unit.is_reduced else ("A", "1/A")
    cutoff = largest_cutoff(frame.cell)
    molecules = "unknown" if frame.molecules is None else frame.molecules.max() + 1
    print(f"Input: {trajectory._name}")
    print(f"Frames: {len(trajectory)}; what follows is for {frame.name}")
    steps, times = zip(*trajectory._source.clock(), strict=True)
    for word, values, unit in (("Steps", steps, ""), ("Time", times, " ps")):
        if None not in values:
            print(
                f"{word}: from {values[0]:.{7 if unit else 15}g} to {values[-1]:.{7 if unit else 15}g}{unit}"
            )
    if frame.periodic:
        print(f"Cell: {_sides_and_angles(frame.cell, length)}")
        print(f"r_c: {cutoff:.6g} {length}")
        print(
            f"q_min: {2 * math.pi / cutoff:.4g} {inverse}"
            + " (a result has that of its smallest cell)" * (len(trajectory) > 1)
        )
    print(f"Molecules: {molecules}")
    print(species_table(trajectory))
    if reason := trajectory._source.not_periodic:
        print(f"{reason} Without one, only csa debye takes this input.")
    if trajectory._sites.refusal:
        print(trajectory._sites.refusal)


def _sides_and_angles(cell: Array, length: str) -> str:
    sides = np.linalg.norm(cell, axis=1)
    lengths = " x ".join(f"{side:.6g}" for side in sides)
    return f"{lengths} {length}, angles {', '.join(f'{angle:.5g}' for angle in angles_of(cell))} degrees"
