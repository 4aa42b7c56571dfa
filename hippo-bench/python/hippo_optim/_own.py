"""The base classes for a loss, a prox or a method of your own."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._native import Network, Node


class Loss(ABC):
    """One agent's smooth convex function f_i.

    Give `loss=MyLoss`, which is called with each agent's rows as `MyLoss(X_i, y_i)`. Or give a list with one loss
    for each agent in place of the data. Before a run, the derivatives and the constants are tested at a few points.
    """

    smoothness: float
    """M, with ∇²f(x) ⪯ M·I at every x."""
    strong_convexity: float = 0.0
    """m, with m·I ⪯ ∇²f(x) at every x."""
    hessian_lipschitz: float | None = None
    """L, with ‖∇²f(x) − ∇²f(y)‖ ≤ L‖x − y‖, if there is one. Some claims need it."""
    is_quadratic: bool = False
    """Whether the Hessian is the same everywhere. It is then cached, and the rate can be certified."""
    dimension: int
    """The length of x. By default it is the number of features; a list of losses needs it."""

    @abstractmethod
    def value(self, x: NDArray[np.float64]) -> float:
        """f(x)"""

    @abstractmethod
    def gradient(self, x: NDArray[np.float64]) -> ArrayLike:
        """∇f(x)"""

    @abstractmethod
    def hessian(self, x: NDArray[np.float64]) -> ArrayLike:
        """∇²f(x), as a full matrix."""


class Prox(ABC):
    """A convex term. As `prox=MyProx()` it is the shared g; in `prox={3: MyProx()}` it is agent 3's own."""

    is_indicator: bool = False
    """Whether g is 0 on a set, and ∞ outside it."""
    takes_unequal_weights: bool = False
    """Whether `prox` is right for any positive weights. That makes it more accurate on badly scaled features."""

    @abstractmethod
    def value(self, x: NDArray[np.float64]) -> float:
        """g(x), without the ∞ of any constraint. An indicator returns 0."""

    @abstractmethod
    def prox(self, v: NDArray[np.float64], weights: NDArray[np.float64]) -> ArrayLike:
        """The x that minimises g(x) + ½ Σ w_k (x_k − v_k)². The w_k are equal, unless `takes_unequal_weights`."""


class Method(ABC):
    """A synchronous method. Give the class as `method=MyMethod`; it is called with a `Network` for each run.

    The costs count what passes through the network, so take derivatives and other agents' values only from it.
    Each exchange that must wait for another costs a round.
    """

    x: NDArray[np.float64]
    """Every agent's iterate, one a row. It is read after each round, and their mean is the solution."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.x = network.zeros()

    @abstractmethod
    def round(self) -> None:
        """Updates `x` by one step."""


class Agent(ABC):
    """One agent of an asynchronous method. Give the class as `method=MyAgent`; it is called with each agent's `Node`.

    It runs under any activation, faults and compression. Take derivatives and other agents' values only from the node.
    """

    x: NDArray[np.float64]
    """Its iterate. It is read after each waking, and the agents' mean is the solution."""
    vectors: ClassVar[int] = 1
    """A message is one vector of d entries, or if this is above 1, so many of them as the rows of an array."""

    def __init__(self, node: Node) -> None:
        if isinstance(node, _Question):
            raise _Answer(type(self))
        self.node = node
        self.x = node.zeros()

    @abstractmethod
    def wake(self) -> None:
        """Reads the inbox, takes gradients or a prox, and sends."""


class _Question:
    """Stands in for a node or a network, until it is known which a function wants."""

    def __getattr__(self, name: str) -> int:
        return 1


class _Answer(Exception):
    """It holds the class of the agent that was being made."""


def agent_class(code: Callable[[Any], object]) -> type[Agent] | None:
    """The subclass of `Agent` that `code` is or makes, if any."""
    if isinstance(code, type):
        return code if issubclass(code, Agent) else None
    try:
        code(_Question())
    except _Answer as answer:
        made: type[Agent] = answer.args[0]
        return made
    except Exception:  # noqa: BLE001 - if it is a real failure, it comes again with a real network
        return None
    return None
