"""Formats results as tables for terminals, notebooks, Markdown, LaTeX and CSV. Users' names are escaped."""

from ...utils.text_table import TextTable, print_table
from .contents import figures
from .files import latex, markdown, write_tables
from .ieee import column_table
from .notebook import results_html
from .terminal import print_results, results_text

__all__ = [
    "TextTable",
    "column_table",
    "figures",
    "latex",
    "markdown",
    "print_results",
    "print_table",
    "results_html",
    "results_text",
    "write_tables",
]
