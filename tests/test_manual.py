"""The manual's examples run, its links lead somewhere, and its reference is complete."""

import inspect
import os
import re
import shlex
import shutil
from itertools import pairwise
from pathlib import Path

import pytest
import samples

import csa
from csa._cli import build_parser, main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PUBLISHED = ("argon_neutron_yarnell1973.txt", "water_xray_skinner2013.txt", "d2o_neutron_sandals.mint01")


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """A folder with all the samples side by side."""
    files = [*samples.DATA.glob("*/*"), *samples.PENTANAL]
    if external := os.environ.get("CSA_EXTERNAL_DATA"):
        files += [Path(external, "experiment", name) for name in PUBLISHED]
    for file in files:
        if file.is_file():
            shutil.copyfile(file, tmp_path / file.name)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def blocks_of(page, with_published):
    """The examples that need no published data; or all of a page's, if some do."""
    blocks = BLOCK.findall(text_of(page))
    own = [block for block in blocks if not any(name in block[1] for name in PUBLISHED)]
    return own if not with_published else blocks * (own != blocks)


@pytest.mark.parametrize(
    ("page", "with_published"),
    [(page, flag) for page in PAGES for flag in (False, True) if blocks_of(page, flag)],
    ids=lambda value: getattr(value, "name", "published data" if value else "own data"),
)
def test_examples_run_and_warn_only_where_they_say_so(page, with_published, scratch, capsys, request):
    if with_published:
        request.getfixturevalue("external_data")
    namespace = {}
    for language, code in blocks_of(page, with_published):
        if page.name == "tutorial.md":  # its readers skip steps, so each block must run alone
            namespace = {}
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
            continue
        for line in code.splitlines():
            program, *arguments = shlex.split(line, comments=True)
            assert program == "csa"
            status, said = main(arguments), capsys.readouterr().err
            assert (status, bool(said)) == (0, "# warns" in line), line + said
            for flag, name in pairwise(arguments):
                assert flag not in ("-o", "--plot") or (scratch / name).stat().st_size > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#\s]*)#?([^)\s]*)\)", text_of(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings]


def test_the_reference_names_everything_public():
    reference, manual = text_of(ROOT / "docs" / "reference.md"), "".join(map(text_of, PAGES))
    names = [f"`csa.{name}" for name in csa.__all__]
    names += [
        f"`{name}"
        for name in [*vars(csa.Result), *inspect.signature(csa.scattering).parameters]
        if name[0] != "_"
    ]
    assert [name for name in names if name not in reference] == []
    commands = build_parser()._subparsers._group_actions[0].choices.values()
    flags = {
        action.option_strings[0]
        for command in commands
        for action in command._actions
        if action.option_strings
    }
    assert [flag for flag in flags - {"-h"} if flag not in manual] == []
