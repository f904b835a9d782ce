"""How large a decision diagram may grow."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ... import limits
from ...diagnostics import RelError, error


class Budget(NamedTuple):
    max_nodes: int = limits.DECISION_NODES
    max_megabytes: int = limits.DECISION_MEGABYTES

    def nodes(self, bytes_each: int) -> int:
        """How many nodes are allowed, when each costs that much memory."""
        return min(self.max_nodes, self.max_megabytes * 1_000_000 // bytes_each)


_in_force = [Budget()]


def current() -> Budget:
    return _in_force[-1]


@contextmanager
def limited(budget: Budget) -> Iterator[None]:
    _in_force.append(budget)
    try:
        yield
    finally:
        _in_force.pop()


def exceeded(nodes: int) -> RelError:
    return error(
        "budget",
        f"the exact answer needs a decision diagram of more than {nodes:,} nodes",
        hint="raise `--max-nodes` and `--max-memory`; for a network, `probability_bounds` may do",
    )
