"""What Jupyter shows: pages, tables and progress."""

from __future__ import annotations

import html
import os
import sys
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

_MOST_ROWS = 100
_LONGEST_CELL = 300
_PROGRESS_WIDTH = 80


class Page(str):
    """One self-contained HTML document, which a notebook displays."""

    __slots__ = ()

    def save(self, path: str | os.PathLike[str]) -> None:
        with open(path, "w", encoding="utf-8") as file:
            file.write(self)

    def _repr_html_(self) -> str:
        # In a frame with no origin, the page's styles and scripts cannot reach the notebook.
        style = "width: 100%; height: 520px; border: 1px solid #d8dee4; resize: vertical"
        return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{html.escape(self)}"></iframe>'

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(f"<anabranch.Page of {len(self):,} characters>")


def _text(value: object) -> str:
    text = "" if value is None else str(value)
    return html.escape(text if len(text) <= _LONGEST_CELL else f"{text[:_LONGEST_CELL]}…")


def table(columns: Sequence[str], rows: Iterable[Iterable[object]], count: int, caption: str = "") -> str:
    """The first of `count` rows."""

    def line(tag: str, cells: Iterable[object]) -> str:
        return "<tr>" + "".join(f'<{tag} style="text-align: left">{_text(cell)}</{tag}>' for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in islice(rows, _MOST_ROWS))
    above = f"<p>{_text(caption)}</p>" if caption else ""
    below = f"<p>{count - _MOST_ROWS:,} more rows are not shown.</p>" if count > _MOST_ROWS else ""
    # The classes keep MathJax from reading text between two dollar signs as a formula.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore">{above}'
        f"<table><thead>{line('th', columns)}</thead><tbody>{body}</tbody></table>{below}</div>"
    )


def attribute_table(items: Sequence[object], names: Sequence[str], caption: str = "") -> str:
    return table(names, ([getattr(item, name) for name in names] for item in items), len(items), caption)


def is_running() -> bool:
    """Whether this process is a Jupyter kernel."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and getattr(ipython.get_ipython(), "kernel", None) is not None


def show_progress(line: str) -> None:
    """Writes over the line before. An empty one erases it."""
    sys.stderr.write(f"\r{line:<{_PROGRESS_WIDTH}}" + ("" if line else "\r"))
    sys.stderr.flush()
