"""A formula as a networkx graph, which the analyses and the diagrams read."""

from typing import TYPE_CHECKING, Any

import networkx as nx

from .formula import Declared, Formula, Gate, Named, Part, walk

if TYPE_CHECKING:
    Structure = nx.DiGraph[Formula]
else:
    Structure = nx.DiGraph


def structure_graph(root: Formula) -> Structure:
    """Edges lead from a node to its inputs. Nodes iterate inputs first, so the root is last."""
    graph = Structure()
    nodes = walk(root)
    graph.add_nodes_from(nodes)
    graph.add_edges_from((node, item) for node in nodes for item in node.inputs)
    return graph


def directions(graph: Structure) -> dict[Formula, int]:
    """For each node, 1 if its holding can only help the root, -1 if only hinder, else 0."""
    nodes = list(graph)
    found = {nodes[-1]: 1}
    for node in reversed(nodes):
        if inputs := graph.succ[node]:
            passed = found[node] * node.direction()
            for item in inputs:
                found[item] = passed if found.get(item, passed) == passed else 0
    return found


def named_graph(root: Formula) -> "nx.DiGraph[str]":
    """The structure with text for nodes and plain attributes, for use outside the package."""
    structure = structure_graph(root)
    graph: nx.DiGraph[str] = nx.DiGraph(root=root.describe())
    keys: dict[Formula, str] = {}
    for number, node in enumerate(structure, 1):
        attributes = _attributes(node)
        key = node.name if isinstance(node, Declared) else f"{attributes['kind']}#{number}"
        keys[node] = f"{key}#{number}" if key in graph else key
        graph.add_node(keys[node], **attributes)
        for item in node.inputs:
            count = graph.get_edge_data(keys[node], keys[item], {"count": 0})["count"]
            graph.add_edge(keys[node], keys[item], count=count + 1)
    graph.graph["root"] = keys[root]
    return graph


def _attributes(node: Formula) -> dict[str, Any]:
    label = {"label": node.label} if isinstance(node, Declared) and node.label else {}
    if isinstance(node, Part):
        return {"kind": "component", "law": node.law.describe(), **label}
    if isinstance(node, Named):
        return {"kind": node.kind, **label}
    if isinstance(node, Gate):
        return {"kind": node.kind} | ({"k": node.k} if node.kind in ("at_least", "exactly") else {})
    return {"kind": type(node).__name__.lower(), "label": node.describe()}
