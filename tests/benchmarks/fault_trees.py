"""The Aralia trees in `REL_CORPUS`, against SCRAM. With `--all`, nus9601 too."""

import csv
import os
import sys
import time
from pathlib import Path

from harness import heading, process, rel, row
from tree_simulation import simulated

import relspec
from relspec.analysis.lifetime.subject import compiled

FOLDER = Path(os.environ["REL_CORPUS"], "aralia")


def scram(path):
    options = ("--bdd", "--probability", "true", "-l", "1", "-o", os.devnull)
    return process("scram", *options, path, repeats=3).seconds


def importance_ratio(path):
    model, times = relspec.load(path), []
    for question in ("P(r1)", "importance(r1).birnbaum") * 2:
        compiled.cache_clear()
        start = time.perf_counter()
        model.evaluate(question)
        times.append(time.perf_counter() - start)
    return min(times[1::2]) / min(times[::2])


def unsolved_by_peers(path):
    start = time.perf_counter()
    exact = relspec.load(path).evaluate("P(r1)")
    measured = f"{exact:.9g} in {time.perf_counter() - start:.0f} s"
    share, spread = simulated(path, "r1", batches=2000)
    target = f"exact; simulation gives {share:.3g} ± {spread:.1g}"
    row(path.stem, measured, target, abs(exact - share) < 4 * spread)


def main():
    with (FOLDER / "expected.csv").open() as file:
        rows = [each for each in csv.DictReader(file) if each["scram_seconds"][0].isdigit()]
    peers = {path: scram(path) for path in (FOLDER / f"{each['tree']}.xml" for each in rows)}
    heading()
    for path, peer in peers.items():
        if peer > 1 or path in sorted(peers, key=peers.get)[-2:]:
            ours = rel("run", path, repeats=5).seconds
            row(path.stem, f"{ours:.2f} s; SCRAM {peer:.2f} s", "faster", ours < peer)
    ours, total = rel("run", *peers).seconds, sum(peers.values())
    measured = f"{ours:.1f} s; SCRAM {total:.1f} s ({ours / total:.2f} ×)"
    row(f"{len(peers)} trees in one run", measured, "0.5 ×", ours <= total / 2)
    took = rel("run", FOLDER / "das9701.xml", repeats=1)
    measured = f"{took.seconds:.0f} s, {took.megabytes:.0f} MB"
    row("das9701", measured, "30 s, 4 GB", took.seconds < 30 and took.megabytes < 4000)
    ratio, worst = max((importance_ratio(path), path.stem) for path in peers)
    measured = f"at most {ratio:.1f} × the probability ({worst})"
    row("importance of all parts, Fussell–Vesely aside", measured, "5 ×", ratio <= 5)
    if "--all" in sys.argv:
        unsolved_by_peers(FOLDER / "nus9601.xml")


if __name__ == "__main__":
    main()
