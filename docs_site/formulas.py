"""A MkDocs hook that turns formulas into MathML, which a browser draws without any script."""

import html
import re
from typing import Any

from latex2mathml.converter import convert
from mkdocs.plugins import get_plugin_logger
from mkdocs.structure.pages import Page

log = get_plugin_logger("formulas")

FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)
FUNCTION = re.compile(r"<mi>(ln|log|exp)</mi>")  # the converter leaves no space around these


def on_page_content(content: str, page: Page, **_: Any) -> str:
    def drawn(found: re.Match[str]) -> str:
        tag, latex = found[1], html.unescape(found[2])
        mathml = convert(latex, display="block" if tag == "div" else "inline")
        if "\\" in mathml:  # the converter passes on a command that it does not know
            log.warning(f"{page.file.src_uri} has a formula with an unknown command: {latex}")
        mathml = FUNCTION.sub(r'<mo lspace="0.15em" rspace="0.1em">\1</mo>', mathml)
        return f'<{tag} class="formula">{mathml}</{tag}>'

    return FORMULA.sub(drawn, content)
