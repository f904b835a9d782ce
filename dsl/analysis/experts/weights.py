"""Weights from pairwise comparisons. The work is done on logarithms, where ratios add."""

from collections.abc import Sequence

import numpy as np

from ...model.judgments import Criterion, Matrix
from ..arrays import Floats

METHODS = {
    "geometric": "weights by the geometric mean of each row",
    "eigenvector": "weights by the principal eigenvector",
    "points": "weights by importance points, 100 a / (a + 1)",
}


def peaks(matrix: Matrix) -> Floats:
    """The logarithm of each judgment; of a fuzzy one, the middle of its core."""
    return np.asarray(np.log(matrix.cells[..., 1:3]).mean(axis=2))


def spreading(matrix: Matrix) -> Floats:
    """The pseudo-inverse of the Laplacian of the graph of judgments, but for a constant."""
    judged = matrix.judged.astype(float)
    return np.asarray(np.linalg.inv(np.diag(judged.sum(axis=1)) - judged + 1 / len(judged)))


def fitted(matrix: Matrix) -> Floats:
    """log w, by logarithmic least squares. With no judgment missing it is the mean of a row."""
    return np.asarray(spreading(matrix) @ np.nansum(peaks(matrix), axis=1))


def residuals(matrix: Matrix) -> Floats:
    """log(a_ij w_j / w_i). A missing judgment is filled with w_i / w_j, so it has none."""
    logs = fitted(matrix)
    return np.asarray(np.nan_to_num(peaks(matrix) - logs[:, None] + logs))


def principal(matrix: Matrix) -> tuple[float, Floats]:
    """The largest eigenvalue, and the logarithm of its vector.

    Dividing out the geometric weights first keeps the digits of the smallest.
    """
    values, vectors = np.linalg.eig(np.exp(residuals(matrix)))
    largest = int(np.argmax(values.real))
    return float(values[largest].real), fitted(matrix) + np.log(np.abs(vectors[:, largest]))


def _shares(logs: Floats) -> Floats:
    sizes = np.exp(logs - logs.max())
    return np.asarray(sizes / sizes.sum())


def fuzzy_weights(matrix: Matrix) -> Floats:
    """Buckley's weights, a row of four corners for each item."""
    logs = fitted(matrix)
    filled = np.where(
        matrix.judged[..., None], np.log(matrix.cells), (logs[:, None] - logs)[..., None]
    )
    means = filled.mean(axis=1)
    sizes = np.exp(means - means.max())
    return np.asarray(sizes / sizes.sum(axis=0)[::-1])


def _centroids(corners: Floats) -> Floats:
    """Of trapezoids, each split along a diagonal into two triangles."""
    a, b, c, d = corners.T
    base, top = d - a, c - b
    share = np.divide(top, base + top, out=np.zeros_like(base), where=base + top > 0)
    return np.asarray((1 - share) * (a + b + d) / 3 + share * (b + c + d) / 3)


def weights(matrix: Matrix, method: str) -> Floats:
    """They sum to 1."""
    if method == "eigenvector":
        return _shares(principal(matrix)[1])
    logs = fitted(matrix)
    if method == "points" and len(logs) > 1:
        points = np.exp(-np.logaddexp(0, logs - logs[:, None] - residuals(matrix)))
        np.fill_diagonal(points, 0)
        return np.asarray(points.sum(axis=1) / points.sum())
    if matrix.is_fuzzy:
        centres = _centroids(fuzzy_weights(matrix))
        return np.asarray(centres / centres.sum())
    return _shares(logs)


def treatment(matrix: Matrix, method: str) -> list[str]:
    """What a result must say of the matrix and of its missing and fuzzy cells."""
    notes = list(matrix.notes)
    if not matrix.judged.all():
        notes.append("missing judgments are filled by logarithmic least squares")
    if matrix.is_fuzzy and method == "geometric":
        notes.append("fuzzy judgments by Buckley's method; each weight is a normalised centroid")
    elif matrix.is_fuzzy:
        notes.append("fuzzy judgments are taken at their peaks")
    return notes


def pooled(matrices: Sequence[Matrix], shares: Sequence[float]) -> Floats:
    """Each cell's weighted geometric mean over those who judged it, in the first one's order."""
    total, voices = np.zeros_like(matrices[0].cells), np.zeros_like(matrices[0].cells)
    for matrix, share in zip(matrices, shares, strict=True):
        order = [matrix.items.index(item) for item in matrices[0].items]
        logs = np.log(matrix.cells[np.ix_(order, order)])
        total += share * np.nan_to_num(logs)
        voices += share * ~np.isnan(logs)
    return np.asarray(np.exp(total / np.where(voices > 0, voices, np.nan)))


def synthesis(name: str, children: Sequence[Criterion]) -> Criterion:
    """A criterion whose alternatives weigh the sum, over its children, of weight times share."""
    shares = {
        item: sum(child.weight * child.shares[item] for child in children)
        for item in children[0].shares
    }
    return Criterion(name, 1.0, shares, tuple(children))
