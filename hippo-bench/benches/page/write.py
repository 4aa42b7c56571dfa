"""Rewrites the tables of docs/measurements.md. Each stands between `<!-- NAME -->` and `<!-- end -->`.

Arguments: the hippo binary; the `round`, `tuning` and `libsvm` benchmarks; and the names of the tables, by default all.
"""

import re
import sys
from collections.abc import Callable
from functools import partial

import builds
import cluster
import counts
import large
import many_features
import race
import speed
from harness import PICKED, TUNING_BENCH, WORKSPACE, output_of, timings

PAGE = WORKSPACE / "docs/measurements.md"
TABLES: dict[str, Callable[[], str]] = {
    "race": race.figure,
    **{name: partial(output_of, TUNING_BENCH, name) for name in ["sets", "networks", "scalar", "scenarios", "set-up"]},
    "compression": counts.compression,
    "models": counts.models,
    "batches": counts.batches,
    "paths": counts.paths,
    "fleet": counts.fleet,
    "certificates": counts.certificates,
    "gap": counts.gap,
    "central": partial(timings, large.logistic_runs, large.lasso_runs, *many_features.MEASURES),
    "rounds": partial(timings, speed.rounds, speed.newton_rounds, speed.python_call, speed.reading),
    "scale": partial(timings, speed.ticks, speed.scale, speed.spectra, speed.threads),
    "cluster": partial(timings, cluster.two_ranks, cluster.rank_memory),
    "builds": builds.times,
}


def rewrite(name: str) -> None:
    """The page is saved after each table, so that an interruption loses little."""
    print(f"measuring {name}", file=sys.stderr, flush=True)
    block = f"<!-- {name} -->\n{TABLES[name]()}\n<!-- end -->"
    page, found = re.subn(f"<!-- {name} -->.*?<!-- end -->", lambda _: block, PAGE.read_text(), flags=re.DOTALL)
    if found != 1:
        sys.exit(f"{PAGE} has {found} places for {name}:\n{block}")
    PAGE.write_text(page)


if __name__ == "__main__":
    if unknown := set(PICKED) - set(TABLES):
        sys.exit(f"there is no table {unknown.pop()}; the tables are {', '.join(TABLES)}")
    for table in PICKED or TABLES:
        rewrite(table)
