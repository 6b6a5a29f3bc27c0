"""A quick, fixed slice of the differential test. `make soak` runs it on fresh seeds, with every question."""

import pytest
from comparison import compare
from problems import GRAPHS

from exactcoal._solver.routes import Asked

SEEDS = [*range(54), *range(GRAPHS, GRAPHS + 60, 5)]


@pytest.mark.filterwarnings("ignore:lsoda")
@pytest.mark.parametrize("seed", SEEDS)
def test_every_road_gives_the_same_answers(seed):
    faults, counts = compare(seed, share=0.2, routes=2, budget=1, patience=0.1)
    assert faults == []
    assert counts.total() > 0


def test_a_shortcut_that_is_taken_wrongly_is_noticed(monkeypatch):
    """The star coalescent, through epochs, taken for Kingman's."""
    monkeypatch.setattr(Asked, "of_kingman", lambda task: task.is_mean)
    assert compare(264, share=0.3, routes=1, patience=0.1)[0]
