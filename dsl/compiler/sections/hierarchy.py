"""`hierarchy`: levels, each with a branching factor and a law or a block."""

from dataclasses import replace

from ... import limits
from ...diagnostics import error
from ...model.formula import Formula, Named, Origin, Part, parts_of, walk
from ...model.graph import directions, structure_graph
from ...model.hierarchy import Hierarchy, Level
from ...syntax import tree
from .. import statements
from ..expressions import Evaluator
from ..kinds import Size
from ..ordering import duplicate
from ..scope import Scope
from ..session import Pending, UnavailableError


def declare(section: tree.Section, evaluator: Evaluator, origin: Origin) -> Hierarchy:
    if section.source:
        title = "a hierarchy is not read from a file"
        raise error("syntax", title, section.source.span, hint="remove `from`, and list its levels")
    entries = [entry for entry in section.body if isinstance(entry, tree.Level)]
    if not entries:
        hint = "add one, such as `level sensor[4] = rayleigh(sigma: 5000 h)`"
        raise error("length", f"hierarchy `{origin.name}` has no level", hint=hint)
    if len(entries) > limits.LEVELS:
        title = f"a hierarchy has at most {limits.LEVELS} levels"
        raise error("limit", title, hint="join levels that do not branch into a block")
    inside = evaluator.within(Scope(evaluator.scope, f"{origin.name}."))
    first: dict[str, tree.Name] = {}
    levels, outputs = [], 1
    for entry in entries:
        name = entry.item.name
        if first.setdefault(name.text, name) is not name:
            raise duplicate(name, first[name.text])
        if level := _level(entry, inside):
            levels.append(level)
            outputs *= level.branching
        if outputs > limits.OUTPUTS:
            title = f"a hierarchy has at most {limits.OUTPUTS:,} outputs"
            raise error("limit", title, entry.item.span, hint="lower a branching factor")
    if len(levels) < len(entries):
        raise UnavailableError
    return Hierarchy(origin, tuple(levels), evaluator.session.groups)


def _level(entry: tree.Level, evaluator: Evaluator) -> Level | None:
    """One element is declared like a component, to stand for them all."""
    item, session = entry.item, evaluator.session
    size = evaluator.need(item.size, Size, "a branching factor") if item.size else None
    if isinstance(evaluator.value(entry.value), list):
        title = "all the elements of a level have one law, but this is a list"
        raise error("type", title, entry.value.span, hint="write unlike branches with blocks")
    single = tree.Component(entry.span, (replace(item, size=None),), entry.value)
    made = statements.declare(single, session, evaluator.scope)[item.name.text]
    if isinstance(made, Pending):
        return None
    if isinstance(made, Part):
        return Level(item.name.text, size, made.law, made.label, item.name.span)
    from ...analysis.hierarchy.assembly import Assembly

    _check_block(made, entry)
    parts = parts_of(made)
    groups = tuple(dict.fromkeys(session.groups[p] for p in parts if p in session.groups))
    for member in (member for group in groups for member in group.members):
        _check_own(member, made, entry)
    laws = tuple(dict.fromkeys(part.law for part in parts))
    return Level(item.name.text, size, Assembly(made, groups), made.label, item.name.span, laws)


def _check_block(block: Named, entry: tree.Level) -> None:
    for node in walk(block):
        if node.own_laws():
            _check_own(node, block, entry)
    signs = directions(structure_graph(block))
    if against := [part for part in parts_of(block) if signs[part] != 1]:
        raise error(
            "not-monotone",
            f"a level's block must not gain by a failure, but `{against[0].name}` is negated",
            entry.value.span,
            hint="write this tree out with blocks instead",
        )


def _check_own(node: Formula, block: Named, entry: tree.Level) -> None:
    if not isinstance(node, Part) or not node.name.startswith(f"{block.name}."):
        raise error(
            "unsupported",
            f"the elements of a level must be independent, but these share `{node.describe()}`",
            entry.value.span,
            hint="put what they share on a level above, or beside the hierarchy in the system",
        )
