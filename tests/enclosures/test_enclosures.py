"""Every route in balls holds the truth, and no longer does once one of its error bounds is set to zero."""

import inspect
import textwrap
from contextlib import contextmanager
from pkgutil import resolve_name
from random import Random

import properties
import pytest
from draws import Escaped
from properties import PROPERTIES

# For each bound: the function that has it, its text, what stands there once it is zero, and the property that fails.
BOUNDS = {
    "a product of limbs": ("balls.limbs:Limbs.__init__", "arb((2 * self.count,", "arb((0,", "limbs"),
    "Taylor's tail": ("balls.taylor:Taylor.step", "+ tail / peak", "", "taylor_step"),
    "Taylor's rounding": ("balls.taylor:Taylor.step", "(limbs.unit + radius)", "0", "taylor_rounding"),
    "a stiff step's miss": ("balls.stiff:Stiff._step", "abs(p[0] - value)", "0", "stiff_step"),
    "a stiff step's residual": ("balls.stiff:Stiff._step", "_size(residual)", "0", "stiff_step"),
    "a stiff step's gain": ("balls.stiff:Stiff._step", "self._flow.gain(balls) *", "arb(0) *", "stiff_step"),
    "the error of a step": ("histories.advance:advance", "+ step.error)", ")", "epochs_of_flows"),
    "the gain of errors": ("histories.advance:_grown", "task.flow.gain(task.balls)", "arb(0)", "epochs_of_flows"),
    "the gain of dropped states": (
        "histories.advance:_grown",
        "task.flow.gain(task.balls)",
        "Taylor(task.flow, task.states, 30, backward=False).gain",
        "epochs_of_flows",
    ),
    "dropped states": ("histories.advance:_trimmed", "+ dropped)", ")", "epochs_of_flows"),
    "radii beside midpoints": ("equations.vectors:Enclosure.centred", "x.rad()", "arb(0)", "epochs_of_flows"),
    "the error in a sum": ("equations.vectors:Enclosure.dot", "self.error * max", "0 * max", "epochs_of_flows"),
    "the Poisson tail": ("balls.walk:Walk.enclose", "return value + arb(0, tail)", "return value", "walk_and_powers"),
    "modes left out of a sum": ("balls.mode_table:Table.at", "+ self.error", "", "modes"),
    "modes never computed": ("balls.modal:remainder", "mass * scale", "mass * 0", "modes"),
    "a refined block's residual": (
        "kernels.refinement:RefinedBlock.solve",
        "(error * v).upper()",
        "0",
        "refined_block",
    ),
    "an asymptotic residual": ("balls.asymptotic:AsymptoticSeries.values", "arb(0, error)", "0", "asymptotic_series"),
    "E₁ of a ball": ("_arithmetic.special:scaled_e1", "moved.upper()", "0", "exponential_integral"),
    "E₁ of a large ball": (
        "_arithmetic.special:scaled_e1",
        "(x.rad() / x.lower() ** 2).upper()",
        "0",
        "exponential_integral",
    ),
    "the tail of a sum": ("_arithmetic.tails:tail_bound", "(size / (1 - r)).abs_upper()", "0", "tail_of_a_sum"),
    "Jacobi's series": ("laws.infinite_sample:_dual", "term.abs_upper()", "0", "infinite_sample"),
    "Chernoff's bound": (
        "laws.infinite_sample:InfiniteSample.early",
        "logarithm.upper().exp()",
        "arb(0)",
        "infinite_sample",
    ),
    "an uncertain start": (
        "balls.uncertain:UncertainStart.expect",
        "gap.abs_upper()",
        "0",
        "probabilities_through_a_history",
    ),
    "an uncertain time": ("balls.uncertain:at_uncertain_time", "(late - early)", "0", "uncertain_times"),
    "a very late time": ("balls.uncertain:_settled", "(unsettled *", "(0 *", "uncertain_times"),
    "what is left at a horizon": (
        "histories.terminal:Terminal._at_horizon",
        "arb(half, half)",
        "arb(0)",
        "growth_without_end",
    ),
    "the same under linear growth": (
        "histories.terminal:Terminal._at_horizon",
        "arb(half, half)",
        "arb(0)",
        "slow_growth_without_end",
    ),
    "times with each number": ("histories.sojourns:sojourns_by_flow", "error.upper()", "0", "times_with_each_number"),
    "the residual of pair times": (
        "kernels.lyapunov:pair_times",
        "fmpq(largest + rounding,",
        "fmpq(rounding,",
        "times_of_pairs",
    ),
    "their rounded rates": (
        "kernels.lyapunov:pair_times",
        "fmpq(largest + rounding,",
        "fmpq(largest,",
        "rounded_rates_of_pairs",
    ),
    "the undecided forests": (
        "trees.topologies:_in_the_end",
        "arb(0, rest.abs_upper())",
        "0",
        "topologies_under_growth_without_end",
    ),
    "the error in a density": ("trees.density:_Lineages._migrated", "arb(0, error)", "0", "densities_with_migration"),
    "trimmed sets of lineages": ("trees.branches:in_network", "total.dropped.upper()", "0", "monophyly_of_many"),
    "the radii of waits": ("quantities.spectrum:_from_waits", "wait.rad()", "0", "spectrum_from_waits"),
}


def attempt(check):
    """A property returns False where its route does not take the input, which must not be all of the time."""
    outcomes = [check(Random(f"{check.__name__} {seed}")) for seed in range(PROPERTIES[check])]
    assert outcomes.count(False) < 0.8 * len(outcomes)


@contextmanager
def rewritten(name, old, new):
    function = resolve_name(f"exactcoal.{name}" if name[0] == "_" else f"exactcoal._solver.{name}")
    source, original, scope = textwrap.dedent(inspect.getsource(function)), function.__code__, {}
    assert source.count(old) == 1
    exec("from __future__ import annotations\n" + source.replace(old, new), function.__globals__, scope)
    function.__code__ = scope[function.__name__].__code__
    try:
        yield
    finally:
        function.__code__ = original


@pytest.mark.parametrize("check", PROPERTIES, ids=lambda check: check.__name__)
def test_the_ball_holds_the_truth(check):
    attempt(check)


@pytest.mark.parametrize("bound", BOUNDS)
def test_without_its_bound_it_does_not(bound):
    *change, check = BOUNDS[bound]
    with rewritten(*change), pytest.raises(Escaped):
        attempt(getattr(properties, check))
