"""Columns by name."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ._checks import Floats
from .errors import UnknownNameError
from .figure import Figure

if TYPE_CHECKING:
    import pandas

Value = TypeVar("Value")


def _plain(name: object) -> str:
    return "".join(str(name).lower().split())


def _listed(names: Iterable[str], most: int = 12) -> str:
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


class Named(dict[str, Value]):
    """A dict whose keys ignore case and spaces, as a netlist's names do."""

    _noun = "name"
    _remedy = ""

    def _key(self, name: object) -> str | None:
        plain = _plain(name)
        return plain if dict.__contains__(self, plain) else next((key for key in self if _plain(key) == plain), None)

    def __contains__(self, name: object) -> bool:
        return self._key(name) is not None

    def get(self, name: str, default: Any = None) -> Any:  # noqa: ANN401
        return self[name] if name in self else default  # noqa: SIM401

    def __missing__(self, name: str) -> Value:
        if (key := self._key(name)) is not None:
            return self[key]
        near = difflib.get_close_matches(_plain(name), self, n=1, cutoff=0.8)
        known = f"did you mean `{near[0]}`?" if near else f"there are: {_listed(self) or 'none'}."
        raise UnknownNameError(f"there is no {self._noun} `{name}`\n  = help: {known} {self._remedy}".rstrip())


class Table(Named[Floats]):
    """A dict of equally long numpy arrays, whose names ignore case. A missing value is NaN.

    Attributes:
        units: Of each column, such as "V"; empty where it is not known.
    """

    _noun = "column"
    _title = ""
    _panel_lines = ""

    def __init__(self, columns: Mapping[str, Floats], units: Mapping[str, str] | None = None) -> None:
        super().__init__(columns)
        self.units = dict(units or {})

    def to_pandas(self) -> pandas.DataFrame:
        """The columns as a data frame, which `pandas.DataFrame(table)` also gives."""
        import pandas

        return pandas.DataFrame(dict(self))

    def plot(
        self, *panels: str, title: str | None = None, size: tuple[int, int] | None = None, dpi: int = 200
    ) -> Figure:
        """Draws the columns as `memspice plot` does.

        Args:
            panels: Each as `--panel` takes it, such as "v(out)", "i(n1) vs v(top) ylog" or "cdf r_on r_off xlog".
                Without any, the deck's own are drawn, or else one for each unit.
            title: The heading.
            size: Width and height in 1/96 inch.
            dpi: The resolution of a PNG.
        """
        columns = [(name, self.units.get(name, ""), np.asarray(self[name], np.float64).tobytes()) for name in self]
        return Figure([("", columns)], panels, self._panel_lines, self._title if title is None else title, size, dpi)

    def __repr__(self) -> str:
        rows = len(next(iter(self.values()), ()))
        return f"<{type(self).__name__}: {rows} row{'' if rows == 1 else 's'} of {_listed(self) or 'no columns'}>"


def unpack(columns: Iterable[tuple[str, str, bytearray]]) -> tuple[dict[str, Floats], dict[str, str]]:
    """The arguments of a `Table`, from the native module's columns."""
    columns = list(columns)
    return {name: np.frombuffer(values) for name, _, values in columns}, {name: unit for name, unit, _ in columns}
