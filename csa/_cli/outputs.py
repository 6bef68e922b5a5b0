"""The options that say what to write, shared by the commands that make or convert a result."""

import os
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

from .._analysis.axes import AXES, Axis
from .._analysis.quantities import MEANINGLESS, QUANTITIES, TRANSFORMABLE, check_meaning, look_up
from .._analysis.smearing import Smearing
from .._analysis.tables import Request, tabulate
from .._analysis.transform import Transform
from .._base.atomic import as_path
from .._base.checks import positive
from .._base.errors import InputError
from .._base.units import LengthUnit
from .._output.formats import check_output, check_units, chosen_quantity, format_of, quantities_of
from .._output.peak_table import PEAK_FORMATS, PEAKS
from .._results.result import Result
from .findings import findings
from .q_values import add_unit_argument, per_angstrom


class _Output(NamedTuple):
    path: str | None
    """None for standard output."""
    quantity: str | None
    """None for the whole result."""

    @property
    def axis(self) -> str | None:
        return QUANTITIES[self.quantity].axis if self.quantity in QUANTITIES else None


def add_output_arguments(parser: ArgumentParser, sample: str | None = None) -> None:
    """Those that suit this kind of sample, or any kind."""
    formats = ".dat .csv .xy .xye .pdh .h5" + " .gr" * (sample != "solute")
    parser.set_defaults(temperature=None, concentration=None, peaks=None)
    add = parser.add_argument_group("output").add_argument
    add(
        "-o",
        "--output",
        action="append",
        metavar="FILE",
        help=f"{formats}, or .npz for the whole result; repeatable",
    )
    add("--plot", metavar="FILE", help=".png, .pdf or .svg")
    add("--log", action=BooleanOptionalAction, help="plot on a logarithmic axis")
    names = ", ".join(name for name in QUANTITIES if name not in MEANINGLESS.get(sample or "", ()))
    add(
        "--quantity",
        choices=tuple(QUANTITIES) if sample else None,  # a stored membrane has other names
        metavar="NAME",
        help=f"what -o and --plot hold: {names} (default: intensity)",
    )
    add(
        "--write",
        action="append",
        nargs=2,
        metavar=("NAME", "FILE"),
        help="a further quantity as a table or a plot; repeatable",
    )
    add("--wavelength", metavar="A", help="write against 2-theta: in A, or a name such as CuKa")
    add("--against", choices=AXES, help="the axis of functions of q (q, or 2theta with --wavelength)")
    add("--without", action="append", metavar="GROUP", help="switch a group's scattering off; repeatable")
    add("--r-step", type=float, metavar="A", help="the step of functions of r (default: about 0.02)")
    if sample in ("liquid", None):
        add("--temperature", type=float, metavar="K", help="with --finite-size: print the compressibility")
    if sample in ("solute", "particle", None):
        add("--concentration", type=float, metavar="MG/ML", help="give the curve in 1/cm, for this solution")
    if sample in ("powder", None):
        add("--peaks", metavar="FILE", help="the table of peaks, as .dat or .csv")
    add_unit_argument(parser)
    add_smearing_arguments(parser)
    add = parser.add_argument_group("the transform from q to r, for G(r) and its like").add_argument
    add("--q-range", metavar="LOW:HIGH", help="its limits in 1/A, as in 0.5:20; 0: is all that was computed")
    add("--lorch", action="store_true", help="apply Lorch's function in q")
    add("--qdamp", type=float, metavar="X", help="PDFgui's Qdamp, in 1/A")


def add_smearing_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("instrument smearing").add_argument
    add("--dq", type=float, metavar="SIGMA", help="the standard deviation of a Gaussian, in 1/A")
    add("--dq-relative", type=float, metavar="FRACTION", help="the same, as a fraction of q")
    add("--slit-length", type=float, metavar="L", help="in 1/A")


def smearing_from_arguments(args: Namespace, scale: float = 1.0) -> Smearing | None:
    """`scale` takes the widths to 1/A."""
    if args.dq is None and args.dq_relative is None and args.slit_length is None:
        return None
    dq, slit = (width and scale * width for width in (args.dq, args.slit_length))
    return Smearing(dq, relative=args.dq_relative, slit_length=slit)


def parse_q_range(text: str | None) -> tuple[float | None, float | None] | None:
    if text is None:
        return None
    try:
        low, high = (float(limit) if limit.strip() else None for limit in text.split(":"))
    except ValueError:
        raise InputError(f"Cannot read --q-range {text}. Write it as in 0.5:20, 0.5: or :20.") from None
    return low, high


def transform_from_arguments(args: Namespace) -> Transform | None:
    if args.q_range is None and not args.lorch and args.qdamp is None:
        return None
    limits: Any = args.q_range and tuple(
        per_angstrom(limit, args) for limit in parse_q_range(args.q_range) or ()
    )
    return Transform(limits, lorch=args.lorch, qdamp=per_angstrom(args.qdamp, args))


def check_outputs(args: Namespace) -> None:
    """Refuse, before the long work, what could not be written after it."""
    outputs = _outputs(args)
    paths = [output.path for output in outputs if output.path is not None]
    axis = Axis.of(args.against, args.wavelength, args.q_unit)
    for path in paths:
        check_output(path)
        unit = "" if getattr(args, "probe", None) == "unit" else "1/cm"
        check_units(path, unit, LengthUnit.ANGSTROM, axis.name if axis else "q")
    if args.concentration is not None:
        positive(args.concentration, "--concentration", "mg/mL")
    check_nothing_is_overwritten(paths, args)
    axes = {output.axis for output in outputs}
    if smearing_from_arguments(args) and "q" not in axes:
        raise InputError("Smearing applies to tables and plots of functions of q, and none is written.")
    if args.r_step is not None and positive(args.r_step, "--r-step", "angstrom") and "r" not in axes:
        raise InputError("--r-step applies to functions of r, and none is written. Add --write rdf FILE.")
    if transform_from_arguments(args) and not any(output.quantity in TRANSFORMABLE for output in outputs):
        raise InputError(
            f"--q-range, --lorch and --qdamp apply to {', '.join(TRANSFORMABLE)}, and none is written. "
            "Add -o with a .gr file, or --write pdf FILE."
        )
    if args.temperature is not None:
        positive(args.temperature, "--temperature", "kelvin")
        if not getattr(args, "finite_size", True):
            raise InputError("--temperature gives the compressibility, which needs --finite-size.")


def check_nothing_is_overwritten(paths: Iterable[str], args: Namespace) -> None:
    """With the command's other files: its inputs, its tables of lengths, and its checkpoint."""
    tables = [text.partition("=")[2] for text in getattr(args, "length", None) or []]
    checkpoint = [args.checkpoint] if getattr(args, "checkpoint", None) else []
    check_distinct([*paths, *checkpoint], filter(None, [*getattr(args, "files", []), *tables]))


def check_distinct(outputs: Iterable[str], inputs: Iterable[str]) -> None:
    """Refuse to write one file twice, or over an input, under whatever name."""
    taken = dict.fromkeys(map(_identity, inputs), "is an input")
    for path in outputs:
        if (identity := _identity(path)) in taken:
            raise InputError(f"Cannot write {path}: it {taken[identity]}. Choose another name.")
        taken[identity] = "is named as an output twice"


def write_outputs(result: Result, args: Namespace, told: Collection[str] = ()) -> None:
    """Warn of doubts not yet `told`, write every file that can be written, and then raise for the rest."""
    from .._output.files import save
    from .._output.text import as_columns, one_line

    failures = []
    outputs, smearing = _outputs(args), smearing_from_arguments(args, per_angstrom(1.0, args))
    axis = Axis.of(args.against, args.wavelength, args.q_unit)
    try:
        result = result._without(args.without) if args.without else result
        result = result if args.concentration is None else result.at_concentration(args.concentration)
    except InputError as error:
        # The sums are still worth keeping: `csa export` can finish the job.
        failures.append(str(error))
        outputs = [output for output in outputs if output.quantity is None]
    result._warned(but=told)
    for output in outputs:
        request = Request(
            output.quantity or "",
            smearing if output.axis == "q" else None,
            args.r_step if output.axis == "r" else None,
            transform_from_arguments(args) if output.quantity in TRANSFORMABLE else None,
            None if output.axis == "r" else axis,
            args.log,
        )
        try:
            if output.path is None:
                print(as_columns(tabulate(result._data, request)), end="")
            else:
                save(result._data, output.path, request)
                print(one_line(f"Wrote {output.path} ({output.quantity or 'the whole result'})"))
        except InputError as error:
            failures.append(str(error))
    prefix = "# " * any(output.path is None for output in outputs)
    try:
        for line in findings(result, args.temperature, axis, any(output.axis == "q" for output in outputs)):
            print(one_line(prefix + line))
    except InputError as error:
        failures.append(str(error))
    if failures:
        raise InputError("\n".join(dict.fromkeys(failures)))


def _outputs(args: Namespace) -> list[_Output]:
    if args.quantity:
        look_up(args.quantity)
    if args.plot:
        format_of(args.plot, among=("image",))
    paths = [*(args.output or []), *([] if args.plot is None else [args.plot])]
    further = [*(args.write or []), *[(PEAKS, args.peaks)] * (args.peaks is not None)]
    for name, path in further:
        if name == PEAKS:
            format_of(path, PEAK_FORMATS)
    if not paths and not further:
        return [_Output(None, args.quantity or "intensity")]
    # A format with fixed content, such as .npz or .gr, keeps it if another file takes the quantity.
    outputs = [
        _Output(path, chosen_quantity(path, args.quantity if args.quantity in quantities_of(path) else None))
        for path in paths
    ]
    if args.quantity and all(output.quantity != args.quantity for output in outputs):
        raise InputError(f"No file takes --quantity {args.quantity}. Add -o with a .dat or .csv, or --plot.")
    return outputs + [
        _Output(path, name if name == PEAKS else chosen_quantity(path, name)) for name, path in further
    ]


def check_against_run(args: Namespace, sample: str, has_distances: bool) -> None:
    """Refuse outputs that the run will not give."""
    quantities = {output.quantity for output in _outputs(args)}
    for quantity in sorted(QUANTITIES.keys() & quantities):
        check_meaning(quantity, sample)
    if PEAKS in quantities and sample != "powder":
        raise InputError("Only a powder pattern has a table of peaks. Use csa powder.")
    if sample in ("solute", "particle") and args.concentration is None:
        for path in filter(None, (output.path for output in _outputs(args))):
            check_units(path, "electrons^2", LengthUnit.ANGSTROM)
    transformed = TRANSFORMABLE if transform_from_arguments(args) else ("pdf-transform",)
    for quantity in QUANTITIES.keys() & quantities - {*transformed, "distance-distribution"}:
        if QUANTITIES[quantity].axis == "r" and not has_distances:
            raise InputError(
                f"{quantity} needs pair distances. Use csa run with --method cs and a pair engine, or "
                "--method ft. For total scattering, pdf-transform and --q-range 0: work with any method."
            )
    groups = [text.partition("=")[0].strip() for text in args.group or []]
    groups += ["solute", "solvent", "solute-rest", "solvent-rest"] * (sample == "solute")
    if "by-group" in quantities and not groups:
        raise InputError("by-group needs named groups. Define them with --group.")
    for name in args.without or []:
        if name not in groups:
            raise InputError(f"--without {name} names no group. Define it with --group.")


def _identity(path: str) -> object:
    try:
        status = as_path(path).stat()
    except OSError:
        return os.path.normcase(os.path.realpath(as_path(path)))
    return status.st_dev, status.st_ino
