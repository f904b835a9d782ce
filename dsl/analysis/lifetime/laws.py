"""The plain laws. Each gives both tails directly, so that neither loses its digits."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...model.numbers import Probability, hours, per_hour
from ..arrays import Chances, Floats
from .moment import Behaviour, Moment

# Cumulative hazards and normal scores from "barely begun" to "beyond the smallest float".
_HAZARDS = np.array([1e-9, 1e-3, 0.1, 1, 5, 40, 750])
_SCORES = np.array([-6, -3, -1, 0, 1, 3, 8, 39])
_ROOT_TAU = math.sqrt(math.tau)
quietly = np.errstate(divide="ignore", over="ignore", invalid="ignore")


@dataclass(frozen=True)
class Fixed(Behaviour):
    up: float
    down: float
    written: str = field(default="works", compare=False)

    @property
    def name(self) -> str:
        return self.written

    def arguments(self) -> Mapping[str, Any]:
        if self.written == "works":
            return {"p": Probability(self.up, self.down)}
        return {"q": Probability(self.down, self.up)}

    def state(self, moment: Moment) -> Chances:
        return Chances(np.full(len(moment.times), self.up), np.full(len(moment.times), self.down))

    def flow(self, moment: Moment) -> Floats:
        return np.zeros(len(moment.times))


class Lifetime(Behaviour):
    """The distribution of a time to failure, with no repair."""

    def survival(self, times: Floats) -> Chances:
        raise NotImplementedError

    def density(self, times: Floats) -> Floats:
        raise NotImplementedError

    def mean(self) -> float:
        raise NotImplementedError

    def state(self, moment: Moment) -> Chances:
        return self.survival(moment.times)

    def flow(self, moment: Moment) -> Floats:
        return self.density(moment.times)


def from_hazard(cumulative: Floats) -> Chances:
    return Chances(np.exp(-cumulative), 0.0 - np.expm1(-cumulative))


@dataclass(frozen=True)
class Exponential(Lifetime):
    rate: float
    written: str = field(default="rate", compare=False)

    def arguments(self) -> Mapping[str, Any]:
        return {self.written: self.fields()[self.written]}

    def fields(self) -> Mapping[str, Any]:
        return {"rate": per_hour(self.rate), "mttf": hours(self.mean())}

    @quietly
    def survival(self, times: Floats) -> Chances:
        return from_hazard(self.rate * times if self.rate else np.zeros_like(times))

    def density(self, times: Floats) -> Floats:
        return self.rate * self.survival(times).up

    def mean(self) -> float:
        return 1 / self.rate if self.rate else math.inf

    @quietly
    def marks(self) -> Iterable[float]:
        return _HAZARDS / self.rate if self.rate else ()


@dataclass(frozen=True)
class Weibull(Lifetime):
    shape: float
    scale: float
    location: float = 0.0

    def arguments(self) -> Mapping[str, Any]:
        location = {"location": hours(self.location)} if self.location else {}
        return {"shape": self.shape, "scale": hours(self.scale), **location}

    def fields(self) -> Mapping[str, Any]:
        return {**self.arguments(), "location": hours(self.location)}

    @quietly
    def survival(self, times: Floats) -> Chances:
        return from_hazard((np.maximum(times - self.location, 0) / self.scale) ** self.shape)

    @quietly
    def density(self, times: Floats) -> Floats:
        x = (times - self.location) / self.scale
        up = self.survival(times).up
        return np.where(
            (x >= 0) & (up > 0), self.shape / self.scale * x ** (self.shape - 1) * up, 0
        )

    def mean(self) -> float:
        order = 1 + 1 / self.shape
        return self.location + self.scale * math.gamma(order) if order < 171 else math.inf

    @quietly
    def marks(self) -> Iterable[float]:
        return [self.location, *(self.location + self.scale * _HAZARDS ** (1 / self.shape))]


@dataclass(frozen=True)
class Rayleigh(Lifetime):
    sigma: float

    @property
    def _weibull(self) -> Weibull:
        return Weibull(2, self.sigma * math.sqrt(2))

    def arguments(self) -> Mapping[str, Any]:
        return {"sigma": hours(self.sigma)}

    def survival(self, times: Floats) -> Chances:
        return self._weibull.survival(times)

    def density(self, times: Floats) -> Floats:
        return self._weibull.density(times)

    def mean(self) -> float:
        return self._weibull.mean()

    def marks(self) -> Iterable[float]:
        return self._weibull.marks()


def normal_tail(z: Floats) -> Floats:
    """P(Z > z). `math.erfc` spares a plain model the import of scipy."""
    values = np.fromiter(map(math.erfc, (z / math.sqrt(2)).ravel().tolist()), float, z.size)
    return np.asarray(values.reshape(z.shape) / 2)


def _bell(z: Floats) -> Floats:
    result: Floats = np.exp(-z * z / 2) / _ROOT_TAU
    return result


@dataclass(frozen=True)
class Lognormal(Lifetime):
    median: float
    sigma: float

    def arguments(self) -> Mapping[str, Any]:
        return {"median": hours(self.median), "sigma": self.sigma}

    @quietly
    def survival(self, times: Floats) -> Chances:
        z = np.log(times / self.median) / self.sigma
        return Chances(normal_tail(z), normal_tail(-z))

    @quietly
    def density(self, times: Floats) -> Floats:
        bell = _bell(np.log(times / self.median) / self.sigma)
        return np.where(bell > 0, bell / (times * self.sigma), 0)

    @quietly
    def mean(self) -> float:
        return float(self.median * np.exp(self.sigma * self.sigma / 2))

    @quietly
    def marks(self) -> Iterable[float]:
        return list(self.median * np.exp(self.sigma * _SCORES))


@dataclass(frozen=True)
class Normal(Lifetime):
    """Truncated at 0; `centre` and `sd` are those before truncation."""

    centre: float
    sd: float

    def arguments(self) -> Mapping[str, Any]:
        return {"mean": hours(self.centre), "sd": hours(self.sd)}

    @property
    def _kept(self) -> float:
        return math.erfc(-self.centre / self.sd / math.sqrt(2)) / 2

    @quietly
    def survival(self, times: Floats) -> Chances:
        start = np.array([-self.centre / self.sd])
        z, width = (times - self.centre) / self.sd, times / self.sd
        down = normal_tail(-z) - normal_tail(-start)
        # Just after 0 that difference cancels, so the density is integrated instead.
        near = width * max(1, -start[0]) < 1
        nodes, weights = np.polynomial.legendre.leggauss(12)
        half = width[near, None] / 2
        down[near] = (_bell(start + half * (nodes + 1)) * half) @ weights
        return Chances(np.minimum(normal_tail(z) / self._kept, 1), np.minimum(down / self._kept, 1))

    @quietly
    def density(self, times: Floats) -> Floats:
        return _bell((times - self.centre) / self.sd) / (self.sd * self._kept)

    def mean(self) -> float:
        return self.centre + self.sd * self.sd * float(self.density(np.zeros(1))[0])

    def marks(self) -> Iterable[float]:
        return list(self.centre + self.sd * _SCORES)


@dataclass(frozen=True)
class Gamma(Lifetime):
    shape: float
    scale: float

    def arguments(self) -> Mapping[str, Any]:
        return {"shape": self.shape, "scale": hours(self.scale)}

    @quietly
    def survival(self, times: Floats) -> Chances:
        from scipy.special import gammainc, gammaincc

        x = times / self.scale
        return Chances(np.asarray(gammaincc(self.shape, x)), np.asarray(gammainc(self.shape, x)))

    @quietly
    def density(self, times: Floats) -> Floats:
        from scipy.special import xlogy

        x = times / self.scale
        logarithm = xlogy(self.shape - 1, x) - x - math.lgamma(self.shape)
        return np.where(np.isinf(x), 0, np.exp(logarithm) / self.scale)

    def mean(self) -> float:
        return self.shape * self.scale

    @quietly
    def marks(self) -> Iterable[float]:
        from scipy.special import gammainccinv

        return [*(self.scale * gammainccinv(self.shape, np.exp(-np.minimum(_HAZARDS, 700))))]
