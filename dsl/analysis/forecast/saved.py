"""A forecaster as plain numbers and lists, and back."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from ... import limits
from ..arrays import Floats
from .fitting import Design
from .forecaster import Forecaster


def to_data(forecaster: Forecaster) -> dict[str, Any]:
    return {name: np.asarray(value).tolist() for name, value in asdict(forecaster).items()}


def from_data(data: Mapping[str, Any]) -> Forecaster:
    """Raises `ValueError` with the name of the first entry that is missing or does not fit."""

    def whole(name: str, least: int, most: int) -> int:
        value = data.get(name)
        if type(value) is not int or not least <= value <= most:
            raise ValueError(name)
        return value

    def array(name: str, *shape: int) -> Floats:
        """A size of -1 is free."""
        try:
            values = np.array(data[name], dtype=float)
        except (KeyError, TypeError, ValueError, OverflowError):
            raise ValueError(name) from None
        if name == "centres" and values.shape == (0,):
            return np.zeros((0, shape[1]))
        fits = values.ndim == len(shape) and all(
            size == wanted or (wanted == -1 and 0 < size <= limits.FORECAST_TERMS)
            for size, wanted in zip(values.shape, shape, strict=True)
        )
        if not fits or not np.isfinite(values).all():
            raise ValueError(name)
        if name in ("scales", "width") and (values <= 0).any():
            raise ValueError(name)
        return values

    order, degree = (
        whole("order", 0, limits.FORECAST_TERMS),
        whole("degree", 1, limits.FORECAST_TERMS),
    )
    offsets = array("offsets", -1)
    count = len(offsets)
    centres = array("centres", -1, order * count)
    terms = Design(order, degree, len(centres)).terms(order, count)
    if terms > limits.FORECAST_TERMS:
        raise ValueError("order")
    return Forecaster(
        order,
        degree,
        offsets,
        array("scales", count),
        centres,
        float(array("width")),
        array("weights", terms, count),
        array("noise", count, count),
        array("leverage", terms, -1),
        whole("freedom", 1, 10**12),
    )
