"""The four commands."""

import inspect
import json
import tempfile
import textwrap
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any, Unpack

from . import _native
from ._call import Call, plain, whole_number
from ._findings import Findings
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
    loss, prox, method: They may be your own `Loss`, `Prox` or `Method`.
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
    optimise: Also find the parameters at which our theorem gives its best rate.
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
    return Rates._of(json.loads(reply), matrices)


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
