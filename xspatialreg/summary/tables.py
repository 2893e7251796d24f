"""Lay tables out as text and as HTML."""

import html
import math
import numbers
from collections.abc import Sequence
from typing import Any, NamedTuple


class Table(NamedTuple):
    """Rows of cells under a caption. Without a header, it is a list of names and values."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


class Summary(str):
    """Text that shows itself unquoted at a prompt, and as HTML in a notebook."""

    _html = ""

    @classmethod
    def of(cls, title: str, tables: Sequence[Table]) -> "Summary":
        """Render `tables` under a title."""
        summary = cls("\n\n".join([title, *map(_as_text, tables)]))
        summary._html = f"<div><h4>{html.escape(title)}</h4>{''.join(map(_as_html, tables))}</div>"
        return summary

    def __repr__(self) -> str:
        return str.__str__(self)

    def _repr_html_(self) -> str:
        return self._html


def cell(value: Any) -> str:
    """Write a number to four significant digits, and anything else as it is."""
    if isinstance(value, numbers.Integral):
        return f"{int(value):,}"
    if not isinstance(value, numbers.Real):
        return str(value)
    number = float(value)
    if math.isnan(number):
        return "-"
    return f"{number:,.0f}" if 1e4 <= abs(number) < 1e9 else f"{number:.4g}"


def _as_text(table: Table) -> str:
    rows = [[cell(value) for value in row] for row in [table.header, *table.rows] if row]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    justify = [str.ljust] + [str.rjust if table.header else str.ljust] * (len(widths) - 1)
    lines = [
        "  " + "  ".join(fit(x, n) for fit, x, n in zip(justify, row, widths, strict=False))
        for row in rows
    ]
    return "\n".join(line.rstrip() for line in [table.caption, *lines] if line)


def _as_html(table: Table) -> str:
    def line(cells: Sequence[Any], tag: str) -> str:
        sides = ["left"] + ["right" if table.header else "left"] * (len(cells) - 1)
        items = (
            f'<{tag} style="text-align:{side}">{html.escape(cell(value))}</{tag}>'
            for value, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{''.join(items)}</tr>"

    caption = f"<p><b>{html.escape(table.caption)}</b></p>" if table.caption else ""
    head = f"<thead>{line(table.header, 'th')}</thead>" if table.header else ""
    body = "".join(line(row, "td") for row in table.rows)
    return f"{caption}<table>{head}<tbody>{body}</tbody></table>"
