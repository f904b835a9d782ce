"""A log of a million rows, against reading the same file with the csv module."""

import random
import sys

from harness import heading, process, rel, row, scratch

UNITS, FAILURES = 10_000, 990_000
READ = (
    "import csv, sys\nwith open(sys.argv[1], newline='') as file: sum(1 for _ in csv.reader(file))"
)
MODEL = 'log fleet from "fleet.csv"\nshow outlook(fleet, until: 7500 h)\n'


def lines():
    chance = random.Random(1)
    yield "unit,time,event,part,kind\n"
    for _ in range(FAILURES):
        part, share = chance.randrange(16), chance.random()
        time, kind = (share**0.5, "gradual") if part < 4 else (share, "sudden")
        unit = chance.randrange(UNITS)
        yield f"R{unit},{(1500 + unit % 200) * time:.2f},1,part {part},{kind}\n"
    yield from (f"R{unit},{1500 + unit % 200},0,,\n" for unit in range(UNITS))


if __name__ == "__main__":
    with scratch() as write:
        floor = process(sys.executable, "-c", READ, write("fleet.csv", "".join(lines()))).seconds
        run = rel("run", write("fleet.rel", MODEL))
    heading()
    ratio = run.seconds / floor
    case = "`outlook` of a log of a million rows"
    row(case, f"{run.seconds:.1f} s, {ratio:.1f} × the csv module", "5 ×", ratio <= 5)
    row("its memory", f"{run.megabytes:.0f} MB", "1000 MB", run.megabytes < 1000)
