"""A tree of 10,000 outputs, as whole processes against the import floor."""

from harness import heading, import_floor, rel, row, scratch

MODEL = """
hierarchy campus {
  level core = exponential(rate: 1e-5 per h)
  level hub[10] = weibull(shape: 1.5, scale: 20000 h)
  level switch[20] = exponential(mttf: 50000 h)
  level sensor[50] = rayleigh(sigma: 5000 h)
}
system ready = at_least(7000, campus)
"""
AT_ONE_TIME = """
show outputs(campus, at: 3000 h)
show reliability(ready, at: 3000 h)
show hazard(ready, at: 3000 h)
"""
CASES = (
    ("distribution, readiness and intensity", AT_ONE_TIME, 3),
    ("mttf", "show mttf(ready)", 10),
)

if __name__ == "__main__":
    floor = import_floor()
    heading()
    with scratch() as write:
        for case, questions, target in CASES:
            ratio = rel("run", write("campus.rel", MODEL + questions)).seconds / floor
            row(
                f"10 × 20 × 50 outputs: {case}",
                f"{ratio:.1f} × floor",
                f"{target} ×",
                ratio <= target,
            )
