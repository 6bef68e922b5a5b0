"""A hook for MkDocs. Equations become MathML, so that the site needs no script and no network."""

import html
import re

from latex2mathml.converter import convert

_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
# Code, equations and tags are left alone. Elsewhere, a symbol such as r_c gets its subscript.
_SYMBOL = re.compile(r"<(code|math)\b.*?</\1>|<[^>]*>|(?<![\w.])([^\W\d_])_([a-zA-Z]{1,4})\b", re.DOTALL)


def on_page_content(content: str, **_: object) -> str:
    content = _EQUATION.sub(_mathml, content)
    return _SYMBOL.sub(lambda match: f"{match[2]}<sub>{match[3]}</sub>" if match[2] else match[0], content)


def _mathml(match: re.Match[str]) -> str:
    mathml = convert(html.unescape(match[2]), display="block" if match[1] == "div" else "inline")
    return f'<{match[1]} class="equation">{mathml}</{match[1]}>'
