"""Laws."""

from typing import Annotated

from ...analysis.lifetime import laws
from ...compiler.functions import Call
from ...compiler.kinds import Chance, Duration, Positive, Rate, Time, bounded
from ...diagnostics import error
from ...model.laws import Law
from . import builtin

MeanLife = Annotated[float, bounded("a time", 1, lambda x: x > 1e-300, "above 0")]


@builtin("law")
def works(call: Call, p: Chance) -> Law:
    """Works with probability p, whatever the time."""
    return laws.Fixed(float(p), p.complement, "works")


@builtin("law")
def fails(call: Call, q: Chance) -> Law:
    """Has failed with probability q, whatever the time."""
    return laws.Fixed(q.complement, float(q), "fails")


@builtin("law")
def exponential(call: Call, *, rate: Rate | None = None, mttf: MeanLife | None = None) -> Law:
    """A constant failure rate, given as `rate` or as its inverse `mttf`."""
    if rate is not None and mttf is None:
        return laws.Exponential(rate)
    if mttf is not None and rate is None:
        return laws.Exponential(1 / mttf, "mttf")
    raise error(
        "argument",
        "`exponential` needs either `rate:` or `mttf:`",
        hint="write `exponential(rate: 2 per yr)` or `exponential(mttf: 1000 h)`",
    )


@builtin("law")
def weibull(call: Call, shape: Positive, scale: Duration, *, location: Time = 0.0) -> Law:
    """R = exp(-((t - location) / scale)^shape)."""
    return laws.Weibull(shape, scale, location)


@builtin("law")
def rayleigh(call: Call, sigma: Duration) -> Law:
    """R = exp(-t^2 / (2 sigma^2)): a failure rate that grows in step with age."""
    return laws.Rayleigh(sigma)


@builtin("law")
def lognormal(call: Call, median: Duration, sigma: Positive) -> Law:
    """The logarithm of the life is normal, with standard deviation `sigma`."""
    return laws.Lognormal(median, sigma)


@builtin("law")
def normal(call: Call, mean: Time, sd: Duration) -> Law:
    """A normal life, truncated at 0; `mean` and `sd` are those before truncation."""
    return laws.Normal(mean, sd)


@builtin("law")
def gamma(call: Call, shape: Positive, scale: Duration) -> Law:
    """A gamma life, of mean shape times scale."""
    return laws.Gamma(shape, scale)
