"""Networks."""

from typing import Annotated, Any

from ...compiler.functions import Call
from ...compiler.kinds import Anything, Slot, instance_of, mismatch, spread
from ...diagnostics import did_you_mean, error, listing
from ...model.formula import Declared, Formula, Gate
from ...model.network import Network
from . import builtin

AnyNetwork = Annotated[Network, instance_of(Network, "a network", "declare one with `network`")]


@builtin("gate")
def connected(call: Call, network: AnyNetwork, *terminals: Anything) -> Formula:
    """Holds while the first node named reaches all the others; with none named, all reach all."""
    from ...analysis.network.connected import Connected

    named = list(spread(list(terminals)))
    if terminals and len(named) < 2:
        hint = "name two or more, or none for all the nodes"
        raise error("length", "`connected` needs more than one node", hint=hint)
    index = _index(network)
    formula = Connected.of(network, list(dict.fromkeys(_find(network, index, n) for n in named)))
    if len(named) != 2 and any(link.one_way for link in network.links):
        who = "the first node reaches each other" if named else "every node reaches every other"
        call.note(f"over one-way links, `connected` means that {who}")
    if not formula.is_possible():
        call.warn(
            "never-connected",
            "these nodes are not connected even when everything works",
            hint="check the spelling of the nodes, and the direction of one-way links",
        )
    # In a fault it keeps its meaning, so that `not connected(…)` is the loss of the connection.
    return Gate("and", (formula,), fault=True) if call.in_fault else formula


def _index(network: Network) -> dict[Any, list[int]]:
    """Nodes by text (name, label or id), by number (id) and by their component."""
    index: dict[Any, list[int]] = {}
    for position, node in enumerate(network.nodes):
        for key in {node.name, node.label, node.id, ("id", node.id), node.works} - {None}:
            index.setdefault(key, []).append(position)
    return index


def _find(network: Network, index: dict[Any, list[int]], value: Any) -> int:
    from ...compiler.sections.network import node_key

    text = value.name if isinstance(value, Declared) else node_key(value)
    if text is None:
        hint = "name a node by its label in quotes, or by its id"
        raise mismatch(value, Slot("`connected`", ""), "nodes", hint)
    found = index.get(value if isinstance(value, str | Declared) else ("id", text), [])
    name = network.origin.name
    if not found:
        known = [node.name for node in network.nodes]
        hint = did_you_mean(text, known) or f"its nodes are {listing(known)}"
        raise error("unknown-name", f"network `{name}` has no node `{text}`", hint=hint)
    if found[1:]:
        nodes = [network.nodes[position] for position in found]
        ids = listing(n.id if n.id.isdecimal() else f'"{n.id}"' for n in nodes)
        title = f"`{text}` could be any of {len(found)} nodes of `{name}`"
        raise error("ambiguous-name", title, hint=f"name it by its id: {ids}")
    return found[0]
