"""The distribution of any reward, summed over time."""

from .._arithmetic.domains import Domain, Value
from .._arithmetic.functions import Scalar
from .._solver.histories.process import Process
from .._solver.kernels.rewards import Reward
from .._solver.quantities.moments import moment
from .._solver.quantities.transforms import reward_transform
from .laws import Law


class Accumulated(Law):
    def __init__(self, process: Process, reward: Reward) -> None:
        self.process, self.reward, self.discrete = process, reward, process.model.discrete

    def raw(self, order: int, domain: Domain) -> Value:
        return moment(self.process, 1, {self.reward: order}, domain)

    def transform(self, s: Scalar, domain: Domain) -> Value:
        return reward_transform(self.process, 1, self.reward, s, domain)
