"""The types of the keywords. The engine declares them, and a test checks that these are the same."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any, Literal, TypeAlias, TypedDict

from numpy.typing import ArrayLike

from ._native import Network, Node
from ._own import Agent, Loss, Method, Prox

Path: TypeAlias = str | PathLike[str]
Columns: TypeAlias = str | int | Sequence[str | int]


class Settings(TypedDict, total=False):
    data: Any
    rows: int | None
    data_format: str | None
    target: str | int | None
    columns: Columns | None
    ignore: Columns | None
    one_hot: Columns | bool | None
    drop_missing: bool | None
    not_missing: str | Sequence[str] | None
    positive_class: str | int | None
    weight: str | int | None
    sample_weight: Any
    class_weight: str | Mapping[Any, float] | None
    test: Any
    holdout: float | None
    standardize: bool | None
    intercept: bool | None
    features: int | None
    index_base: Literal[0, 1] | None
    separator: str | None
    decimal: Literal["point", "comma"] | None
    header: bool | None
    skip_lines: int | None

    loss: str | Callable[[Any, Any], Loss] | None
    l1: float | None
    l2: float | None
    group_l1: float | None
    groups: ArrayLike | None
    constraint: str | None
    agent_constraint: str | Sequence[str] | Mapping[int, str | Sequence[str]] | None
    prox: Prox | Sequence[Prox | None] | Mapping[int, Prox] | None

    graph: Any
    graph_format: str | None
    graph_header: bool | None
    largest_component: bool | None
    directed: bool | None
    agents: int | None
    partition: str | None
    activation: str | None

    drop: float | None
    burst: float | None
    delay: int | None
    duplicate: float | None
    silence: float | None
    silence_length: float | None
    outage: float | None
    noise: float | None
    compress: str | None
    speeds: ArrayLike | None
    latency: float | None
    free_running: bool | None

    method: str | Callable[[Network], Method] | Callable[[Node], Agent] | None
    precondition: Literal["none", "diagonal", "hessian"] | None
    step: float | None
    dual_step: float | None
    newton_step: float | None
    gradient_step: float | None
    gradient_dual_step: float | None
    inner: int | None
    step_scale: float | None
    protocol: Literal["paired", "printed"] | None
    leader: int | None
    prox_at: Literal["auto", "leader", "all"] | None
    newton: float | None
    newton_agents: ArrayLike | None
    newton_policy: str | None
    batch: int | None
    penalty: Literal["auto", "scalar", "curvature", "diagonal", "matrix-free"] | None
    mu_z: float | None
    mu_theta: float | None
    epsilon: ArrayLike | None
    safeguard: bool | None
    start: ArrayLike | None

    rounds: int | None
    time_limit: float | None
    tol: float | None
    stop: Literal["loss", "residual", "gap"] | None
    check_every: int | None
    seed: int | None
