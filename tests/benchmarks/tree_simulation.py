"""A fault tree's probability by simulation, sharing no code with the engine or its reader."""

import math
from functools import reduce
from graphlib import TopologicalSorter
from xml.etree import ElementTree

import numpy as np

POOL, BATCH = 1 << 22, 1 << 13  # Words of 64 trials each.


def _pool(rng, probability):
    words = np.zeros(POOL, np.uint64)
    for bit in range(64):
        words[rng.random(POOL) < probability] |= np.uint64(1 << bit)
    return words


def _gate(formula, inputs):
    if formula.tag in ("gate", "basic-event"):
        return inputs[0]
    if formula.tag != "atleast":
        return reduce({"and": np.bitwise_and, "or": np.bitwise_or}[formula.tag], inputs)
    reached = [~np.uint64(0), *[np.uint64(0)] * int(formula.get("min"))]
    for each in inputs:
        reached[1:] = [reached[k] | reached[k - 1] & each for k in range(1, len(reached))]
    return reached[-1]


def simulated(path, top, batches):
    """The share of trials in which `top` occurs, and its standard error."""
    root, rng = ElementTree.parse(path), np.random.default_rng(0)
    gates = {gate.get("name"): gate[0] for gate in root.iter("define-gate")}
    chances = {e.get("name"): float(e[0].get("value")) for e in root.iter("define-basic-event")}
    inputs = {name: [each.get("name") for each in list(f) or [f]] for name, f in gates.items()}
    order = [name for name in TopologicalSorter(inputs).static_order() if name in gates]
    # Fresh random bits would cost far more than the gates: events read a pool at random places.
    pools = {chance: _pool(rng, chance) for chance in sorted(set(chances.values()))}
    hits = 0
    for _ in range(batches):
        starts = zip(chances, rng.integers(POOL - BATCH, size=len(chances)), strict=True)
        states = {name: pools[chances[name]][start : start + BATCH] for name, start in starts}
        for name in order:
            states[name] = _gate(gates[name], [states[each] for each in inputs[name]])
        hits += int(np.bitwise_count(states[top]).sum())
    trials = batches * BATCH * 64
    return hits / trials, math.sqrt(hits * (1 - hits / trials)) / trials
