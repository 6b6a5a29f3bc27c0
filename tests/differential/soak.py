"""The differential test on fresh seeds, for as long as asked: `make soak MINUTES=30`.

`python tests/differential/soak.py --seed 123` runs one problem again, with every question and every route.
"""

import argparse
import secrets
import sys
import time
import traceback
from collections import Counter
from itertools import count

from comparison import compare


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=0)
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**9), help="the first of consecutive seeds")
    parser.add_argument("--budget", type=float, default=5, help="seconds for one step, beyond which it is refused")
    options = parser.parse_args()
    deadline, total = time.monotonic() + 60 * options.minutes, Counter(problems=0, faults=0)
    for seed in count(options.seed):
        began = time.monotonic()
        try:
            faults, counts = compare(
                seed, budget=options.budget, **({"routes": 4, "patience": 0.3} if options.minutes else {})
            )
        except Exception:
            faults, counts = [traceback.format_exc()], {}
        total.update(counts, problems=1, faults=bool(faults))
        print(
            f"seed {seed}: {'FAULT' if faults else 'clean'} in {time.monotonic() - began:.1f} s",
            *faults,
            sep="\n",
            flush=True,
        )
        if time.monotonic() > deadline:
            break
    print(", ".join(f"{number:,} {name}" for name, number in total.items()))
    sys.exit(bool(total["faults"]))


if __name__ == "__main__":
    main()
