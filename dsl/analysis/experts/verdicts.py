"""From answers to a linguistic term, by max-min over the questions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model.judgments import Survey
from ..arrays import Floats

_TIE = 1e-9


class Verdict(NamedTuple):
    """`memberships` has a row for each question; `degrees` and `limits` an item for each term."""

    memberships: Floats
    degrees: list[float]
    limits: list[list[str]]
    winners: list[int]


def decide(survey: Survey, answers: Sequence[Sequence[float]]) -> Verdict:
    """The verdict on the mean of these rows of answers."""
    importance, low, high = np.array([question[1:] for question in survey.questions]).T
    places = (len(survey.terms) - 1) * (np.mean(answers, axis=0) - low) / (high - low)
    distances = places[:, None] - np.arange(len(survey.terms))
    # Terms are compared by logarithm, since many questions can take a degree below any float.
    logs = -np.log1p(distances**2) * (importance * len(places))[:, None]
    least = logs.min(axis=0)
    limits = [
        [survey.questions[j].name for j in np.flatnonzero(column <= lowest + _TIE)]
        for column, lowest in zip(logs.T, least, strict=True)
    ]
    winners = np.flatnonzero(least >= least.max() - _TIE).tolist()
    return Verdict(np.exp(logs), np.exp(least).tolist(), limits, winners)
