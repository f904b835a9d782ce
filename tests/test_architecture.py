"""Data flows one way: text, tree, model, values, rendering."""

import ast
import tomllib

import pytest

from support import ROOT

BASE = {"diagnostics", "limits", "progress"}
MAY_IMPORT = {
    "syntax": set(),
    "model": set(),
    "analysis": {"model"},
    "formats": {"model", "syntax"},
    "compiler": {"syntax", "model", "formats", "analysis"},
    "interpreter": {"syntax", "model", "formats", "analysis", "compiler"},
    "render": {"syntax", "model", "analysis"},
    "views": {
        "syntax",
        "model",
        "formats",
        "analysis",
        "compiler",
        "interpreter",
        "render",
        "worker",
    },
}
SOURCES = {
    path.relative_to(ROOT / "dsl"): ast.parse(path.read_text("utf-8"))
    for path in (ROOT / "dsl").rglob("*.py")
}


def imports(path):
    """The layers and the outside packages that a file imports."""
    for node in ast.walk(SOURCES[path]):
        if isinstance(node, ast.Import):
            yield from (("outside", alias.name.partition(".")[0]) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names = [node.module] if node.module else [alias.name for alias in node.names]
            if node.level in (0, len(path.parts)):
                yield from (
                    ("layer" if node.level else "outside", n.partition(".")[0]) for n in names
                )


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(layer):
    allowed = MAY_IMPORT[layer] | BASE | {layer, "__version__"}
    files = [path for path in SOURCES if path.parts[0] == layer]
    assert files
    assert [
        (str(p), n) for p in files for kind, n in imports(p) if kind == "layer" and n not in allowed
    ] == []


@pytest.mark.parametrize(
    ("package", "layers"),
    [("lark", {"syntax"}), ("click", {"cli"}), ("relspec", set()), ("dsl", set())],
)
def test_a_library_stays_in_its_layer(package, layers):
    assert {path.parts[0] for path in SOURCES if ("outside", package) in imports(path)} == layers


def test_only_the_command_prints_or_exits_and_nothing_runs_text_as_code():
    for path, module in SOURCES.items():
        called = {ast.unparse(node.func) for node in ast.walk(module) if isinstance(node, ast.Call)}
        barred = {"eval", "exec"} | (set() if path.parts[0] == "cli" else {"print", "sys.exit"})
        assert not called & barred, path


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    found = {".".join(("relspec", *path.parts[:-1])) for path in SOURCES}
    assert set(listed["packages"]) == found | set(listed["package-dir"])
