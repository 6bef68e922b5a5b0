"""The options that say what to write of a membrane or a pattern."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Collection
from typing import Any, NamedTuple

from .._analysis.axes import Axis
from .._analysis.oriented import Oriented, View
from .._base.errors import InputError
from .._base.units import LengthUnit
from .._output.formats import check_units, format_of
from .._output.oriented_files import as_text, checked_format, save
from .._output.text import one_line
from .._results.oriented import OrientedResult
from .outputs import check_nothing_is_overwritten
from .q_values import add_unit_argument, per_angstrom

_FINDINGS = ("solvent density", "minima", "q_min", "incoherent background")


class Output(NamedTuple):
    path: str
    quantity: str | None = None
    at: float | None = None


def add_oriented_outputs(parser: ArgumentParser, files: str, quantities: str) -> None:
    add = parser.add_argument_group("output").add_argument
    add(
        "-o",
        "--output",
        action="append",
        metavar="FILE",
        help=f"{files}, or .npz for the whole result; repeatable",
    )
    add("--plot", metavar="FILE", help=".png, .pdf or .svg")
    add("--log", action=BooleanOptionalAction, help="plot curves on a logarithmic axis")
    add(
        "--write",
        action="append",
        nargs=2,
        metavar=("NAME", "FILE"),
        help=f"a further table or plot: {quantities}; repeatable",
    )
    add_unit_argument(parser)


def checked_outputs(args: Namespace, analysis: type[Oriented[Any]]) -> list[Output]:
    """Refuse, before the long work, what could not be written after it."""
    if args.plot:
        format_of(args.plot, among=("image",))
    outputs = [Output(path) for path in [*(args.output or []), *([] if args.plot is None else [args.plot])]]
    for text, path in args.write or []:
        name, has_place, place = text.partition("=")
        try:
            outputs.append(Output(path, name, per_angstrom(float(place), args) if has_place else None))
        except ValueError:
            raise InputError(f"Cannot read --write {text}. Put a number after the =, in 1/A.") from None
        analysis.check_quantity(name, outputs[-1].at)
    for path, quantity, _ in outputs:
        if checked_format(path, quantity or analysis.QUANTITIES[0]) == "archive" and quantity:
            raise InputError(f"{path} holds the whole result. Write {quantity!r} to a .dat or .csv file.")
        if args.probe == "unit":
            check_units(path, "", LengthUnit.ANGSTROM)
    check_nothing_is_overwritten([output.path for output in outputs], args)
    return outputs


def write_oriented_outputs(
    result: OrientedResult, outputs: list[Output], args: Namespace, told: Collection[str] = ()
) -> None:
    """Warn of doubts not yet `told`, write every file that can be written, and then raise for the rest."""
    data, failures = result._warned(but=told)._data, []
    if not outputs:
        print(as_text(data, View(q_unit=args.q_unit)), end="")
        return
    for path, quantity, at in outputs:
        try:
            save(data, path, View(quantity, at, args.q_unit, args.log))
            whole = format_of(path) == "archive"
            print(
                one_line(f"Wrote {path} ({'the whole result' if whole else quantity or data.QUANTITIES[0]})")
            )
        except InputError as error:
            failures.append(str(error))
    axis = Axis.of("q", None, args.q_unit)
    for name, text in (axis.header(data.header()) if axis else data.header()).items():
        if name.startswith(_FINDINGS):
            print(f"{name}: {text}")
    if failures:
        raise InputError("\n".join(dict.fromkeys(failures)))
