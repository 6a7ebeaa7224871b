"""Tables in a notebook."""

from ...utils.text_table import html_paragraph, html_table
from ..scores.captions import all_notes, caption, point_columns
from ..scores.data import ResultsData
from .contents import results_table, standings_table


def results_html(results: ResultsData) -> str:
    """Return the metrics that the task is about as HTML, with the notes. A suite ends in its standings."""
    table = results_table(results, [results.metric(name) for name in results.headline])
    parts = [html_paragraph(caption(results)), html_table(table, len(point_columns(results)) + 1)]
    parts += map(html_paragraph, all_notes(results))
    if standings := standings_table(results):
        parts.append(html_table(standings))
    return "\n".join(parts)
