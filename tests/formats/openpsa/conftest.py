import re
import shutil
import subprocess

import pytest

import relspec


@pytest.fixture
def scram():
    """SCRAM's probability of each top gate, to its six digits. It validates the file too."""
    if not shutil.which("scram"):
        pytest.skip("scram is not installed")

    def solve(path, hours=8760):
        flags = f"--bdd --probability true --ccf true -l 1 --mission-time {hours}".split()
        done = subprocess.run(["scram", *flags, str(path)], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        found = re.findall(
            r'<sum-of-products name="([^"]+)"[^>]* probability="([^"]+)"', done.stdout
        )
        return {name: float(value) for name, value in found}

    return solve


@pytest.fixture
def tree(write):
    """Writes definitions as an Open-PSA file with one fault tree."""

    def write_tree(*definitions, outside="", name="tree.xml"):
        inside = "\n".join(definitions)
        body = f'<define-fault-tree name="t">\n{inside}\n</define-fault-tree>\n{outside}'
        return write(name, f'<?xml version="1.0"?>\n<opsa-mef>\n{body}</opsa-mef>\n')

    return write_tree


@pytest.fixture
def answer(rel):
    """An expression's value, which must be the same after converting to .rel and back."""

    def evaluate(path, expression, back=True):
        assert rel("convert", path, "-o", "there.rel").status == 0
        assert rel("fmt", "--check", "there.rel").status == 0
        paths = [path, "there.rel"]
        if back:
            assert rel("convert", "there.rel", "-o", "back.xml").status == 0
            paths.append("back.xml")
        first, *others = (float(relspec.load(each).evaluate(expression)) for each in paths)
        assert others == pytest.approx([first] * len(others), rel=1e-12, abs=0)
        return first

    return evaluate
