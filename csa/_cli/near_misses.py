"""The command that was probably meant, for one that cannot be parsed."""

import os
import shlex
from argparse import ArgumentParser
from collections.abc import Mapping, Sequence
from difflib import get_close_matches

_SYNONYMS = {
    **dict.fromkeys(("scattering", "saxs", "sans", "waxs", "liquid", "compute", "calc", "sq", "rdf"), "run"),
    **dict.fromkeys(("protein", "micelle"), "solute"),
    **dict.fromkeys(("particle", "nanoparticle", "cluster"), "debye"),
    **dict.fromkeys(("xrd", "crystal"), "powder"),
    **dict.fromkeys(("bilayer", "lipid"), "membrane"),
    **dict.fromkeys(("fibre", "fiber", "2d"), "pattern"),
    **dict.fromkeys(("info", "check"), "inspect"),
    **dict.fromkeys(("plot", "convert"), "export"),
    "fit": "compare",
}
_CRYSTAL_FILES = (".cif", ".vasp", "poscar", "contcar")


def with_command(argv: Sequence[str], commands: Mapping[str, ArgumentParser]) -> str:
    """For arguments that do not start with a command."""
    first, *rest = argv
    if first in ("help", "version"):
        return _meant([*rest[:1], f"--{first}"])
    if named := [word for word in rest if word in commands]:
        rest.remove(named[0])
        return _meant([named[0], first, *rest])
    if not (first.startswith("-") or "." in first or os.path.exists(first)):
        close = get_close_matches(first.lower(), [*commands, *_SYNONYMS], 1)
        if not close:
            return f"{first!r} is not a command. Use one of {', '.join(commands)}."
        return f"{first!r} is not a command. {_meant([_SYNONYMS.get(close[0], close[0]), *rest])}"
    command = _command_for(argv, commands)
    return f"The command is missing. {_meant([command, *argv])}"


def with_known_flags(
    argv: Sequence[str], unknown: Sequence[str], commands: Mapping[str, ArgumentParser]
) -> str:
    """For a command with arguments that it does not take."""
    said, flags = f"unrecognized arguments: {' '.join(unknown)}", _flags(unknown)
    if not flags:
        return f"{said}. Keep the files together, before the options."
    if (other := _command_for(argv[1:], commands)) != argv[0] and _takes(commands[other], argv[1:]):
        return f"{said}. {_meant([other, *argv[1:]])}"
    known, mended = _known(commands[argv[0]]), {}
    for flag in flags:
        spelled = f"--{flag.lstrip('-').replace('_', '-').lower()}"
        close = get_close_matches(spelled, known, 1, 0.75) or [
            name for name in known if name.startswith(spelled)
        ]
        if not close:
            return f"{said}. See csa {argv[0]} --help."
        mended[flag] = close[0]
    words = (word.partition("=") for word in argv)
    return f"{said}. {_meant([mended.get(name, name) + equals + value for name, equals, value in words])}"


def _command_for(words: Sequence[str], commands: Mapping[str, ArgumentParser]) -> str:
    """The likeliest command, from the files, that takes all of these flags."""
    likeliest = "powder" if any(word.lower().endswith(_CRYSTAL_FILES) for word in words) else "run"
    if words[0].lower().endswith(".npz"):
        likeliest = "compare" if words[1:] and not words[1].startswith("-") else "export"
    return next((name for name in (likeliest, *commands) if _takes(commands[name], words)), likeliest)


def _flags(words: Sequence[str]) -> list[str]:
    return [
        word.partition("=")[0] for word in words if word.startswith("-") and word.lstrip("-")[:1].isalpha()
    ]


def _known(parser: ArgumentParser) -> list[str]:
    return [flag for action in parser._actions for flag in action.option_strings]


def _takes(parser: ArgumentParser, words: Sequence[str]) -> bool:
    return set(_flags(words)) <= set(_known(parser))


def _meant(words: Sequence[str]) -> str:
    return f"Did you mean:\n  {shlex.join(['csa', *words])}"
