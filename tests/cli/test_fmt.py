import io
import os
import re
import shlex
import sys
from pathlib import Path

import pytest

from support import ROOT

UNTIDY, TIDY = "let  a=1 # é\n", "let a = 1  # é\n"


def test_check_changes_nothing_and_a_rewrite_keeps_the_mode(rel, write):
    untidy, tidy = Path(write("models/a.rel", UNTIDY)), Path(write("models/b.rel", TIDY))
    untidy.chmod(0o640)
    mode, untouched = untidy.stat().st_mode, tidy.stat().st_ino
    assert rel("fmt", "--check", "models")[:2] == (1, "would format models/a.rel\n")
    assert untidy.read_text("utf-8") == UNTIDY
    assert rel("fmt", "models")[:2] == (0, "formatted models/a.rel\n")
    assert (untidy.read_text("utf-8"), untidy.stat().st_mode) == (TIDY, mode)
    assert tidy.stat().st_ino == untouched
    assert sorted(os.listdir("models")) == ["a.rel", "b.rel"]
    assert rel("fmt", "--check", "models")[:2] == (0, "")


@pytest.mark.parametrize("bad", [b"let  a = (1\n", "# насос\n".encode("cp1251"), b"<opsa-mef/>"])
def test_a_bad_file_is_left_alone_and_the_rest_are_formatted(rel, write, bad):
    status, _, err = rel("fmt", write("bad.rel", bad), write("good.rel", UNTIDY))
    assert status == 2
    assert "bad.rel" in err
    assert err.count("error[") == 1
    assert Path("bad.rel").read_bytes() == bad
    assert Path("good.rel").read_text("utf-8") == TIDY


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_come_out_as_utf_8_with_plain_line_ends(rel, write, encoding):
    rel("fmt", write("a.rel", TIDY.replace("\n", "\r\n").encode(encoding)))
    assert Path("a.rel").read_bytes() == TIDY.encode()


@pytest.mark.parametrize(
    ("arguments", "text", "status", "out"),
    [
        (["-"], UNTIDY, 0, TIDY),
        ([], TIDY, 0, TIDY),
        (["--check", "-"], UNTIDY, 1, "would format standard input\n"),
        (["-"], "let = ", 2, ""),
    ],
)
def test_standard_input(rel, monkeypatch, arguments, text, status, out):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    assert rel("fmt", *arguments)[:2] == (status, out)


def test_each_hook_runs_a_command_on_files(rel, write):
    hooks = (ROOT / ".pre-commit-hooks.yaml").read_text("utf-8")
    entries = re.findall(r"entry: rel (.*)", hooks)
    assert len(entries) == 3
    for entry in entries:
        assert rel(*shlex.split(entry), write("good.rel", "assert 1 < 2\n")).status == 0
        assert rel(*shlex.split(entry), write("bad.rel", "assert 1 <\n")).status == 2


def test_the_examples_and_the_library_are_formatted(rel):
    assert rel("fmt", "--check", ROOT / "examples", ROOT / "stdlib")[:2] == (0, "")
