"""The simulator against the exact laws, and the plots of both."""

import matplotlib.figure
import numpy as np
import pytest
from zoo import PROBLEMS

import exactcoal as ec

matplotlib.use("agg")
every_problem = pytest.mark.parametrize(("model", "n0"), PROBLEMS.values(), ids=PROBLEMS)
PATHS = 40_000


@pytest.fixture
def ax():
    return matplotlib.figure.Figure().subplots()


@every_problem
def test_simulation_follows_the_exact_law(model, n0):
    runs, sol = ec.simulate(model, n0, paths=PATHS, seed=1), ec.solve(model, n0).numeric()
    for samples, law in [
        (runs.tmrca, sol.tmrca),
        (runs.total_length, sol.total_length),
        (runs.time_to(2), sol.time_to(2)),
    ]:
        for order in (1, 2):
            error = np.sqrt((law.moment(2 * order) - law.moment(order) ** 2) / PATHS)
            assert abs((samples**order).mean() - law.moment(order)) <= 4.5 * error
    for time in (0, 1, 3):
        chances = sol.probabilities(time)
        shares = np.bincount(runs.lineages(time), minlength=len(chances) + 1)[1:] / PATHS
        assert (abs(shares - chances) <= 4.5 * np.sqrt(chances * (1 - chances) / PATHS) + 1 / PATHS).all()
    assert (runs.tmrca.dtype == np.int64) == model.discrete


def test_seeds_edge_cases_and_refusals():
    first, second = (ec.simulate(ec.Kingman(), 5, paths=9, seed=3) for _ in range(2))
    assert first.tmrca.tolist() == second.tmrca.tolist()
    assert first.lineages([[0, np.inf]]).tolist() == [[[5] * 9, [1] * 9]]
    assert ec.simulate(ec.Kingman(), 1, paths=2).total_length.tolist() == [0, 0]
    islands = ec.Structured([1, 1, 1], [[0, 1, 0], [1, 0, 0], [0, 0, 0]])
    apart = ec.simulate(islands, (1, 1, 1), paths=50, seed=0)
    assert np.isinf(apart.tmrca).all()
    assert (apart.lineages(np.inf) == 2).all()
    for options, word in [({"paths": 0}, "paths"), ({"paths": 10**12}, "paths"), ({"seed": "x"}, "seed")]:
        with pytest.raises(ec.ExactcoalError, match=word):
            ec.simulate(ec.Kingman(), 5, **options)


@every_problem
def test_plots_lay_the_simulation_over_the_theory(model, n0, ax):
    sol, runs = ec.solve(model, n0), ec.simulate(model, n0, paths=4000, seed=2)
    assert ec.plot.probabilities(sol, [0, 1, 2, 4], n=[2], simulation=runs, ax=ax) is ax
    theory, points = ax.lines
    assert theory.get_ydata() == pytest.approx(points.get_ydata(), abs=0.04)
    assert ax.get_xlabel() == "time" if "share" in model.time_unit else model.time_unit in ax.get_xlabel()


@pytest.mark.parametrize("name", ["kingman", "wright-fisher", "isolation with migration"])
def test_other_plots(name, ax):
    model, n0 = PROBLEMS[name]
    sol, runs = ec.solve(model, n0), ec.simulate(model, n0, paths=4000, seed=2)
    for draw in (
        lambda: ec.plot.cdf(sol.tmrca, simulation=runs, ax=ax),
        lambda: ec.plot.width(sol, simulation=runs, ax=ax),
    ):
        theory, *_, points = draw().lines
        assert np.interp(points.get_xdata(), *theory.get_data()) == pytest.approx(points.get_ydata(), abs=0.06)
        ax.clear()
    assert len(ec.plot.paths(runs, 7, ax=ax).lines) == 7
    ax.clear()
    branches = [segment for lines in ec.plot.genealogy(runs, 3, ax=ax).collections for segment in lines.get_segments()]
    assert sum(end[0] - start[0] for start, end in branches) == pytest.approx(runs.total_length[3])


def test_difference(ax):
    first, second = ec.solve(ec.WrightFisher(4), 2), ec.solve(ec.Kingman(4), 2)
    times, gap = ec.plot.difference(first, second, n=[2], ax=ax).lines[0].get_data()
    assert gap == pytest.approx(0.75**times - np.exp(-times / 4))
    with pytest.raises(ec.ExactcoalError, match="time in"):
        ec.plot.difference(first, ec.solve(ec.Moran(4), 2))


def test_the_plot_of_sizes(ax):
    model = ec.Epochs([(0, ec.Structured([ec.ExponentialGrowth(8, 1), 2], [[0, 1], [1, 0]])), (2, ec.Kingman(3))])
    first, second = ec.plot.sizes(model, 3, ax=ax).lines
    times, sizes = first.get_data()
    assert sizes[:-2] == pytest.approx(8 * np.exp(-np.array(times[:-2])))
    assert (list(times[-2:]), list(sizes[-2:]), list(second.get_ydata())) == ([2, 3], [3, 3], [2, 2])


def test_a_check_names_the_wrong_size_under_growth():
    right, doubled = (ec.solve(ec.Kingman(ec.ExponentialGrowth(size, 1)), 3).numeric() for size in (1, 2))
    assert "twice the population size" in ec.check(doubled.tmrca.cdf, right.tmrca.cdf).diagnosis
