"""A network, with its terminals marked."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from ... import limits
from ...diagnostics import error
from ...model.formula import Declared, Formula, Part
from ...model.network import Network
from .dot import FAINT, FILL, INK, LINE, Line, label, new_graph, wrapped
from .outline import Decor

_TERMINAL = "#b9e0c4"
_MOST_BOXES = 60  # Beyond this, a node is a dot with its name beside it.
_MOST_LINK_TEXTS = 40


def network_diagram(network: Network, terminals: Sequence[int], title: str, decor: Decor) -> Any:
    if max(len(network.nodes), len(network.links) / 2) > limits.DIAGRAM_NODES:
        most = f"{limits.DIAGRAM_NODES:,} nodes and {2 * limits.DIAGRAM_NODES:,} links"
        raise error("limit", f"a network is drawn up to {most}", hint="draw a smaller one")
    small = len(network.nodes) <= _MOST_BOXES
    graph = new_graph(layout="neato", outputorder="edgesfirst", labeljust="l", start="1")
    if small:
        graph.graph_attr.update(overlap="false", splines="true", sep="+8")
    own, marked = set(network.parts.values()), set(terminals)
    common = _Common(network, own, decor)
    for position, node in enumerate(network.nodes):
        is_terminal = position in marked
        size = 11 if small or is_terminal else 7
        lines = wrapped(node.name, 18, size=size, bold=is_terminal)
        fill = "white"
        if node.works:
            lines += common.lines(node.works, "nodes", named=False)
            fill = decor.colour(node.works) or FILL
        coloured = node.works and decor.colour(node.works)
        style = {
            "style": "filled" if node.works else "filled,rounded",
            "fillcolor": _TERMINAL if is_terminal and not coloured else fill,
            "peripheries": "2" if is_terminal else "1",
        }
        if small or is_terminal:
            style |= {"label": label(lines), "height": "0.3", "width": "0.3", "margin": "0.08,0.04"}
        else:
            style |= {"xlabel": label(lines), "height": "0.09", "width": "0.09"}
        graph.node(f"n{position}", **style)
    for link in network.links:
        lines = common.lines(link.works, "links", named=link.works not in own)
        lines = lines if len(network.links) <= _MOST_LINK_TEXTS else []
        style = {
            "color": LINE,
            "penwidth": "1.4",
            "len": "2.2" if lines else "1.2" if small else "0.8",
        }
        if colour := decor.colour(link.works):
            style |= {"color": f"{LINE}:{colour}:{colour}:{colour}:{LINE}", "penwidth": "2"}
        if link.one_way:
            style |= {"dir": "forward", "fillcolor": INK}
        graph.edge(f"n{link.start}", f"n{link.end}", label=label(lines) or None, **style)
    legend = [(_TERMINAL, "terminal (double border)")] * bool(terminals) + [*decor.legend]
    graph.graph_attr["label"] = _key(title, legend, [*common.caption, *decor.caption])
    return graph


class _Common:
    """What most links, or most nodes, have in common is said once, under the picture."""

    def __init__(self, network: Network, own: set[Formula], decor: Decor) -> None:
        self._decor = decor
        self._usual: dict[str, list[str]] = {}
        self.caption = []
        nodes = [node.works for node in network.nodes if node.works]
        for kind, items in (("links", [link.works for link in network.links]), ("nodes", nodes)):
            counts = Counter(tuple(self._facts(item)) for item in items if item in own)
            for facts, count in counts.most_common(1):
                if count > 1:
                    self._usual[kind] = list(facts)
                    which = "All" if count == len(items) else "Unmarked"
                    if kind == "links" and len(items) > _MOST_LINK_TEXTS and count < len(items):
                        which = f"{count} of the {len(items)}"
                    square = "square " * (kind == "nodes")
                    self.caption.append(f"{which} {square}{kind}: {'; '.join(facts)}.")

    def _facts(self, item: Formula) -> list[str]:
        group = self._decor.groups.get(item)
        law = item.law.describe(4) if isinstance(item, Part) else None
        facts = (law, self._decor.figure(item), group and f"common cause: {group}")
        return [fact for fact in facts if fact]

    def lines(self, item: Formula, kind: str, named: bool) -> list[Line]:
        facts = self._facts(item)
        name = item.name if isinstance(item, Declared) else item.describe(2)
        usual = facts == self._usual.get(kind) and not named
        small = [line for fact in facts for line in wrapped(fact, 26, size=8, colour=FAINT)]
        return wrapped(name, size=9) * named + ([] if usual else small)


def _key(title: str, legend: Sequence[tuple[str, str]], caption: Sequence[str]) -> str:
    def text(words: str, **style: Any) -> str:
        return label(wrapped(words, 90, **style), "left")[1:-1]

    rows = ['<td colspan="2" height="12"></td>']
    rows.append(f'<td colspan="2" align="left">{text(title, bold=True)}</td>')
    for colour, meaning in legend:
        swatch = f'<td bgcolor="{colour}" border="1" width="14" height="10" fixedsize="true"></td>'
        rows.append(f'{swatch}<td align="left">{text(meaning, size=9, colour=FAINT)}</td>')
    rows += (f'<td colspan="2" align="left">{text(c, size=9, colour=FAINT)}</td>' for c in caption)
    return f'<<table border="0" cellpadding="0">{"".join(f"<tr>{r}</tr>" for r in rows)}</table>>'
