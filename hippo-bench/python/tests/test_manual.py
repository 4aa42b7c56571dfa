"""The manual's page runs as it is printed, and prints what it shows."""

import re
import shutil
from pathlib import Path

DOCS = Path(__file__).parents[3] / "docs"


def test_the_page(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(DOCS / "tutorial", tmp_path / "tutorial"))
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", (DOCS / "python.md").read_text(), re.DOTALL | re.MULTILINE)
    names = {"__name__": "manual"}
    for language, text in blocks:
        if language == "python":
            exec(compile(text, "python.md", "exec"), names)  # noqa: S102
        elif language == "text":
            assert text in capsys.readouterr().out
    assert names["rates"].certified.rate < 1
    assert Path("newton.png").read_bytes().startswith(b"\x89PNG")
