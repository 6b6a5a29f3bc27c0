"""Each shortcut, switched off."""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from exactcoal._support import costs


def _never(*_):
    return None


def _dear(*_):
    return costs.NEVER


def _free(*_):
    return costs.Cost()


SOLVER = "exactcoal._solver."
SWITCHES = {
    "quadratic rates": {"exact.routes.quadratic_offset": _never, "balls.modal.quadratic_offset": _never},
    "modes": {"balls.enclosures.Enclosures._modes": None},
    "modes and walks": {"balls.enclosures.Enclosures._modes": None, "balls.enclosures.Enclosures._walk_cost": _dear},
    "Kingman's waits": {"quantities.moments.is_kingman": _never, "quantities.spectrum.is_kingman": _never},
    "waits": {
        f"{module}.has_waits": _never for module in ("quantities.moments", "histories.journey", "histories.waits")
    },
    "telescoping": {"quantities.moments.can_telescope": _never, "quantities.transforms.can_telescope": _never},
    "binary trees": {"quantities.covariances.is_binary": _never},
    "two sets": {"quantities.covariances.is_binary": _never, "quantities.covariances.has_two_sets": _never},
    "squaring": {"balls.flows.powers_cost": _dear},
    "stiff steps": {"balls.stiff.Stiff.step": _never},
    "asymptotic series": {"histories.endings.has_series": _never},
}


@contextmanager
def switched_off(name):
    with ExitStack() as stack:
        for target, replacement in SWITCHES[name].items():
            stack.enter_context(patch(SOLVER + target, replacement))
        yield
