"""Long work says how far it is; whoever listens decides whether to show it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(eq=False)
class Task:
    title: str
    total: int | None
    done: int = 0

    def advance(self, steps: int = 1) -> None:
        self.done += steps


running: list[Task] = []


@contextmanager
def task(title: str, total: int | None = None) -> Iterator[Task]:
    current = Task(title, total)
    running.append(current)
    try:
        yield current
    finally:
        running.remove(current)
