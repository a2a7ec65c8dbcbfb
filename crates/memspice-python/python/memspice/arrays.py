"""Netlists of whole arrays, with their drive and their measures, as `memspice array` writes them.

    deck = memspice.arrays.crossbar(rows=32, columns=32, scheme="v3")
    memspice.Simulation.from_text(deck).run().measures

Each keyword is the option of that name, with `_` for `-`; `parameters` is a dict in place of `--param`. `data` is a
(rows, columns) array of the stored levels. Voltages, pulse widths and transistor sizes that are not given are found
by simulating the cell.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypedDict

import numpy as np
import numpy.typing as npt

from . import _native
from ._checks import FilePath, assignments, require, shaped
from .errors import refusal, warn

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["Netlist", "crossbar", "one_transistor", "tcam"]


class Netlist(str):
    """The text of a deck.

    Attributes:
        notes: What was decided that you may not expect.
    """

    notes: Sequence[str] = ()


class ArrayOptions(TypedDict, total=False):
    """What all kinds of array share."""

    rows: int
    columns: int
    data: npt.ArrayLike
    seed: int
    model: str
    preset: str
    parameters: Mapping[str, float | str]
    card: FilePath
    card_name: str
    state: str
    lrs: float
    hrs: float
    row_resistance: float
    row_capacitance: float
    column_resistance: float
    column_capacitance: float
    driver_resistance: float
    pulse: float
    vset: float
    vreset: float
    row: int


class TransistorOptions(TypedDict, total=False):
    """Your own transistors, such as a PDK's, in place of level-1 ones."""

    library: FilePath
    corner: str
    include: Sequence[FilePath]
    nmos: str
    min_length: float
    min_width: float
    max_gate: float


class CrossbarOptions(ArrayOptions, total=False):
    operation: Literal["write", "read", "mvm"]
    scheme: Literal["v2", "v3", "floating", "grounded"]
    selector: bool
    selector_card: FilePath
    selector_name: str
    levels: int
    column: int
    vread: float
    compliance: float
    inputs: npt.ArrayLike


class OneTransistorOptions(ArrayOptions, TransistorOptions, total=False):
    operation: Literal["write", "read"]
    levels: int
    word: npt.ArrayLike
    vread: float
    width: float


class TcamOptions(ArrayOptions, TransistorOptions, total=False):
    operation: Literal["write", "search"]
    word: str
    keys: Sequence[str]
    worst_case: bool
    vdd: float
    search_time: float
    rail_resistance: float
    pmos: str


def crossbar(**options: Unpack[CrossbarOptions]) -> Netlist:
    """A passive array: write or read a cell, or multiply by one vector of `inputs` from -1 to 1."""
    return _netlist("crossbar", options)


def one_transistor(**options: Unpack[OneTransistorOptions]) -> Netlist:
    """A 1T1R array: write a `word` of levels into a row, and read it."""
    return _netlist("1t1r", options)


def tcam(**options: Unpack[TcamOptions]) -> Netlist:
    """The 3T1R TCAM: write a `word` such as "10x1", and search for `keys`. `data` may be a list of such words."""
    return _netlist("tcam", options)


def _netlist(kind: str, given: Mapping[str, Any]) -> Netlist:
    options = {name: value for name, value in given.items() if value is not None}
    options["parameters"] = assignments(options.get("parameters"))
    if "data" in options:
        options["data"] = _levels("data", options["data"], ("rows", "columns"))
    if "word" in options:
        options["word"] = _levels("word", options["word"], ("columns",))
    if "inputs" in options:
        inputs = shaped("inputs", options["inputs"], ("rows",))
        require("inputs", inputs, np.abs(inputs) <= 1, "give each input as a share of the read voltage, from -1 to 1")
        options["inputs"] = "\n".join(map(repr, inputs.tolist()))
    text, notes, warnings = _native.array_netlist(kind, options)
    warn(warnings)
    netlist = Netlist(text)
    netlist.notes = notes
    return netlist


def _levels(name: str, values: npt.ArrayLike, shape: tuple[str, ...]) -> str:
    """As the lines of a CSV file."""
    try:
        symbols = np.asarray(values)
    except ValueError:
        raise refusal(f"the rows of `{name}` differ in length", "give every row one value for each column") from None
    if symbols.dtype.kind != "U":
        levels = shaped(name, values, shape)
        require(name, levels, (levels >= 0) & (levels < 256) & (levels % 1 == 0), "give whole levels from 0")
        symbols = levels.astype(int).astype(str)
    elif symbols.ndim < len(shape):
        return "\n".join(symbols.ravel())

    return "\n".join(",".join(row) for row in np.atleast_2d(symbols))
