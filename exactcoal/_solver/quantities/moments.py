"""Joint moments of rewards, such as the time and the branch length, through any history."""

from math import comb

from ..._arithmetic.domains import EXACT, Domain, Value
from ..._arithmetic.functions import Scalar
from ..._models.stages import Stage
from ..._support.errors import shown
from ..histories.journey import Journey
from ..histories.process import Process
from ..histories.runs import Run
from ..histories.tallies import Question
from ..histories.telescoping import can_telescope, telescoped
from ..histories.waits import has_waits, is_kingman, power_waits, waits
from ..kernels.first_step import FirstStep
from ..kernels.linear import System
from ..kernels.quadratic import QuadraticRates
from ..kernels.rewards import Order, Reward, length, time

_MOST_MODES = 300
"""In balls, more modes than this are dearer than steps, which drop the states that have emptied."""


def moment(process: Process, level: int, powers: dict[Reward, int], domain: Domain) -> Value:
    """E[Π X^power], where each X is a reward gathered until there are at most `level` lineages."""
    rewards, order = tuple(r for r in powers if powers[r]), tuple(filter(None, powers.values()))
    if not order or process.plan.level_at_start() <= level:
        return domain.convert(int(not order))
    telescopes = process.plan.pairwise and (rewards, order) == ((time,), (1,))  # Σ 1/(k(k − 1)) stays short.
    process.check_orders(f"a moment of order {shown(sum(order))}", order, domain, short=telescopes)
    stages = process.stages(domain)
    if any(process.earns_nothing(reward, level, domain) for reward in rewards):
        return domain.convert(0)
    process.require_finite(Question(level, rewards, order), domain)
    if process.plan.constant:
        return _first_step(process, stages[0], level, rewards, domain).moments(order)[stages[0].origin]
    key = "moment", level, rewards, order, domain.precision
    return process.kept(key, lambda: _through_history(process, level, rewards, order, domain))


def _first_step(process: Process, stage: Stage, level: int, rewards: tuple[Reward, ...], domain: Domain) -> FirstStep:
    chain = stage.chain
    first = chain.first_above(level)
    system = process.kept(("system", chain, level, domain.precision), lambda: System.of(chain, domain, first))
    key = "first step", chain, level, rewards, domain.precision
    return process.kept(key, lambda: FirstStep(chain, domain, first, rewards, lambda _: system))


def _through_history(process: Process, level: int, rewards: tuple[Reward, ...], order: Order, domain: Domain) -> Value:
    """The one place that chooses how."""
    stages, is_mean = process.stages(domain), order == (1,)
    run, *others = process.timeline(domain).runs
    of_time = rewards == (time,) and (is_mean or not process.plan.grows)
    if not others and (of_time or (is_mean and rewards == (length,) and level == 1)) and is_kingman(run):
        return _of_kingman(run, level, rewards[0], order[0], domain)
    by_waits = is_mean and all(map(has_waits, process.timeline(domain).runs))
    if domain.precision:
        backward = by_waits and process.size.states <= _MOST_MODES
    else:
        simple = is_mean or rewards == (time,)
        if simple and not by_waits and can_telescope(process) and not any(process.stuck(s, level) for s in stages):
            return _telescoped(process, level, rewards, order[0])
        backward = is_mean and not process.model.discrete
    journey = Journey(stages, Question(level, rewards, None if is_mean else order), domain, process.size)
    if backward:
        return journey.backward([stages[0].origin]).popitem()[1]
    return journey.forward(order) * journey.scale(order)


def _of_kingman(run: Run, level: int, reward: Reward, power: int, domain: Domain) -> Value:
    """P(T > t) = Σ_k a_k·exp(−λ_k·Λ(t)), with each a_k had in constant time. In the length, a_k is doubled for
    an even number of lineages and is absent for an odd one."""
    rates, amplitudes = run.shape.leaving, QuadraticRates(run.shape, domain, (1, 1))
    modes = range(level, len(rates), 1 if reward is time else 2)
    weights = (amplitudes.amplitude(level, k) * (rates[level] * modes.step / rates[k]) for k in modes)
    chosen = [rates[k] for k in modes]
    return domain.dot(weights, waits(run, chosen, domain) if power == 1 else power_waits(run, chosen, power, domain))


def _telescoped(process: Process, level: int, rewards: tuple[Reward, ...], power: int) -> Value:
    def from_then_on(stage: Stage, now: Scalar) -> list[Value]:
        steps = _first_step(process, stage, level, rewards, EXACT)
        if power == 1 or now == 0:
            later = steps.moments((power,))
            return [x + now for x in later] if rewards == (time,) and power == 1 else later
        weights = [comb(power, a) * now ** (power - a) for a in range(power + 1)]
        return [
            EXACT.dot(weights, column) for column in zip(*(steps.moments((a,)) for a in range(power + 1)), strict=True)
        ]

    return telescoped(process, level, from_then_on)
