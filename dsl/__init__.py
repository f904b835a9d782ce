"""relspec: a declarative language for the reliability of systems."""

from .api import Model, load, loads
from .diagnostics import RelError

__all__ = ["Model", "RelError", "load", "loads"]
__version__ = "0.1.0"
