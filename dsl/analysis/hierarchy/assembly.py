"""A block as the law of a level."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ...model.formula import CommonCause, Named, parts_of
from ...model.laws import Law
from ..arrays import Chances, Floats
from ..lifetime.moment import Behaviour, Moment
from ..lifetime.subject import Subject


@dataclass(frozen=True)
class Assembly(Behaviour):
    """Behaves like `block`, with parts and common causes of its own."""

    block: Named
    groups: tuple[CommonCause, ...]

    @property
    def name(self) -> str:
        return f"block {self.block.block}"

    def inner(self) -> Sequence[Law]:
        return list(dict.fromkeys(part.law for part in parts_of(self.block)))

    def state(self, moment: Moment) -> Chances:
        return self._subject(moment).chances(moment.times, moment.repaired)

    def flow(self, moment: Moment) -> Floats:
        return self._subject(moment).flow(moment.times, moment.repaired)

    def notes(self, repaired: bool) -> Iterable[str]:
        return ["common causes act inside each element of a level"] if self.groups else []

    def _subject(self, moment: Moment) -> Subject:
        return Subject(self.block, self.groups, moment.chosen)
