"""The manual's pages run as they are printed, and print what they show."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

DOCS = Path(__file__).parents[3] / "docs"


@pytest.fixture
def follow(tmp_path, monkeypatch, capsys):
    """Runs a page's code, and returns the names that it has defined."""
    monkeypatch.chdir(shutil.copytree(DOCS / "tutorial", tmp_path / "tutorial"))

    def run(page):
        names = {"__name__": "manual"}
        for language, text in re.findall(r"^```(\w+)\n(.*?)^```", (DOCS / page).read_text(), re.DOTALL | re.MULTILINE):
            if language == "python":
                exec(compile(text, page, "exec"), names)  # noqa: S102
            elif language == "text":
                assert text in capsys.readouterr().out
        return names

    return run


def test_the_python_page(follow):
    assert follow("python.md")["rates"].certified.rate < 1
    assert Path("newton.png").read_bytes().startswith(b"\x89PNG")


def test_the_dual_of_a_dispatch_gives_its_cheapest_outputs(follow):
    names = follow("models.md")
    a, b, limits, loads = (
        np.array([getattr(it, key) for it in names["generators"]]) for key in ("a", "b", "limits", "load")
    )
    balance = {"type": "eq", "fun": lambda p: p.sum() - loads.sum()}
    primal = minimize(lambda p: (a / 2 * p + b) @ p, loads, jac=lambda p: a * p + b, bounds=limits, constraints=balance)
    assert -names["result"].objective == pytest.approx(primal.fun, rel=1e-8)
    np.testing.assert_allclose(names["outputs"], primal.x, atol=1e-2)


def test_the_page_on_methods(follow):
    names = follow("methods.md")
    assert names["rates"].certified.decay >= 0.8 * names["rates"].exact.decay
    assert abs(names["example"].limit - names["example"].optimum).min() > 0.1
