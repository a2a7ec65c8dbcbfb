"""Pictures of results, which show in a notebook."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from . import _native
from ._checks import FilePath, whole
from .errors import warn


class Figure:
    """A finished plot, from the `plot` method of any results. It shows as the last value of a notebook's cell."""

    def __init__(
        self,
        tables: Sequence[tuple[str, Sequence[tuple[str, str, bytes]]]],
        panels: Sequence[str],
        deck: str,
        title: str,
        size: tuple[int, int] | None,
        dpi: int,
    ) -> None:
        if size is not None:
            size = whole("size[0]", size[0], 100, 20_000), whole("size[1]", size[1], 100, 20_000)
        self._figure = _native.Figure(title, tables, panels, deck, size, whole("dpi", dpi, 30, 2400))
        warn(self._figure.warnings())

    def save(self, path: FilePath) -> None:
        """Writes the figure as `.svg`, `.png` or an interactive `.html` page."""
        Path(path).write_bytes(self._figure.render(path))

    def _repr_svg_(self) -> str:
        return self._figure.render("figure.svg").decode()
