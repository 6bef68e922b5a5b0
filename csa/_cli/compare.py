"""`csa compare`: a result against a measured curve."""

from argparse import Namespace
from typing import Any

from .._analysis.quantities import COMPARABLE
from .._base.errors import InputError
from .._compare import compare
from .._output.formats import check_output, format_of
from .export import stored_result
from .outputs import add_smearing_arguments, check_distinct, parse_q_range, smearing_from_arguments
from .probes import add_probe_arguments, names_a_probe

_POOR_R_FACTOR = 0.5


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "compare",
        help="lay a result over a measured curve",
        description="Lay a result over a measured curve, and report R, the rms difference and chi-squared. "
        "The stored probe is kept unless a probe option is given.",
    )
    add = parser.add_argument
    add("result", metavar="RESULT", help="a .npz, .dat or .csv file from csa")
    add("measured", metavar="MEASURED", help="a text file with columns q, intensity and optionally error")
    add("--quantity", choices=COMPARABLE, help="what was measured (default: intensity)")
    add("--columns", metavar="Q,I[,DI[,DQ]]", help="the measured file's columns, counted from 1")
    add("--q-unit", choices=("1/A", "1/nm", "2theta"), help="default: what the header says, or else 1/A")
    add("--wavelength", type=float, metavar="A", help="for 2theta")
    add("--q-range", metavar="LOW:HIGH", help="in 1/A (default: all that both cover above q_min)")
    add("--fit-scale", action="store_true", help="fit a factor")
    add("--fit-background", action="store_true", help="fit a constant")
    add("-o", "--output", metavar="FILE", help="write both curves and the residuals: .dat or .csv")
    add("--plot", metavar="FILE", help=".png, .pdf or .svg")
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
        result = stored_result(result, args)._warned()
    comparison = compare(
        result,
        args.measured,
        quantity=args.quantity,
        columns=_columns(args.columns),
        q_unit=args.q_unit,
        wavelength=args.wavelength,
        q_range=parse_q_range(args.q_range),
        smearing=smearing_from_arguments(args),
        fit_scale=args.fit_scale,
        fit_background=args.fit_background,
    )
    print(comparison)
    if comparison.r_factor > _POOR_R_FACTOR and not args.fit_scale:
        print(
            "The curves are far apart. Check --quantity and --q-unit; for arbitrary units, add --fit-scale."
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
