"""Runs every `rel`, `python` and `console` block of the manual beside a copy of the examples."""

import re
import shlex
import shutil

import pytest

import reference_pages
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(rel|python|console)(?: +(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def check_console(rel, text):
    """Each `$ rel …` must print the lines under it, if any; `...` stands for any text."""
    for line, expected in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
        program, *arguments = shlex.split(line, comments=True)
        assert program == "rel"
        status, out, err = rel(*arguments)
        stated = re.search(r"# exit status (\d)", line)
        assert status == (int(stated[1]) if stated else 0), f"{line}\n{out}{err}"
        if expected.strip():
            pattern = ".*".join(map(re.escape, expected.strip().split("...")))
            printed = (text.strip() for text in (out, err + out, out + err))
            assert any(re.fullmatch(pattern, p, re.DOTALL) for p in printed), f"{line}\n{err}{out}"


@pytest.mark.parametrize(
    "page", [p for p in PAGES if FENCE.search(p.read_text("utf-8"))], ids=lambda p: p.stem
)
def test_blocks_run(page, rel, write, tmp_path):
    """A block that opens with ```rel NAME is saved as NAME for the blocks after it, and not run."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    names = {}
    for language, name, text in FENCE.findall(page.read_text("utf-8")):
        if language == "console":
            check_console(rel, text)
        elif language == "python":
            exec(text, names)
        elif name:
            write(name, text)
        else:
            status, out, err = rel("run", write("block.rel", text))
            assert status == 0, text + out + err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("name", reference_pages.PAGES)
def test_a_reference_page_is_up_to_date(name):
    assert (ROOT / "docs" / name).read_text("utf-8") == reference_pages.PAGES[name]()


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
