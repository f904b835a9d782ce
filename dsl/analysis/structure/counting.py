"""Distributions of counts. Rows are counts, columns are time points.

Only sums and products of non-negative terms occur, so small tails keep their digits.
"""

import numpy as np

from ..arrays import Floats


def binomial(n: int, up: Floats, down: Floats) -> Floats:
    """P(k of n hold) for k = 0…n, by ratios outward from the mode; factorials would lose digits."""
    if n == 1:
        return np.stack([down, up])
    k = np.arange(n, dtype=float)[:, None]
    with np.errstate(divide="ignore", over="ignore"):
        rise, fall = (n - k) * up, (k + 1) * down
        above = np.cumprod(np.minimum(rise / fall, 1), axis=0)
        below = np.cumprod(np.minimum(fall / rise, 1)[::-1], axis=0)[::-1]
    terms = np.ones((n + 1, len(up)))
    terms[1:] *= above
    terms[:-1] *= below
    result: Floats = terms / terms.sum(axis=0)
    return result


def capped(counts: Floats, cap: int) -> Floats:
    """The last row becomes "`cap` or more"."""
    if len(counts) <= cap + 1:
        return counts
    return np.vstack([counts[:cap], counts[cap:].sum(axis=0)])


def convolve(a: Floats, b: Floats) -> Floats:
    """The distribution of a sum, computed directly: a Fourier transform would lose the tails."""
    if len(a) < len(b):
        a, b = b, a
    total = np.zeros((len(a) + len(b) - 1, a.shape[1]))
    if len(b) <= max(a.shape[1], 4) and len(b) < 40:
        for shift, row in enumerate(b):
            total[shift : shift + len(a)] += a * row
        return total
    for time in range(a.shape[1]):
        x, y = np.flatnonzero(a[:, time]), np.flatnonzero(b[:, time])
        if len(x) and len(y):
            product = np.convolve(a[x[0] : x[-1] + 1, time], b[y[0] : y[-1] + 1, time])
            total[x[0] + y[0] : x[-1] + y[-1] + 1, time] = product
    return total
