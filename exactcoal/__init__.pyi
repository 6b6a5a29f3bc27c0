from ._models.base import Model as Model
from ._models.cannings import Cannings as Cannings
from ._models.custom import ContinuousModel as ContinuousModel
from ._models.custom import DiscreteModel as DiscreteModel
from ._models.epochs import Epochs as Epochs
from ._models.mergers import Beta as Beta
from ._models.mergers import BolthausenSznitman as BolthausenSznitman
from ._models.mergers import Dirac as Dirac
from ._models.mergers import LambdaCoalescent as LambdaCoalescent
from ._models.pairwise import DiscreteKingman as DiscreteKingman
from ._models.pairwise import DiscreteMoran as DiscreteMoran
from ._models.pairwise import Kingman as Kingman
from ._models.pairwise import Moran as Moran
from ._models.structured import Structured as Structured
from ._models.wright_fisher import WrightFisher as WrightFisher
from ._results.distribution import Distribution as Distribution
from ._results.solution import Solution as Solution
from ._results.solve import solve as solve
from ._support.errors import ExactcoalError as ExactcoalError

__version__: str
