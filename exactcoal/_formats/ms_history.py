"""The demography of an ms command, as epochs. Its events are applied as the program applies them.

Time is in units of 4·N0 generations, so a deme of relative size x has N = x/2. Events happen in the order of their
times, and those at one time in the order given. The programs differ in these points, as their sources show:

- In ms, the deme that -es makes is new at that time. An event on all demes acts on those that exist by then.
- In scrm it exists from time 0. An event on all demes acts on those that earlier options have made. Events at
  time 0 mix with the options that have no time, and a size set at time 0 does not stop growth. Moves out of one
  deme at one time share a random number, so that their chances add.
- mspms takes -ma before -m, and -G before -g, wherever they stand.
"""

import math
from collections import defaultdict
from itertools import groupby, product
from typing import Any, Literal, NamedTuple, TypeAlias

from flint import fmpq

from .._arithmetic.reading import read_integer, read_number
from .._arithmetic.rounding import to_float
from .._models.base import Model
from .._models.chains.graphs import reached
from .._models.epochs import Epochs
from .._models.growth import ExponentialGrowth
from .._models.pairwise import Kingman
from .._models.parameters import bounded
from .._models.samples import Sample
from .._models.structured import Structured
from .._support.errors import InvalidValue, shown

Program: TypeAlias = Literal["ms", "mspms", "scrm"]

_MOST_DEMES = 50
_AT_TIME_ZERO = {"-N": "-eN", "-n": "-en", "-G": "-eG", "-g": "-eg", "-M": "-eM", "-m": "-em", "-ma": "-ema"}
_VALUES = {"-eN": 1, "-en": 2, "-eG": 1, "-eg": 2, "-eM": 1, "-em": 3, "-es": 2, "-ej": 2, "-eps": 3}
"""How many follow the time."""
DEMOGRAPHY = {"-I", "-eI", "-ema", *_AT_TIME_ZERO, *_VALUES}
_INSTANT = fmpq(1, 10**12)
"""ms and scrm move the copies that are sampled at the very time of a split, so such a split comes this much later."""


class Option(NamedTuple):
    """A flag of the command, with the words that follow it."""

    name: str
    values: list[str]


class _Event(NamedTuple):
    """`demes` is how many the options before it have made. `given` is its name in the command."""

    time: fmpq
    name: str
    values: list[str]
    demes: int
    given: str


class _Draw(NamedTuple):
    """Copies that are sampled from one deme at one time."""

    time: fmpq
    deme: int
    copies: int


class _Demes:
    """Sizes, rates of growth and migration at the time `now`, and where the latest events have moved lineages."""

    def __init__(self, count: int, existing: int, program: Program) -> None:
        self.now, self._existing, self._program = fmpq(0), existing, program
        self.sizes, self.growth = [fmpq(1)] * count, [fmpq(0)] * count
        self.migration: list[dict[int, fmpq]] = [{} for _ in range(count)]
        self._moved: list[dict[tuple[int, fmpq], fmpq]] = []

    def go_to(self, time: fmpq) -> None:
        """Sizes that grow go on in doubles, as in the programs."""
        for deme, rate in enumerate(self.growth):
            if rate != 0 and time != self.now:
                exponent = math.log(to_float(self.sizes[deme])) - to_float(rate * (time - self.now))
                self.sizes[deme] = read_number(math.exp(max(-690, min(690, exponent))), "a size")
        self.now, self._moved = time, [defaultdict(fmpq, {(i, fmpq(0)): fmpq(1)}) for i in range(len(self.sizes))]

    def apply(self, event: _Event) -> None:
        name, values, given = event.name, event.values, event.given
        count = self._existing if self._program == "ms" else event.demes
        if name != "-ema" and len(values) != _VALUES[name]:
            raise InvalidValue(f"{given} needs {_VALUES[name] + (given == name)} values, not {shown(' '.join(values))}")

        def deme(at: int) -> int:
            most = self._existing if self._program == "ms" else len(self.sizes)
            return read_integer(values[at], f"the deme after {given}", 1, most) - 1

        if name in ("-eN", "-en", "-eG", "-eg"):
            for i in range(count) if name[-1] in "NG" else [deme(0)]:
                if name in ("-eG", "-eg"):
                    self.growth[i] = _double(values[-1], given)
                    continue
                self.sizes[i] = bounded(_double(values[-1], given), f"the size after {given}")
                if given == name and (event.time > 0 or self._program != "scrm"):
                    self.growth[i] = fmpq(0)
        elif name in ("-eM", "-em", "-ema"):
            rates = {(deme(0), deme(1)): values[2]} if name == "-em" else _matrix(event, count)
            share = count - 1 if name == "-eM" else 1
            for (i, j), text in rates.items():
                if i != j:
                    self.migration[i][j] = bounded(_double(text, given), f"a rate after {given}", zero=True) / share
        elif name == "-ej":
            self._move(deme(0), deme(1), fmpq(1))
            for row in self.migration[: len(self.sizes) if self._program == "mspms" else count]:
                row.pop(deme(0), None)
        else:
            staying = bounded(values[-1], f"the probability after {given}", zero=True, most=1)
            self._move(deme(0), deme(1) if name == "-eps" else count, 1 - staying)
            self._existing += name == "-es"

    def _move(self, origin: int, target: int, chance: fmpq) -> None:
        """Beside its deme, a lineage has the share of scrm's random number that earlier moves have used up."""
        for row in self._moved:
            for (_, used), there in [(key, row.pop(key)) for key in list(row) if key[0] == origin]:
                share = min(fmpq(1), chance / (1 - used))
                row[target, fmpq(0)] += there * share
                if share < 1:
                    row[origin, used + chance * (self._program == "scrm")] += there * (1 - share)

    def moves(self) -> list[dict[int, fmpq]]:
        """For a lineage in each deme, its chance of being in each after the events of this time."""
        moves: list[dict[int, fmpq]] = [defaultdict(fmpq) for _ in self._moved]
        for into, row in zip(moves, self._moved, strict=True):
            for (deme, _), chance in row.items():
                into[deme] += chance
        return [{deme: chance for deme, chance in row.items() if chance != 0} for row in moves]

    def model(self, arriving: list[dict[int, fmpq]], held: list[int], *, frozen: bool = False) -> Model:
        """On the demes that can hold lineages. `arriving` says where those of each deme of the last epoch go."""
        sizes = [
            ExponentialGrowth(self.sizes[i] / 2, self.growth[i]) if self.growth[i] else self.sizes[i] / 2 for i in held
        ]
        if len(held) < 2:
            return Kingman(sizes[0] if held else fmpq(1, 2))
        migration = [[0 if frozen else self.migration[i].get(j, 0) for j in held] for i in held]
        if (self.now == 0 and not arriving) or arriving == [{deme: 1} for deme in held]:
            return Structured(sizes, migration)
        return Structured(sizes, migration, ancestors=[[row.get(j, 0) for j in held] for row in arriving] or [0])


def _double(text: str, option: str) -> fmpq:
    number = read_number(text, f"a value after {option}")
    if number != 0 and not 1e-300 < abs(to_float(number)) < 1e300:
        raise InvalidValue(f"a value after {option} is {shown(text)}, beyond the range of the programs' doubles")
    return number


def _matrix(event: _Event, count: int) -> dict[tuple[int, int], str]:
    """ms and mspms have the number of demes after the time of -ema, and scrm does not."""
    values = event.values * count**2 if event.name == "-eM" else event.values
    if event.given == "-ema" and len(values) == count**2 + 1 and values[0] == str(count):
        values = values[1:]
    if len(values) != count**2:
        raise InvalidValue(f"{event.given} needs a matrix of {count} by {count} rates, not {len(values)} values")
    return dict(zip(product(range(count), range(count)), values, strict=True))


def _events(options: list[Option], copies: int, program: Program) -> tuple[list[_Event], list[_Draw], int]:
    """In the order in which they happen; the samples in the order of their numbers; and the demes at time 0."""
    structure = dict(options).get("-I")
    count = "1" if structure is None else " ".join(structure[:1])
    first = demes = read_integer(count, "the number of demes after -I", 1, _MOST_DEMES)
    events, draws = [], [] if structure else [_Draw(fmpq(0), 0, copies)]
    for given, values in options:
        name, time = _AT_TIME_ZERO.get(given, given), fmpq(0)
        if given.startswith("-e"):
            time, values = (
                bounded(_double(" ".join(values[:1]), given), f"the time after {given}", zero=True),
                values[1:],
            )
        if given in ("-I", "-eI"):
            counts, rest = (values[1 : first + 1], values[first + 1 :]) if given == "-I" else (values, [])
            if len(counts) != (wanted := first if given == "-I" else demes):
                raise InvalidValue(f"{given} must give {wanted} sample sizes that sum to {copies}")
            draws += [_Draw(time, i, read_integer(x, f"a sample size after {given}", 0)) for i, x in enumerate(counts)]
            events += [_Event(time, "-eM", rest, first, "-I")] * bool(rest)
        else:
            events.append(_Event(time, name, values, demes, given))
        if (demes := demes + (given == "-es")) > 2 * _MOST_DEMES:
            raise InvalidValue(f"-es makes over {2 * _MOST_DEMES} demes, which is the limit")
    if not structure and len(draws) > 1:  # Without -I, scrm has the samples of -eI alone.
        del draws[0]
    if sum(draw.copies for draw in draws) != copies:
        raise InvalidValue(f"-I must give {first} sample sizes that sum to {copies}, with those of any -eI")

    def rank(event: _Event) -> tuple[fmpq, int]:
        if program == "scrm":
            return event.time, 0
        early = {"-I": -2, "-ma": -1, "-G": -1}.get(event.given, 0) if program == "mspms" else 0
        return event.time, 1 if event.given.startswith("-e") else early

    return sorted(events, key=rank), [draw for draw in draws if draw.copies], first


def history_of(options: list[Option], copies: int, program: Program) -> tuple[Model, Any, list[int]]:
    """The model, the sample, and the axis of each copy in the order of their numbers.

    Demes that no lineage can be in are left out, so those that were joined cost nothing.
    """
    events, draws, first = _events(options, copies, program)
    demes = _Demes(first + sum(event.name == "-es" for event in events), first, program)
    epochs: list[tuple[fmpq, Model]] = []
    held: list[int] = []
    places, by_time = {}, {time: list(group) for time, group in groupby(events, lambda event: event.time)}
    for time in sorted({fmpq(0), *by_time, *(draw.time for draw in draws)}):
        demes.go_to(time)
        for event in by_time.get(time, ()):
            demes.apply(event)
        sampled, moves, start = {draw.deme for draw in draws if draw.time == time}, demes.moves(), time
        if program != "mspms" and any(moves[deme] != {deme: 1} for deme in sampled):
            places[time] = waiting = sorted({*held, *sampled})
            epochs.append((time, demes.model([{deme: fmpq(1)} for deme in held], waiting, frozen=True)))
            held, start = waiting, time + _INSTANT
            sampled = set()
        routes = [[j for j, rate in row.items() if rate != 0] for row in demes.migration]
        arriving = [moves[deme] for deme in held]
        held = places.setdefault(start, sorted(reached(sampled.union(*arriving), routes)))
        if held or not epochs:
            epochs.append((start, demes.model(arriving, held)))
    tips = [axis for axis, draw in enumerate(draws) for _ in range(draw.copies)]
    if all(draw.time == 0 for draw in draws) and len({draw.deme for draw in draws}) == len(draws):
        counts = {draw.deme: draw.copies for draw in draws}
        n0 = tuple(counts.get(deme, 0) for deme in places[fmpq(0)])
        return Epochs(epochs), n0 if len(n0) > 1 else copies, [places[fmpq(0)].index(draws[axis].deme) for axis in tips]
    return Epochs(epochs), [Sample(x.copies, places[x.time].index(x.deme), x.time) for x in draws], tips
