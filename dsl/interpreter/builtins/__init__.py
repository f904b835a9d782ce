"""The one table of built-in functions. Each module here declares those of one topic.

They are all imported at start-up, so each imports its heavy analysis inside its functions.
"""

import math
import pkgutil
from collections.abc import Callable, Mapping
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

from ...compiler.functions import Builtin, Role
from ...model.laws import Unknown

_F = TypeVar("_F", bound=Callable[..., Any])
_TABLE: dict[str, Builtin] = {}
CONSTANTS: Mapping[str, Any] = {"true": True, "false": False, "inf": math.inf, "unknown": Unknown()}


def builtin(
    role: Role = "plain", *, name: str | None = None, power: int | None = None
) -> Callable[[_F], _F]:
    """Declares `function(call, arguments…)`. The docstring's first paragraph is its help."""

    def declare(function: _F) -> _F:
        key = name or function.__name__.rstrip("_")
        assert key not in _TABLE, f"`{key}` is declared twice"
        _TABLE[key] = Builtin(key, function, role, power)
        return function

    return declare


@cache
def table() -> Mapping[str, Builtin]:
    for module in pkgutil.iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
    return _TABLE
