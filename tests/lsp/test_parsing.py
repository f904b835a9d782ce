import random

from relspec.diagnostics import Source
from relspec.lsp.parsing import reparse
from relspec.syntax import tree
from relspec.syntax.parser import parse
from support import ROOT


def contents(file):
    def plain(node):
        values = (getattr(node, name) for name in node.__match_args__[1:])
        operators = getattr(node, "operators", None)
        return type(node), node.span, [v for v in values if isinstance(v, str | bool)], operators

    nodes = (pair for statement in file.statements for pair in tree.descendants(statement))
    return [(plain(node), depth) for node, depth in nodes], file.comments, file.errors


def test_reusing_statements_changes_nothing():
    chance = random.Random(2)
    for path in sorted(ROOT.glob("examples/[bfpw]*.rel")):
        text = path.read_text("utf-8")
        for _ in range(2):
            source = Source("model", text)
            assert contents(reparse(source)) == contents(parse(source))
            place = chance.randrange(len(text))
            text = text[:place] + chance.choice([*'\n({"#', "\nshow 1\nshow 1\n"]) + text[place:]
