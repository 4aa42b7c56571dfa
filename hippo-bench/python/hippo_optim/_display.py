"""Tables and figures, for a terminal and for a notebook."""

import base64
import html
import os
import pathlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from ._settings import Path


@dataclass(frozen=True)
class Figure:
    """A figure, which shows itself in a notebook."""

    svg: str = field(repr=False)
    png: bytes = field(repr=False)

    def save(self, path: Path) -> None:
        """Writes it as SVG or PNG, by the path's ending."""
        file = pathlib.Path(path)
        contents = {".svg": self.svg.encode(), ".png": self.png}.get(file.suffix.lower())
        if contents is None:
            raise ValueError(f"{os.fspath(path)}: a figure's name must end in .svg or .png")
        file.write_bytes(contents)

    def _repr_html_(self) -> str:
        # As an image, its ids cannot clash with those of another figure on the page.
        return f'<img alt="A figure" src="data:image/svg+xml;base64,{base64.b64encode(self.svg.encode()).decode()}">'


@dataclass
class Table:
    heading: Sequence[str] | None
    rows: Sequence[Sequence[str]]

    def text(self) -> str:
        rows = [[printable(cell) for cell in row] for row in ([self.heading] if self.heading else []) + list(self.rows)]
        widths = [max(map(len, column)) for column in zip(*rows)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)

    def html(self) -> str:
        def line(tag: str, cells: Sequence[str]) -> str:
            return (
                "<tr>"
                + "".join(
                    f'<{tag} style="text-align:left;padding-right:1em">{html.escape(cell)}</{tag}>' for cell in cells
                )
                + "</tr>"
            )

        heading = f"<thead>{line('th', self.heading)}</thead>" if self.heading else ""
        return f"<table>{heading}<tbody>{''.join(line('td', row) for row in self.rows)}</tbody></table>"


def sheet_of(parts: list[Any]) -> list[str | Table]:
    """The sentences and tables that the command prints, from their JSON."""
    return [part if isinstance(part, str) else Table(**part) for part in parts if part]


class Shown:
    """Shows its sentences and tables as text. A notebook gets them as HTML, and its figures too."""

    def _parts(self) -> Iterable[str | Table]:
        raise NotImplementedError

    def _figures(self) -> Iterable[Figure]:
        return ()

    def __repr__(self) -> str:
        return "\n\n".join(part.text() if isinstance(part, Table) else printable(part) for part in self._parts())

    def _repr_html_(self) -> str:
        parts = [part.html() if isinstance(part, Table) else f"<p>{html.escape(part)}</p>" for part in self._parts()]
        figures = [figure._repr_html_() for figure in self._figures()]
        # Without these classes, a notebook would take a $ in a user's text for mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts + figures)}</div>'


def printable(text: str) -> str:
    """A user's text must not steer the terminal."""
    return "".join(char if char.isprintable() else " " if char.isspace() else "\ufffd" for char in text)


def number(value: float | None, digits: int = 6) -> str:
    return "-" if value is None else f"{value:.{digits}g}"
