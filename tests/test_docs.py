"""The manual's examples run, its links lead somewhere, and its reference is whole."""

import dataclasses
import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer.main

import steadfit as sf
from steadfit.cli.app import build_app

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUN = [
    "README",
    "tutorial-tables",
    "worked-example",
    "tutorial-mt",
    "formulas",
    "families",
    "covariance",
    "diagnostics",
    "inference",
    "weights",
    "saved-models",
    "distances-and-views",
    "large-tables",
]
NEED_PUBLIC_DATA = {"README"}
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if page.stem in RUN], ids=lambda page: page.stem)
def test_the_examples_run_and_print_what_the_page_shows(page, command, tmp_path, request, capsys):
    shutil.copytree(ROOT / "docs" / "data", tmp_path / "docs" / "data")
    if page.stem in NEED_PUBLIC_DATA:
        shared = request.getfixturevalue("shared")
        shutil.copytree(shared / "mt" / "adelaide" / "raw", tmp_path / "raw")
    names, printed, ran = {}, None, 0
    for language, text in BLOCK.findall(page.read_text("utf-8")):
        if language == "text" and printed:
            assert printed.split() == text.split()
        printed = None
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
            printed, ran = capsys.readouterr().out, ran + 1
        for line in text.splitlines() if language == "sh" else ():
            if line.startswith("steadfit "):
                printed = command(*shlex.split(line, comments=True)[1:])
    assert ran


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", BLOCK.sub("", page.read_text("utf-8"))
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings]
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text("utf-8")


def test_the_reference_has_every_public_name_and_flag():
    def flags(command):
        yield from (name for one in command.params for name in one.opts if name.startswith("--"))
        for inner in getattr(command, "commands", {}).values():
            yield from flags(inner)

    members = [
        name
        for kind in (sf.Fit, sf.mt.TransferFunction)
        for name in (*dir(kind), *(one.name for one in dataclasses.fields(kind)))
        if not name.startswith("_")
    ]
    public = [
        *sf.__all__,
        *sf.mt.__all__,
        *sf.plots.__all__,
        *members,
        *flags(typer.main.get_command(build_app())),
    ]
    words = set(re.findall(r"[\w-]+", (ROOT / "docs" / "reference.md").read_text("utf-8")))
    assert set(public) - words == {"--version"}
