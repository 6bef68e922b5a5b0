"""A hook for MkDocs that turns the equations into MathML, so that the site needs no script and no network."""

import html
import re

from latex2mathml.converter import convert

_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_page_content(content: str, **_: object) -> str:
    def typeset(match: re.Match[str]) -> str:
        mathml = convert(html.unescape(match[2]), display="block" if match[1] == "div" else "inline")
        return (
            f'<{match[1]} style="overflow-x: auto; padding: 0.2em 0; font-size: 110%">{mathml}</{match[1]}>'
        )

    return _EQUATION.sub(typeset, content)
