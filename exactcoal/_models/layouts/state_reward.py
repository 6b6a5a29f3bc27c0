"""The user's own reward."""

from collections.abc import Callable
from typing import Any

from flint import fmpq

from ..._arithmetic.functions import Scalar
from ..._support.errors import InvalidType, shown
from ..._support.functions import HoldsFunction, called
from ..chains.chain import Chain
from ..chains.spaces import State
from ..states import read_amount


class StateReward(HoldsFunction):
    """The function is asked once for each state, and never for one at which the genealogy has ended."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        if not callable(function):
            raise InvalidType(f"reward must be a function of the state, such as lambda n: n, not {shown(function)}")
        self._function = function
        self._known: dict[State, Scalar] = {}

    @classmethod
    def of(cls, reward: Any) -> "StateReward":
        return reward if isinstance(reward, cls) else cls(reward)

    def _at(self, state: State) -> Scalar:
        if state not in self._known:
            value = called(self._function, "reward", state)
            value = read_amount(value, None, "the reward of the state {}", state)
            self._known[state] = int(value) if type(value) is fmpq and value.q == 1 else value
        return self._known[state]

    def values(self, chain: Chain) -> list[Scalar]:
        going = (level and level + chain.waiting > 1 for level in chain.levels)
        return [self._at(chain.label(state)) if on else 0 for state, on in zip(chain.states, going, strict=True)]

    def __repr__(self) -> str:
        return getattr(self._function, "__name__", "reward")
