"""Programs written against a release keep working: no released name, argument or flag may go or change.

Each file in data/released holds the interface of one release. To pin another, run this file with its name.
"""

import inspect
import json
import sys
from pathlib import Path

import pytest
import sympy

import exactcoal as ec
from exactcoal._cli.app import app

RELEASES = Path(__file__).parent / "data" / "released"


def instances():
    sol = ec.solve(ec.Kingman(), 2)
    report = ec.check(lambda t: 0.5, sol.tmrca.cdf, [1])
    models = [
        *(ec.Kingman(), ec.Moran(2), ec.WrightFisher(2), ec.DiscreteKingman(2), ec.DiscreteMoran(2)),
        *(ec.Cannings({(2, 0): 1}), ec.Beta(1), ec.BolthausenSznitman(), ec.Dirac(1, 1), ec.LambdaCoalescent({1: 1})),
        *(ec.ContinuousModel(max), ec.DiscreteModel(max), ec.Structured([1], [[0]]), ec.Epochs([(0, ec.Kingman())])),
        *(ec.StateModel(dict), ec.TwoLoci(1, 1), ec.ExponentialGrowth(1, 1), ec.LinearGrowth(1, 1), ec.Sample(1)),
    ]
    results = [sol, sol.tmrca, ec.simulate(ec.Kingman(), 2), report, report.worst, ec.check_samples([1], sol.tmrca)]
    return models, results


def unnamed():
    """Results whose classes have no public name, or are kinds of one that has."""
    n, loci = sympy.Symbol("n"), ec.solve(ec.TwoLoci(1, 1), 2)
    return {
        "solution of own states": loci,
        "solution for any n0": ec.solve(ec.Kingman(), n),
        "locus": loci.locus(0),
        "vector": ec.solve(ec.Kingman(), 3).sfs(),
        "lambdified": ec.lambdify([n], n),
    }


def arguments(function):
    """[name, kind, default] of each; the default is None if one must be given."""
    listed = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in listed]


def interface():
    """Every public name, with its arguments if it can be called."""
    models, results = instances()
    found = {f"ec.{name}": getattr(ec, name) for name in ec.__all__}
    found |= {f"ec.plot.{name}": getattr(ec.plot, name) for name in ec.plot.__all__}
    unmade = {ec.Model, ec.ExactcoalError, *map(type, results)}  # Their constructors are not public.
    names = {name: arguments(x) if callable(x) and x not in unmade else None for name, x in found.items()}
    for title, owner in ({type(x).__name__: x for x in models + results} | unnamed()).items():
        for name in [*dir(owner), *getattr(owner, "parameters", ())]:
            method = getattr(type(owner), name, None)
            if not name.startswith("_"):
                is_method = inspect.isfunction(method)
                names[f"{title}.{name}"] = arguments(getattr(owner, name)) if is_method else None
    for command in app.commands.values():
        for option in command.params:
            described = option.to_info_dict()
            traits = [described.get(key) for key in ("is_flag", "multiple", "required", "default")]
            names |= {f"exactcoal {command.name} {flag}": repr(traits) for flag in option.opts}
    return names


def breaks(released, now):
    """The released entries that some call would now fail on, or be read otherwise by."""

    def kept(old, new):
        if not isinstance(old, list):
            return old is None or old == new
        if new is None:
            return False
        places = {name: (i, kind, default) for i, (name, kind, default) in enumerate(new)}
        for i, (name, kind, default) in enumerate(old):
            at, new_kind, new_default = places.pop(name, (None, None, None))
            if new_kind != kind or (kind == "POSITIONAL_OR_KEYWORD" and at != i) or default not in (None, new_default):
                return False
        return all(default is not None or kind.startswith("VAR") for _, kind, default in places.values())

    return [name for name, old in released.items() if name not in now or not kept(old, now[name])]


@pytest.mark.parametrize("path", sorted(RELEASES.glob("*.json")), ids=lambda path: path.stem)
def test_the_released_interface_is_kept(path):
    released = json.loads(path.read_text())
    assert len(released) > 300
    assert breaks(released, interface()) == []


@pytest.mark.parametrize(
    ("now", "broken"),
    [
        (lambda a, b=1, c=2, *, d=3: 0, False),
        (lambda a=0, b=1: 0, False),
        (lambda a: 0, True),
        (lambda a, b: 0, True),
        (lambda a, b=2: 0, True),
        (lambda a, c=2, b=1: 0, True),
        (lambda a, *, b=1: 0, True),
        (lambda a, b=1, *, d: 0, True),
    ],
)
def test_a_break_is_noticed(now, broken):
    assert bool(breaks({"f": arguments(lambda a, b=1: 0)}, {"f": arguments(now)})) == broken
    assert breaks({"f": None}, {}) == ["f"]


if __name__ == "__main__":
    lines = (f" {json.dumps(name)}: {json.dumps(entry)}" for name, entry in interface().items())
    (RELEASES / f"{sys.argv[1]}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
