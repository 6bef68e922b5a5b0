"""`--help` shows a command's common case on one screen, and `--help-all` shows every option."""

import textwrap
from argparse import Action, ArgumentParser
from typing import Any, NamedTuple

_WIDTH, _FLAG_WIDTH = 80, 24


class Page(NamedTuple):
    usage: str
    common: str
    """The flags that are explained."""
    examples: tuple[str, ...]


PAGES = {
    "run": Page("FILES...", "-o --plot --q --probe --select -b --write", (
        "md.tpr md.xtc -o curve.dat --plot curve.png",
        "-s md.tpr -f md.xtc --isotope H=D --q 0:20:0.05 -o run.npz",
        "dump.lammpstrj --species 1=Ar --write rdf g.dat",
    )),
    "solute": Page("FILES... --solute SELECTION", "--solute -o --plot --q --d2o --shell --concentration", (
        "md.tpr md.xtc --solute protein -o saxs.dat --plot saxs.png",
        "md.tpr md.xtc --solute 'resname SDS' --d2o 0.42 -o sans.npz",
    )),
    "debye": Page("FILES...", "-o --plot --q --each --probe --select", (
        "gold.xyz --q 0:25:0.02 -o curve.dat -o gold.gr",
        "md.tpr md.xtc --each molecule --q-log 0.01:1:100 --plot chain.png",
    )),
    "powder": Page("FILES...", "-o --plot --wavelength --peaks --width --supercell --probe", (
        "NaCl.cif --wavelength CuKa -o NaCl.xy --peaks peaks.dat",
        "XDATCAR --supercell 4 --probe neutron --plot pattern.png",
    )),
    "membrane": Page("FILES... --membrane SELECTION", "--membrane -o --plot --write --axis --d2o", (
        "md.tpr md.xtc --membrane 'resname DPPC' --plot form.png",
        "md.tpr md.xtc --membrane 'resname DPPC' --write profile rho.dat",
    )),
    "pattern": Page("FILES...", "--plot -o --axis --across --q-max --write", (
        "md.tpr md.xtc --plot fibre.png --write across equator.dat",
        "md.tpr md.xtc --axis z --across x -o plane.dat",
    )),
    "inspect": Page("FILES...", "--species --select --cell --length-unit --format", (
        "md.tpr md.xtc",
        "dump.lammpstrj --species 1=O,2=H",
    )),
    "compare": Page("RESULT MEASURED", "--plot -o --fit-scale --fit-background --quantity --q-unit", (
        "run.npz measured.dat --plot fit.png",
        "saxs.npz lysozyme.dat --fit-scale --fit-background",
    )),
    "export": Page("RESULT", "-o --plot --quantity --probe --isotope --d2o", (
        "run.npz --isotope H=D -o heavy.dat",
        "run.npz --quantity structure-factor --q-unit 1/nm --plot s.png",
    )),
    "demo": Page("", "-o --plot", ("", "-o curve.dat --plot curve.pdf")),
}  # fmt: skip


def add_help(parser: ArgumentParser, name: str, summary: str) -> None:
    page = PAGES[name]
    parser.usage = " ".join(filter(None, ["csa", name, page.usage, "[options]"]))
    parser.description = f"{summary[0].upper()}{summary[1:]}."
    examples = "\n".join(["examples:", *(f"  csa {name} {example}".rstrip() for example in page.examples)])

    class Help(Action):
        def __call__(self, *_: Any, **__: Any) -> None:
            print(
                parser.format_help() if self.const else _short(parser, page), examples, sep="\n", flush=True
            )
            parser.exit()

    parser.add_argument("-h", "--help", action=Help, nargs=0, help="show the common options")
    parser.add_argument("--help-all", action=Help, nargs=0, const=True, help="show every option")


def _short(parser: ArgumentParser, page: Page) -> str:
    actions = {flag: action for action in parser._actions for flag in action.option_strings}
    common = [actions[flag] for flag in page.common.split()]
    lines = [f"usage: {parser.usage}", str(parser.description), ""]
    for action in common:
        value = action.metavar or ("NAME" if action.choices else "")
        flag = f"{action.option_strings[0]} {value if isinstance(value, str) else ' '.join(value)}"
        text = str(action.help) % vars(action)
        text = f"{', '.join(action.choices)}; {text}" if action.choices and not action.metavar else text
        wrapped = textwrap.wrap(
            text, _WIDTH - _FLAG_WIDTH, max_lines=2, placeholder=" ...", break_on_hyphens=False
        )
        lines.append(f"  {flag:<{_FLAG_WIDTH - 3}} " + f"\n{'':{_FLAG_WIDTH}}".join(wrapped))
    others = [
        action.option_strings[0]
        for action in parser._actions
        if action.option_strings and action not in common
    ]
    if others := [flag for flag in others if flag not in ("-h", "--help-all")]:
        lines += [
            "",
            *textwrap.wrap(
                f"--help-all explains the rest: {' '.join(others)}", _WIDTH, break_on_hyphens=False
            ),
        ]
    return "\n".join([*lines, ""])
