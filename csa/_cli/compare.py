"""`csa compare`: a result against a measured curve."""

from argparse import BooleanOptionalAction, Namespace
from typing import Any

from .._analysis.transform import Transform
from .._base.errors import InputError
from .._compare import compare
from .._output.formats import check_output, format_of
from .._results.restore import restored
from .outputs import add_smearing_arguments, check_distinct, parse_q_range, smearing_from_arguments
from .probes import add_probe_arguments, names_a_probe, probe_from_arguments

_POOR_R_FACTOR = 0.5


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("compare", help="lay a result over a measured curve")
    add = parser.add_argument
    add("result", metavar="RESULT", help="a .npz, .dat or .csv file from csa")
    add("measured", metavar="MEASURED", help="a curve as text, canSAS XML, NXcanSAS or .xlsx")
    add(
        "--quantity",
        metavar="NAME",
        help="what was measured, such as structure-factor, pdf or rdf:O/O (default: as stated, or intensity)",
    )
    add("--curve", metavar="N", help="which of the file's curves or sheets, by number or name")
    add("--columns", metavar="Q,I[,DI[,DQ]]", help="the measured file's columns, counted from 1")
    add(
        "--q-unit",
        choices=("1/A", "1/nm", "2theta", "A", "nm"),
        help="of the measured axis; A and nm are for r (default: as stated, or else 1/A or A)",
    )
    add("--wavelength", metavar="A", help="for 2theta: in angstrom, or a name such as CuKa")
    add(
        "--polarisation",
        action=BooleanOptionalAction,
        help="for 2theta: whether the X-ray data still hold the polarisation factor (default: for a powder)",
    )
    add(
        "--q-range",
        metavar="LOW:HIGH",
        help="in 1/A (default: all that both cover above q_min); for a function of r, the transform's limits",
    )
    add("--fit-scale", action="store_true", help="fit a factor")
    add("--fit-background", action="store_true", help="fit a constant")
    add("-o", "--output", metavar="FILE", help="write both curves and the residuals: .dat or .csv")
    add("--plot", metavar="FILE", help=".png, .pdf or .svg")
    add = parser.add_argument_group("functions of r").add_argument
    add("--r-range", metavar="LOW:HIGH", help="in angstrom (default: all that both cover)")
    add("--r-step", type=float, metavar="A", help="the width of the simulated bins (default: about 0.02)")
    add("--lorch", action="store_true", help="the measurement was transformed with Lorch's function")
    add("--qdamp", type=float, metavar="X", help="PDFgui's Qdamp, in 1/A")
    add_smearing_arguments(parser)
    add_probe_arguments(parser)
    parser.set_defaults(run=_run)


def _run(args: Namespace) -> None:
    formats = [(args.output, ("columns", "csv")), (args.plot, ("image",))]
    outputs = [(path, among) for path, among in formats if path is not None]
    for path, among in outputs:
        format_of(path, among)
        check_output(path)
    check_distinct([path for path, _ in outputs], [args.result, args.measured])
    result = args.result
    if names_a_probe(args):
        result = restored(result, probe_from_arguments(args))._warned()
    comparison = compare(
        result,
        args.measured,
        quantity=args.quantity,
        curve=args.curve,
        columns=_columns(args.columns),
        q_unit=args.q_unit,
        wavelength=args.wavelength,
        polarisation=args.polarisation,
        q_range=parse_q_range(args.q_range),
        r_range=_r_range(args.r_range),
        r_step=args.r_step,
        transform=Transform(lorch=args.lorch, qdamp=args.qdamp) if args.lorch or args.qdamp else None,
        smearing=smearing_from_arguments(args),
        fit_scale=args.fit_scale,
        fit_background=args.fit_background,
    )
    print(comparison)
    if comparison.r_factor > _POOR_R_FACTOR:
        print(
            "The curves are far apart. Check the file, --quantity and --q-unit"
            + ("; for arbitrary units, add --fit-scale." if comparison.scale == 1 else ".")
        )
    for path, write in ((args.output, comparison.save), (args.plot, comparison.plot)):
        if path is not None:
            write(path)
            print(f"Wrote {path}")


def _columns(text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(number) for number in text.split(",")]
    except ValueError:
        raise InputError(f"Cannot read --columns {text}. Write it as in --columns 1,2,3.") from None


def _r_range(text: str | None) -> tuple[float | None, float | None] | None:
    try:
        return parse_q_range(text)
    except InputError:
        raise InputError(f"Cannot read --r-range {text}. Write it as in 1.5:10, 1.5: or :10.") from None
