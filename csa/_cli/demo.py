"""`csa demo`: `csa run` on the pentanal trajectory that comes with the package."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from . import run

_FOLDER = Path(__file__).parent.parent / "_demo"
_FILES = ("pentanal.tpr", "pentanal.xtc")


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "demo", help="compute and plot the X-ray curve of pentanal, the paper's system"
    )
    parser.add_argument("-o", "--output", default="pentanal.dat", metavar="FILE", help="default: %(default)s")
    parser.add_argument("--plot", default="pentanal.png", metavar="FILE", help="default: %(default)s")
    parser.set_defaults(run=_demo)


def _demo(args: Namespace) -> None:
    parser = ArgumentParser()
    run.add_arguments(parser)
    print(f"csa run {' '.join(_FILES)} -o {args.output} --plot {args.plot}\n(the inputs are in {_FOLDER})\n")
    files = [str(_FOLDER / name) for name in _FILES]
    run.run(parser.parse_args([*files, f"--output={args.output}", f"--plot={args.plot}"]))
