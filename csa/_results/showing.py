"""How any result shows itself: in words on a terminal, and with its plot and its doubts in a notebook."""

from base64 import b64encode
from contextlib import suppress
from html import escape
from typing import Any

from .._base.errors import InputError
from .._model.frames import Array


class Shown:
    def plot(self) -> Any:
        raise NotImplementedError

    def _summary(self) -> dict[str, str]:
        raise NotImplementedError

    def _rows(self) -> list[tuple[str, str]]:
        return [(key, text) for key, text in self._summary().items() if key != "program"]

    def __repr__(self) -> str:
        from .._output.text import one_line

        return "\n".join(
            [f"csa.{type(self).__name__}", *(one_line(f"  {key}: {text}") for key, text in self._rows())]
        )

    def _repr_html_(self) -> str:
        cell = '<td style="text-align: left">{}</td>'.format
        rows = "".join(f"<tr>{cell(escape(key))}{cell(escape(text))}</tr>" for key, text in self._rows())
        image = ""
        with suppress(InputError):
            png = b64encode(self.plot()._repr_png_()).decode()
            image = f'<img alt="The plot" src="data:image/png;base64,{png}">'
        caption = f"csa.{type(self).__name__}"
        return (
            f'{image}<table class="tex2jax_ignore mathjax_ignore"><caption>{caption}</caption>{rows}</table>'
        )


def read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view
