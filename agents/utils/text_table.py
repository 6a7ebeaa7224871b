"""A table of plain text, and how it looks in a terminal, in a string and in a notebook."""

import html
import io
from collections.abc import Callable

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

TextTable = list[list[str]]  # the header, then the rows
WIDTH = 110  # characters in a line of a table that becomes a string
WIDEST_FIGURE = 24  # characters; a column with longer entries holds words, and is set to the left


class ShownTable(TextTable):
    """A list of rows of text, with the header first, that shows itself as a table."""

    def __repr__(self) -> str:
        return printed(lambda console: print_table(console, self))

    def _repr_html_(self) -> str:
        return html_table(self)


class ShownTables(list[TextTable]):
    """A list of tables that shows them one under the other."""

    def __repr__(self) -> str:
        return "\n\n".join(repr(ShownTable(table)) for table in self)

    def _repr_html_(self) -> str:
        return "\n".join(map(html_table, self))


def print_table(console: Console, texts: TextTable, names: int = 1) -> None:
    """Print a table whose first `names` columns say what a row is about."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for label, width in zip(texts[0], _figure_widths(texts, names), strict=True):
        table.add_column(Text(label), justify="right" if width else "left", overflow="fold", width=width)
    for row in texts[1:]:
        table.add_row(*map(Text, row))
    console.print(table)


def printed(write: Callable[[Console], None]) -> str:
    """Return what `write` prints on a console, as plain text whatever the terminal is."""
    file = io.StringIO()
    write(Console(file=file, width=WIDTH, color_system=None, force_terminal=False, force_jupyter=False))
    return "\n".join(line.rstrip() for line in file.getvalue().splitlines()).strip("\n")


def html_table(texts: TextTable, names: int = 1) -> str:
    """Return the table as HTML, in which no entry can act as markup. A figure stays on one line."""
    widths = _figure_widths(texts, names)

    def cell(tag: str, text: str, is_figure: bool) -> str:
        style = "text-align: right" if is_figure else "text-align: left"
        style += "; white-space: nowrap" if is_figure and tag == "td" else ""
        return f'<{tag} style="{style}">{_plain_html(text)}</{tag}>'

    def row(tag: str, entries: list[str]) -> str:
        cells = (cell(tag, text, bool(width)) for text, width in zip(entries, widths, strict=True))
        return f"<tr>{''.join(cells)}</tr>\n"

    body = "".join(row("td", each) for each in texts[1:])
    return f"<table>\n<thead>{row('th', texts[0])}</thead>\n<tbody>\n{body}</tbody>\n</table>"


def html_paragraph(text: str) -> str:
    """Return `text` as a paragraph of HTML, in which it cannot act as markup."""
    return f"<p>{_plain_html(text)}</p>"


def _plain_html(text: str) -> str:
    """Escape `text` for HTML. Dollar signs get a tag, or Jupyter would read a formula between them."""
    return html.escape(text).replace("$", "<span>$</span>")


def _figure_widths(texts: TextTable, names: int) -> list[int | None]:
    """Give the width of each column of figures, and None for each column of names or words."""
    widths = (max(map(len, [*column, *label.split()])) for label, *column in zip(*texts, strict=True))
    return [width if at >= names and width <= WIDEST_FIGURE else None for at, width in enumerate(widths)]
