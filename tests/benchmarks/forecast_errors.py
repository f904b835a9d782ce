"""The tables of docs/forecasts.md: errors on known curves, and the coverage of the intervals."""

from pathlib import Path

import numpy as np
from harness import heading

import relspec
from relspec.analysis.forecast.assessment import forecast
from relspec.analysis.forecast.fitting import Design

EXAMPLES = Path(__file__).parents[2] / "examples"
SERIES = (
    ("printers", "printers.rel", 1, 10, 24),
    ("printers", "printers.rel", 1, 10, 150),
    ("sensors", "sensor_forecast.rel", 20, 20, 60),
)
SHARES = np.array([[0.0], [1.0]])


def errors(curve, seen, ahead):
    found = forecast(curve[:seen], ahead, Design(5, neurons=5), limits=SHARES)
    missed = 100 * abs(found.values - curve[seen : seen + ahead]) / np.ptp(curve[: seen + ahead])
    warned = ", warns" * (found.supported < ahead)
    return f"{np.mean(missed**2) ** 0.5:.2g}% / {missed.max():.3g}%{warned}"


def coverage(points, runs=1000):
    rng, hits = np.random.default_rng(0), []
    for _ in range(runs):
        x = [5.0, 5.0]
        for _ in range(points + 60):
            x.append(1 + 0.6 * x[-1] + 0.2 * x[-2] + rng.normal())
        found = forecast(np.array(x[-points - 10 : -10]), 10, Design())
        hits.append((found.low <= x[-10:]) & (x[-10:] <= found.high))
    return np.mean(hits, axis=0)


if __name__ == "__main__":
    heading("series", "15 points", "29 points", "82 points")
    for name, file, first, step, seen in SERIES:
        times = f"range({first} h, {first + step * (seen + 82)} h, step: {step} h)"
        curve = np.array(
            relspec.load(EXAMPLES / file).evaluate(f"unreliability(ready, at: {times})")
        )
        print(
            f"| {name}, {seen} seen | {' | '.join(errors(curve, seen, n) for n in (15, 29, 82))} |"
        )
    print()
    heading("points seen", "1 step ahead", "10 steps ahead")
    for points in (20, 60, 200):
        shares = coverage(points)
        print(f"| {points} | {shares[0]:.0%} | {shares[-1]:.0%} |")
