"""Autoregression with random coefficients: x[t] = a[t] + b[t] x[t-1] + noise.

a and b follow random walks. A Kalman filter tracks them, at the speed of greatest likelihood.
"""

import math
from itertools import pairwise

import numpy as np

from ..arrays import Floats

LEAST_POINTS = 6
_SPEEDS = np.logspace(-4, 3, 15)  # The variance of a coefficient's step, over that of the noise.
_VAGUE = 1e8


def drifting_forecast(series: Floats, ahead: int) -> Floats:
    """Probabilities, forecast with the latest coefficients."""
    centre, scale = series.mean(), np.ptp(series) or 1.0
    scaled = (series - centre) / scale
    _, (constant, slope) = min((_filtered(scaled, s) for s in _SPEEDS), key=lambda fit: fit[0])
    values = [series[-1]]
    for _ in range(ahead):
        values.append(min(max(centre + constant * scale + slope * (values[-1] - centre), 0), 1))
    return np.array(values[1:], float)


def _filtered(series: Floats, speed: float) -> tuple[float, Floats]:
    """Minus twice the log-likelihood, with the noise's variance profiled out; and the last a, b."""
    coefficients, spread = np.array([0.0, 1.0]), np.eye(2) * _VAGUE
    squares = logs = 0.0
    for last, value in pairwise(series):
        inputs = np.array([1.0, last])
        spread = spread + speed * np.eye(2)
        pull = spread @ inputs
        variance, surprise = 1 + inputs @ pull, value - inputs @ coefficients
        coefficients = coefficients + pull * surprise / variance
        spread = spread - np.outer(pull, pull) / variance
        squares += surprise**2 / variance
        logs += math.log(variance)
    # Two of the equations go to find the first coefficients.
    return (len(series) - 3) * math.log(max(squares, 1e-300)) + logs, coefficients
