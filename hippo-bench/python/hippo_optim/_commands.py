"""The commands."""

import inspect
import json
import tempfile
import textwrap
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any, Literal, Unpack

from numpy.typing import ArrayLike

from . import _native
from ._bias import Bias
from ._call import Call, plain, whole_number
from ._display import Figure
from ._findings import Findings
from ._path import RegularisationPath
from ._rates import Rates
from ._result import Result
from ._settings import Path, Settings
from ._study import Results
from ._warnings import ConvergenceWarning, warn


def run(
    X: Any = None,
    y: Any = None,
    *,
    out: Path | None = None,
    threads: int | None = None,
    progress: bool = True,
    **settings: Unpack[Settings],
) -> Result:
    """Solves one problem on a network. A run that misses its tolerance gives a `ConvergenceWarning`.

    X: An array, a sparse matrix, a pandas or polars frame, a list of shards (X_i, y_i), a list of `Loss`es or a
        path. A path that ends in .toml holds settings, which the keywords override. Without X you get the built-in example.
    y: The targets, or the name of their column.
    graph: A NetworkX graph, an adjacency matrix, a list of edges, a path or a family's name.
    loss, method: They may be your own `Loss`, and `Method` or `Agent`.
    prox: Your own `Prox`, which is g. A dict from agents to proxes, or a list, gives each of them a term beside g.
    sample_weight: A factor on the loss of each row of X.
    class_weight, agent_constraint: They may be dicts, from a label to its weight, or from an agent to its sets.
    test: A path, a frame or a pair (X, y).
    out: A folder in which to save the result.
    threads: By default one for each core. The result does not depend on it.
    progress: Whether a call that takes over 2 s says what it is doing.

    The keywords are the flags of the `hippo` command:
    """
    call = Call.of_instance(X, y, settings, is_saved=out is not None)
    with call.native(threads, progress) as native:
        outcome, trace, x, ids = native.run(out)
    nodes = [call.nodes.get(name, name) for name in ids] if ids else list(range(len(x)))
    result = Result._of(json.loads(outcome), trace, x, nodes)
    warn(result.warnings)
    if result.advice:
        warn([f"{result.status} after {result.rounds} rounds: {result.advice}"], ConvergenceWarning)
    return result


def path(
    X: Any = None,
    y: Any = None,
    *,
    over: Literal["l1", "l2", "group_l1"] | None = None,
    values: ArrayLike | None = None,
    count: int | None = None,
    ratio: float | None = None,
    folds: int | None = None,
    out: Path | None = None,
    threads: int | None = None,
    progress: bool = True,
    **settings: Unpack[Settings],
) -> RegularisationPath:
    """Solves the problem of `run` for many weights of a penalty. Each run starts where the last one ended.

    over: The penalty whose weight varies. By default it is `l1`, or `group_l1` if there are `groups`.
    values: Its weights. By default `count` of them (30) fall by equal factors, from the least that makes every
        coefficient 0 to `ratio` times that (0.001).
    folds: Choose the weight by cross-validation on this many folds of the rows.
    out: A folder in which to save the path as JSON, as a table and as a figure.
    """
    options = _options(over=over, values=values, count=count, ratio=ratio, folds=folds)
    with Call.of_instance(X, y, settings).native(threads, progress) as native:
        text, frame, figure = native.path(options, out)
    reply = json.loads(text)
    warn(reply["warnings"])
    warn(reply["advice"], ConvergenceWarning)
    return RegularisationPath._of(reply, frame, Figure(*figure))


def rate(
    X: Any = None,
    y: Any = None,
    *,
    strong_convexity: float | None = None,
    smoothness: float | None = None,
    optimise: bool = False,
    observed: bool = False,
    runs: int | None = None,
    probability: float | None = None,
    certificate: Path | None = None,
    threads: int | None = None,
    progress: bool = True,
    **settings: Unpack[Settings],
) -> Rates:
    """The rounds to expect from `run` with the same arguments, and those within which it is proved to converge.

    It works for up to `time_limit` seconds. By default a certificate may take 120, and trial runs 30.

    strong_convexity, smoothness: In place of data: the rates for any losses with these constants.
    method: A rival, or your own `Method` or `Agent`, gets its rates from its own code, and is checked for bias.
    optimise: Also find the `step_scale` with the best certified rate; for HIPPO, the best parameters of our theorem.
    observed: Also fit the rate to runs; `runs` of them (32) if agents wake at random.
    probability: That with which the certified rounds hold, if agents sleep or links fail (0.95).
    certificate: A file in which to save the certificate, as JSON, for `hippo check`.
    """
    runs = None if runs is None else whole_number("runs", runs)
    options = _options(
        strong_convexity=strong_convexity,
        smoothness=smoothness,
        optimise=optimise,
        observed=observed,
        runs=runs,
        probability=probability,
        certificate=certificate,
    )
    with Call.of_instance(X, y, settings).native(threads, progress) as native:
        reply, warnings, matrices = native.rate(options)
    warn(warnings)
    report, sheet, method = json.loads(reply)
    if callable(own := settings.get("method")):
        method["method"] = own
    return Rates._of(report, sheet, matrices, report["bias"] and Bias._of(report["bias"], method, run))


def verify(
    X: Any = None,
    y: Any = None,
    *,
    steps: int | None = None,
    threads: int | None = None,
    progress: bool = True,
    **settings: Unpack[Settings],
) -> Findings:
    """Checks each lemma and theorem for `steps` rounds (200), on the problem that `run` would solve."""
    steps = None if steps is None else whole_number("steps", steps)
    with Call.of_instance(X, y, settings).native(threads, progress) as native:
        reply, warnings = native.verify(_options(steps=steps))
    warn(warnings)
    return Findings._of(*json.loads(reply))


def sweep(
    study: Mapping[str, Any] | Path,
    *,
    out: Path | None = None,
    seeds: int | None = None,
    no_predict: bool = False,
    csv: bool = False,
    threads: int | None = None,
    progress: bool = True,
) -> Results:
    """Runs a study: a grid of settings, on several seeds.

    study: A study file, or a dict with the same keys. Its `data` may be `(X, y)`, and it takes the objects that
        `run` does. A grid of objects may be a dict from their names to them.
    out: The folder for the results. An interrupted sweep resumes from it. Without it nothing is kept on disk.
    seeds: Use the seeds from 0 to `seeds` − 1, in place of the study's.
    no_predict: Skip the theoretical rates, which can take far longer than the runs.
    csv: Write the tables as CSV too.
    """
    call = Call.of_study(study)
    seeds = None if seeds is None else whole_number("seeds", seeds)
    folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True) if out is None else nullcontext(out)
    with folder as path, call.native(threads, progress) as native:
        results = native.sweep(path, seeds, no_predict, csv)
    warn(results.warnings())
    return Results(results)


def _options(**options: object) -> dict[str, Any]:
    return {name: plain(name, value) for name, value in options.items() if value is not None}


def _describe_keywords() -> str:
    lines = (f"{keyword}: {meaning}" for keyword, meaning in _native.settings())
    return "\n".join(textwrap.fill(line, 116, subsequent_indent="    ") for line in lines)


if run.__doc__:
    run.__doc__ = f"{inspect.cleandoc(run.__doc__)}\n\n{_describe_keywords()}"
