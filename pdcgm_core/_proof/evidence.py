"""What the checks of a master are shown."""

from typing import NamedTuple, Protocol

import numpy as np

from .._ipm.compressed import Compressed
from .._terms.columns import Columns
from .._terms.master import Master
from .._terms.matrices import Matrix


class Point(NamedTuple):
    """A primal-dual point of the restricted master, as a minimisation."""

    weights: np.ndarray
    variable_values: np.ndarray
    duals: np.ndarray
    block_duals: np.ndarray
    activity: np.ndarray
    violation: np.ndarray
    cost: float  # infinite while a block has no point


class Generated(Protocol):
    costs: np.ndarray
    blocks: np.ndarray
    ids: np.ndarray
    counts: np.ndarray  # by block, and last the rays
    entries: Compressed

    @property
    def matrix(self) -> Matrix: ...

    @property
    def columns(self) -> Columns: ...


class Known(Protocol):
    """A master and the columns that have been generated for it, in the user's units."""

    master: Master
    sign: float
    cost_weight: float
    variable_entries: Compressed
    variable_matrix: Matrix

    @property
    def pool(self) -> Generated: ...

    @property
    def cost_factor(self) -> float: ...

    @property
    def least_cost(self) -> float: ...
