"""Builds decision diagrams with oxidd, for the modules that have no closed form."""

import tempfile
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ... import limits
from ...diagnostics import error
from .circuit import TRUE, Node
from .flat import FlatDiagram

_T = TypeVar("_T")


def with_deep_stack(work: Callable[[], _T], variables: int) -> _T:
    """oxidd recurses once per variable, which would overflow an ordinary thread's stack."""
    if variables < 500:
        return work()
    result: Future[_T] = Future()

    def run() -> None:
        try:
            result.set_result(work())
        except BaseException as failure:
            result.set_exception(failure)

    usual = threading.stack_size(min(16 + variables // 1000, 255) << 20)
    try:
        threading.Thread(target=run, daemon=True).start()
    finally:
        threading.stack_size(usual)
    return result.result()


def gate_function(manager: Any, node: Node, inputs: list[Any]) -> Any:
    if node.kind == "decision":
        flat = node.detail
        made = [manager.true()]
        rows = zip(*(a[1:].tolist() for a in (flat.variable, flat.high, flat.low)), strict=True)
        for variable, high, low in rows:
            branches = (~made[row >> 1] if row & 1 else made[row >> 1] for row in (high, low))
            made.append(inputs[variable].ite(*branches))
        return ~made[flat.root >> 1] if flat.root & 1 else made[flat.root >> 1]
    inputs.sort(key=lambda function: -(function.node_level() or 0))
    if node.kind == "count":
        low, high = node.detail
        cap = low if high == len(inputs) else high + 1
        at_least = [manager.true()] + [manager.false()] * cap
        for function in inputs:
            for k in range(cap, 0, -1):
                at_least[k] = function.ite(at_least[k - 1], at_least[k])
        return at_least[low] if high == len(inputs) else at_least[low] & ~at_least[high + 1]
    result = inputs[0]
    for function in inputs[1:]:
        result = result & function if node.kind == "and" else result ^ function
    return result


def build(gates: dict[int, Node], variables: Sequence[int]) -> FlatDiagram:
    from oxidd.bcdd import BCDDManager
    from oxidd.util import DDMemoryError

    def work() -> FlatDiagram:
        capacity = 1 << 14
        while True:
            manager = BCDDManager(capacity, capacity >> 2, 1)
            manager.add_vars(len(variables))
            try:
                made = {v: manager.var(i) for i, v in enumerate(variables)} | {TRUE: manager.true()}
                for gate, node in gates.items():
                    inputs = [made[i] if i > 0 else ~made[-i] for i in node.inputs]
                    made[gate] = gate_function(manager, node, inputs)
                return flatten(manager, made[gate])
            except DDMemoryError:
                capacity *= 8
                if capacity > limits.DECISION_NODES:
                    raise error("limit", "too many nodes") from None

    return with_deep_stack(work, len(variables))


def flatten(manager: Any, function: Any) -> FlatDiagram:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "diagram")
        manager.export_dddmp(path, [function], ascii=True)
        head, _, body = path.read_bytes().partition(b".nodes\n")
    header = {line.split()[0]: line.split()[1:] for line in head.splitlines()}
    support = np.array(header[b".ids"], dtype=np.int64)
    table = np.fromstring(body.replace(b"T", b"0").removesuffix(b".end\n"), np.int64, sep=" ")
    _, variable, high, low = table.reshape(-1, 4).T

    def row(reference: Any) -> Any:
        return 2 * (abs(reference) - 1) + (reference < 0)

    variable = support[variable] if len(support) else variable
    return FlatDiagram(variable, row(high), row(low), int(row(int(header[b".rootids"][0]))))
