"""Results as tables: for the terminal, Markdown, LaTeX and CSV. What users named stays plain text."""

from .contents import TextTable, figures
from .files import latex, markdown, write_tables
from .ieee import column_table
from .terminal import print_results, print_table

__all__ = [
    "TextTable",
    "column_table",
    "figures",
    "latex",
    "markdown",
    "print_results",
    "print_table",
    "write_tables",
]
