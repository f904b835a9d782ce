"""What every law has in common. The mathematics of each is in `analysis.lifetime`."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from .numbers import Quantity, in_round_unit, is_number, spell, spell_written
from .values import Uncertain, Value


class Law(Value):
    """How a part fails. `fields` are its arguments, as the language spells them."""

    __slots__ = ()
    noun: ClassVar[str] = "a law"
    as_item: ClassVar[str] = "make a part with it first: `component part = {0}`"

    @property
    def name(self) -> str:
        return type(self).__name__.lower()

    def arguments(self) -> Mapping[str, Any]:
        """What the call that makes this law is given; `fields` may offer more."""
        return {}

    def fields(self) -> Mapping[str, Any]:
        return self.arguments()

    def describe(self, digits: int = 6) -> str:
        given = self.arguments()
        if self.name in ("works", "fails"):
            return f"{self.name}({', '.join(_spell(v, digits) for v in given.values())})"
        listed = ", ".join(f"{name}: {_spell(value, digits)}" for name, value in given.items())
        return f"{self.name}({listed})" if given else self.name

    def shown(self) -> Any:
        return self.describe()


def _spell(value: Any, digits: int) -> str:
    if isinstance(value, Law | Uncertain):
        return value.describe(digits)
    if isinstance(value, list | tuple):
        return f"[{', '.join(_spell(item, digits) for item in value)}]"
    if isinstance(value, Quantity):
        return spell_written(in_round_unit(value), digits)
    if is_number(value):
        return spell(value, digits)
    return str(value).lower() if isinstance(value, bool) else str(value)


@dataclass(frozen=True)
class Unknown(Law):
    """Nothing is assumed; only evidence can speak of such a part."""


@dataclass(frozen=True, eq=False)
class UncertainLaw(Law):
    """A call of a law with uncertain arguments, to be made once they are chosen."""

    function: str
    given: Mapping[str, Any]
    build: Callable[[Mapping[str, Any]], Law]

    @property
    def name(self) -> str:
        return self.function

    def arguments(self) -> Mapping[str, Any]:
        return self.given

    def items(self) -> Iterator[tuple[str, Any]]:
        """Each argument with its name; a list gives its items, at any depth."""
        waiting = list(self.given.items())
        for name, value in waiting:
            if isinstance(value, list):
                waiting += ((name, item) for item in value)
            else:
                yield name, value

    def unknowns(self) -> Iterator[tuple["UncertainLaw", str, Uncertain]]:
        """Each uncertain number, with the (possibly inner) law and the argument it is given to."""
        for name, item in self.items():
            if isinstance(item, Uncertain):
                yield self, name, item
            elif isinstance(item, UncertainLaw):
                yield from item.unknowns()

    def crisp(self, choose: Callable[[Uncertain], Any]) -> Law:
        def chosen(value: Any) -> Any:
            if isinstance(value, list):
                return [chosen(item) for item in value]
            if isinstance(value, UncertainLaw):
                return value.crisp(choose)
            return choose(value) if isinstance(value, Uncertain) else value

        return self.build({name: chosen(value) for name, value in self.given.items()})
