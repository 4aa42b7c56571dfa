"""The README's figure: three races on the paper's LASSO."""

from dataclasses import dataclass
from typing import Any

import matplotlib
from harness import ROWS, WORKSPACE, hippo
from matplotlib.figure import Figure

LASSO = f"--data {ROWS} --rows 3000 --l1 1 --agents 50 --graph er:0.2 --seeds 5"
NAMES = {"hippo": "HIPPO", "lead": "LEAD", "nids": "NIDS", "pg-extra": "PG-EXTRA", "tree-newton": "Summing up a tree"}
OURS, THEIRS = "#0072b2", "#a6a6a6"


@dataclass
class Race:
    title: str
    flags: str
    cost: str
    unit: str
    scale: float = 1

    def draw(self, axes: Any) -> None:
        methods = hippo(f"compare {LASSO} {self.flags}").result["methods"]
        costs = {it["method"].removesuffix(" in lockstep"): it[self.cost] for it in methods}
        values = [self.scale * costs.get(method, 0) for method in NAMES]
        bars = axes.barh(list(NAMES.values()), values, color=[OURS if it == "hippo" else THEIRS for it in NAMES])
        axes.bar_label(bars, [f"{value:.3g}" if value else "cannot run" for value in values], padding=3)
        axes.set(title=self.title, xlabel=self.unit, xticks=[], xlim=(0, 1.2 * max(values)))
        axes.tick_params(left=False)
        axes.spines[["top", "right", "bottom"]].set_visible(False)


RACES = [
    Race("Everyone awake", "", "rounds", "rounds"),
    Race("Half asleep, 30% of messages lost", "--activation fraction:0.5 --drop 0.3", "rounds", "rounds"),
    Race("One agent in ten is 100× slower", f"--speeds {'1e9,' * 9}1e7 --free-running", "time", "simulated ms", 1e3),
]


def figure() -> str:
    with matplotlib.rc_context({"axes.titlesize": 10}):
        page = Figure(figsize=(9.5, 2.1), layout="constrained")
        panels = page.subplots(1, len(RACES), sharey=True)
        for race, axes in zip(RACES, panels):
            race.draw(axes)
        panels[0].invert_yaxis()
        page.savefig(WORKSPACE / "docs/race.png", dpi=160, metadata={"Software": None})
    return "![The cost of a relative loss of 1e-10 in three settings](race.png)"
