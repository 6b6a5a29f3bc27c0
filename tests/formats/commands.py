"""Random commands of scrm and mspms, run by the real programs and then checked.

`python tests/formats/commands.py scrm 300` counts the false alarms, and how many planted faults are caught.
"""

import contextlib
import io
import subprocess
import sys
import time
from collections import Counter
from random import Random
from unittest.mock import patch

import msprime.cli

from exactcoal._cli.app import main

TIMES = [0, 0.1, 0.1, 0.2, 0.2, 0.35, 0.5]
"""Few, so that events often share a time, also with a sampling."""


def command(program, seed):
    """The sample size and the options, each a list of words. All demes are joined in the end."""
    random, scrm = Random(f"{program} {seed}"), program == "scrm"
    demes, copies = random.randint(2, 3), random.randint(2, 4)
    counts = Counter(random.choices(range(demes), k=copies))
    first = [["-I", demes, *(counts[i] for i in range(demes)), *random.choice([[], [], [1], [3]])]]
    # mspms takes events in the order of their times alone, and none on all demes beside -es.
    kinds = ["-en", "-eg", "-em", "-ej", "-ej"] + (["-es"] if random.random() < 0.4 else [])
    kinds += ["-eN", "-eG", "-eM", "-ema"] * (scrm or "-es" not in kinds) + ["-eps", "-eI"] * scrm
    timeless, events, present = ["-n", "-g", "-m", "-ma", "-G", *["-M"] * scrm], [], demes

    def values(name, count):
        i, j = random.sample(range(1, count + 1), 2)
        size, rate, growth, share = map(
            random.choice, ([0.2, 0.5, 3], [0, 0.5, 4], [2, 4, "-1e0" if scrm else -1], [0.3, 0.8])
        )
        matrix = [random.choice([0, 1, 4]) if a != b else "x" for a in range(count) for b in range(count)]
        return {
            "n": [i, size], "N": [size], "g": [i, growth], "G": [growth], "m": [i, j, rate], "M": [rate], "j": [i, j],
            "ma": [count] * (name == "-ema" and not scrm) + matrix, "s": [i, share], "ps": [i, j, share],
            "I": [int(deme == i) for deme in range(1, count + 1)],
        }[name.removeprefix("-e").removeprefix("-")]  # fmt: skip

    first += [[name, *values(name, demes)] for name in random.sample(timeless, random.randint(0, 3))]
    for when in sorted(random.choices(TIMES, k=random.randint(1, 5))):
        name = random.choice(kinds)
        if name != "-eI" or copies < 5:
            events.append([name, when, *values(name, present)])
            present, copies = present + (name == "-es"), copies + (name == "-eI")
    events += [["-ej", 0.8, deme, 1] for deme in random.sample(range(2, present + 1), present - 1)]
    events.append(["-en", 0.8, 1, random.choice([0.5, 1])])
    if scrm and present == demes:
        events = _shuffled(events, random)
    output = random.choice([["-T"], ["-t", 3], ["-T", "-t", 3], ["-T", "-t", 3, "-r", 2, 100]])
    output += random.choice([[], ["-L"], ["-oSFS"] if "-t" in output else []]) if scrm else []
    return copies, [output, *first, *events]


def _shuffled(events, random):
    """Those of one time stay in their order."""
    places = {when: random.random() for _, when, *_ in events}
    return sorted(events, key=lambda event: places[event[1]])


def with_a_fault(options, seed):
    """One size or rate is three times what it should be, or one move goes elsewhere."""
    random, changed = Random(seed), [list(option) for option in options]
    fit = [x for x in changed[2:] if x[0] not in ("-eI", "-ma", "-ema") and x[-1] != 0 and (x[0], x[1]) != ("-ej", 0.8)]
    option = random.choice(fit)
    if option[0] == "-ej":
        option[2:] = option[:1:-1]
    else:
        option[-1] = round(1 - option[-1], 1) if option[0] in ("-es", "-eps") else 3 * float(option[-1])
    return changed


def line(program, copies, options, replicates):
    return " ".join(map(str, [program, copies, replicates, *(word for option in options for word in option)]))


def simulate(text, seed=1):
    """What the program prints after its first line."""
    program, *words = f"{text} -seeds {seed + 1} 2 3".split()
    if program == "scrm":
        return subprocess.run([program, *words], capture_output=True, text=True, check=True).stdout.partition("\n")[2]
    with contextlib.redirect_stdout(io.StringIO()) as out:
        msprime.cli.get_mspms_runner(words).run(out)
    return out.getvalue().partition("\n")[2]


def _status(text):
    sys.stdin = io.TextIOWrapper(io.BytesIO(text.encode()))
    with contextlib.redirect_stdout(io.StringIO()) as out:
        try:
            main(["check"])
        except SystemExit as stop:
            return stop.code, out.getvalue()


@patch("exactcoal._checking.sampling.report.diagnose", lambda *_: None)
def survey(program, count, replicates=1000):
    """Without diagnoses, which take most of the time and change no verdict."""
    tally, slowest = Counter(), 0
    for seed in range(1000, 1000 + count):
        copies, options = command(program, seed)
        right, wrong = (line(program, copies, x, replicates) for x in (options, with_a_fault(options, seed)))
        for kind, ran in (("right", right), ("faulty", wrong)):
            output, began = simulate(ran, seed), time.monotonic()
            status, report = _status(f"{right}\n{output}")
            tally[kind, status], slowest = tally[kind, status] + 1, max(slowest, time.monotonic() - began)
            if status != (kind == "faulty"):
                print(
                    f"{kind}, status {status}: {right}",
                    f"  ran {ran}" if kind == "faulty" else report,
                    sep="\n",
                    flush=True,
                )
    print(", ".join(f"{kind} with status {status}: {n}" for (kind, status), n in sorted(tally.items())))
    print(f"slowest check: {slowest:.1f} s")


if __name__ == "__main__":
    survey(sys.argv[1], int(sys.argv[2]))
