"""Nothing aborts Python, deadlocks, or runs on after its budget is spent."""

import multiprocessing
import subprocess
import sys
import threading
from pathlib import Path

import flint
import pytest
from marks import needs_linux

import exactcoal as ec
from exactcoal._arithmetic.domains import Balls
from exactcoal._support import budget

CAPPED = """
import math, random, resource, sympy, exactcoal as ec
resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30, 3 * 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (100, 100))
N, m = sympy.symbols("N m", positive=True)
"""

QUANTILES = """
from fractions import Fraction as F

def random_law(draw):
    epochs, start = [], 0
    for last in [False] * draw.randint(1, 3) + [True]:
        rate = draw.choice([1, 5] if last else [0, 0, 3])
        epochs.append((start, ec.Structured([1, 2], [[0, rate], [0, 0]])))
        start += draw.choice([F(1, 1000), 1, 30])
    return ec.solve(ec.Epochs(epochs), [ec.Sample(1, 0), ec.Sample(1, 1, draw.choice([0, 0, 2]))]).tmrca

for seed in range(12):
    law = random_law(draw := random.Random(seed))
    for p in (draw.random(), draw.choice([1e-40, 1e-8]), 1 - 2**-30):
        x = law.numeric().icdf(p)
        low, high = ((F(x) + F(math.nextafter(x, way))) / 2 for way in (0, math.inf))
        assert law.numeric(60).cdf(low) <= sympy.Rational(p) <= law.numeric(60).cdf(high), (seed, p)
split = ec.Epochs([(0, ec.Structured([1, 1], [[0, 0], [0, 0]])), (1, ec.Kingman())])
assert ec.solve(split, (1, 1)).numeric().tmrca.icdf(0.2) == 1.2231435513142097
paused = ec.Epochs([(0, ec.Kingman()), (1, ec.ContinuousModel(lambda n, k: 0))])
assert ec.solve(paused, 2).numeric().tmrca.icdf([0.5, 0.7]).tolist() == [math.log(2), math.inf]
assert ec.solve(ec.Kingman(), ec.Sample(1, time=3)).numeric().tmrca.icdf([0, 0.5, 1]).tolist() == [3, 3, 3]
"""

UNLIMITED = """
def solve(model, n0):
    return ec.solve(model, n0, budget=None)

for call in [
    lambda: solve(ec.Kingman(N**10**12 + 1), 3).tmrca.mean(),
    lambda: solve(ec.WrightFisher(N**10**12), 3).tmrca.mean(),
    lambda: solve(ec.Kingman((N + m + 1) ** 10**5 + 1), 3).tmrca.mean(),
    lambda: solve(ec.Kingman(), 3).tmrca.transform(N**10**12),
    lambda: ec.expansion(1 / (N**10**12 + 1), N),
    lambda: solve(ec.WrightFisher(1000), 5).probability(2, 10**12),
    lambda: solve(ec.WrightFisher(N), 5).probability(2, 10**12),
    lambda: solve(ec.Epochs([(0, ec.WrightFisher(9)), (10**12, ec.WrightFisher(5))]), 3).tmrca.transform(2),
    lambda: solve(ec.Kingman(), 5).numeric(10**12),
    lambda: solve(ec.Kingman(), 5).tmrca.moment(10**12),
    lambda: solve(ec.Kingman(), 10**12).tmrca.mean(),
    lambda: solve(ec.Kingman(), 5).segregating_sites(1).pmf(10**12),
    lambda: solve(ec.Kingman(), 2).numeric().tmrca.cdf(sympy.Float(2) ** -(10**12)),
    lambda: solve(ec.Kingman(ec.ExponentialGrowth(1, 1)), ec.Sample(3, time=10**12)).numeric().tmrca.variance(),
    lambda: ec.simulate(ec.Kingman(), 5, paths=10**13, budget=None),
]:
    try:
        call()
    except ec.ExactcoalError:
        continue
    raise SystemExit(f"not refused: line {call.__code__.co_firstlineno}")
"""


@needs_linux
@pytest.mark.parametrize("program", [QUANTILES, UNLIMITED], ids=["quantiles with flat stretches", "no budget"])
def test_under_a_cap_on_memory(program):
    done = subprocess.run([sys.executable, "-c", CAPPED + program], capture_output=True, text=True, cwd=Path.home())
    assert done.returncode == 0, done.stderr[-2000:]


GROWING = ec.Structured([ec.ExponentialGrowth(1, 1), 1], [[0, 1], [1, 0]])


@pytest.mark.parametrize(
    "call",
    [
        lambda: ec.solve(ec.Kingman(), 5).numeric().tmrca.icdf(0.3),
        lambda: ec.solve(ec.WrightFisher(2), 2).numeric().tmrca.cdf(54),
        lambda: ec.solve(GROWING, (1, 1)).numeric().tmrca.cdf(1),
        lambda: ec.solve(GROWING, (1, 1)).numeric().tmrca.mean(),
        lambda: ec.solve(ec.Kingman(), 100).numeric().tmrca.cdf(0.001),
        lambda: ec.simulate(ec.Kingman(), 5),
    ],
)
def test_open_ended_loops_stop_when_their_time_is_spent(call, monkeypatch):
    clock = iter(range(0, 10**9, 1000))
    monkeypatch.setattr(budget, "monotonic", lambda: next(clock))
    with pytest.raises(ec.ExactcoalError, match="has used up the budget"):
        call()


def answer(results):
    results.put((flint.ctx.prec, ec.solve(ec.Kingman(), 2).numeric().tmrca.mean()))


@needs_linux
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_fork_while_another_thread_computes():
    inside, done, precision = threading.Event(), threading.Event(), flint.ctx.prec
    thread = threading.Thread(target=Balls(999).run, args=[lambda _: (inside.set(), done.wait())])
    thread.start()
    inside.wait()
    context = multiprocessing.get_context("fork")
    child = context.Process(target=answer, args=[results := context.Queue()])
    child.start()
    done.set()
    try:
        assert results.get(timeout=60) == (precision, 1)
    finally:
        child.kill()
        thread.join()
