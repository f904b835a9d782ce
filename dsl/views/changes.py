"""Each system that changed, drawn before and after with its changes coloured."""

from collections.abc import Mapping
from textwrap import wrap
from typing import Any

from ..interpreter.comparison.inventory import Entry, Inventory
from ..interpreter.comparison.versions import Comparison
from ..model.formula import CommonCause, Formula, Named, Part, walk
from ..render.change_lines import names_text, witness_lines
from ..render.diagrams.blocks import block_diagram
from ..render.diagrams.faults import fault_tree
from ..render.diagrams.outline import Decor
from ..render.diagrams.stack import stacked

_MOST_SYSTEMS = 4
# Light tints of a palette that readers with a red-green deficiency can tell apart.
_COLOURS = {"added": "#b5e6b0", "removed": "#f5ac8a", "changed": "#9fd0f5", "renamed": "#d9c7ee"}


def changes_diagram(comparison: Comparison) -> Any:
    difference, partner = comparison.difference, comparison.matching.partner
    old, new = comparison.old.inventory, comparison.new.inventory
    marks = _marks(comparison)
    tops = [(partner.get(entry), entry) for entry in _tops(new)]
    pairs = [*tops, *((entry, None) for entry in _tops(old) if entry not in partner)]
    touched = [
        pair
        for pair in pairs
        if not marks.keys().isdisjoint(walk(*(e.value for e in pair if e and _is_drawn(e))))
    ]
    chosen = touched or pairs
    verdicts = {system.name: system for system in difference.systems}
    panels = []
    for before, after in chosen[:_MOST_SYSTEMS]:
        if before and touched and _is_drawn(before):
            panels.append((f"{before.name}, before", _drawn(before, old, marks, [])))
        if after:
            system = verdicts.get(after.name)
            notes = (
                [text for line in witness_lines(system) for text in wrap(line, 110)]
                if system
                else []
            )
            title = f"{after.name}, after" + (f": logic {system.verdict}" if system else "")
            panels.append((title, _drawn(after, new, marks, notes)))
    caption = [] if touched else ["No system or fault has a change to colour."]
    if left := [entry.name for pair in chosen[_MOST_SYSTEMS:] if (entry := pair[1] or pair[0])]:
        caption.append(f"Not drawn: {names_text(left)}.")
    used = set(marks.values()) if touched else set()
    return stacked(
        panels, [(tint, mark) for mark, tint in _COLOURS.items() if mark in used], caption
    )


def _is_drawn(entry: Entry) -> bool:
    return isinstance(entry.value, Formula)


def _tops(inventory: Inventory) -> list[Entry]:
    """The systems and faults that are inside no other; without any, the lone components."""
    entries = {node: e for node, e in inventory.declared.items() if isinstance(node, Formula)}
    inside = {item for node in walk(*entries) for item in node.inputs}
    tops = [entry for node, entry in entries.items() if node not in inside and not entry.nested]
    return [entry for entry in tops if isinstance(entry.value, Named)] or tops


def _marks(comparison: Comparison) -> dict[Formula, str]:
    old, new = comparison.old.inventory.entries, comparison.new.inventory.entries
    difference, partner = comparison.difference, comparison.matching.partner
    found = {new[s.name]: "changed" for s in difference.systems if s.verdict != "equivalent"}
    for change in difference.changes:
        entry = (old if change.change == "removed" else new)[change.name]
        found[entry] = "changed" if change.change == "relabelled" else change.change
    marks: dict[Formula, str] = {}
    for entry, mark in found.items():
        for each in filter(None, (entry, partner.get(entry))):
            if isinstance(each.value, Named | Part) and each.kind != "let":
                marks[each.value] = mark
            elif isinstance(each.value, CommonCause):
                marks = dict.fromkeys(each.value.members, "changed") | marks
    return marks


def _drawn(
    entry: Entry, inventory: Inventory, marks: Mapping[Formula, str], notes: list[str]
) -> Any:
    groups = (e for e in inventory.entries.values() if e.kind == "common_cause")
    decor = Decor(
        figure=marks.get,
        colour=lambda node: _COLOURS.get(marks.get(node, "")),
        groups={member: group.name for group in groups for member in group.value.members},
        caption=notes,
    )
    return (fault_tree if entry.value.is_fault else block_diagram)(entry.value, decor)
