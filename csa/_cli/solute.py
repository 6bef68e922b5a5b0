"""`csa solute`: the buffer-subtracted curve of one particle in its solvent."""

from argparse import Namespace
from typing import Any

from .._base.errors import InputError
from .._samples.solute import BUFFERS, InSolvent
from .curves import add_curve_arguments, computed, opened
from .outputs import write_outputs
from .q_values import q_from_arguments


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "solute", help="a protein or micelle in solvent: its buffer-subtracted curve"
    )
    add = parser.add_argument_group("solute").add_argument
    add("--solute", required=True, metavar="SELECTION", help="its atoms, such as protein or 'resname SDS'")
    add("--shell", default="6,10", metavar="INNER,OUTER", help="where the window fades out, in A (6,10)")
    add("--solvent-density", type=float, metavar="E/A^3", help="correct the solvent to this, such as 0.334")
    add(
        "--buffer",
        choices=BUFFERS,
        default="whole",
        help="take off the whole buffer (default), or (1 - v) of it",
    )
    add_curve_arguments(parser, "solute", "0:1:0.005")
    parser.set_defaults(run=_run)


def _run(args: Namespace) -> None:
    q = q_from_arguments(args)
    try:
        shell = tuple(float(part) for part in args.shell.replace(":", ",").split(","))
    except ValueError:
        raise InputError(f"Cannot read --shell {args.shell}. Write it as in --shell 6,10.") from None
    trajectory, probe = opened(args, "solute", has_distances=False)
    solute = InSolvent(
        trajectory, args.solute, q, probe, args.threads, shell, args.solvent_density, args.buffer
    )
    write_outputs(computed(solute, args), args)
