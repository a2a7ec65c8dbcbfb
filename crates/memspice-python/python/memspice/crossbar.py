"""An array of conductances with its wires: batches of reads, their gradient, compensation and write-verify."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypedDict

import numpy as np
import numpy.typing as npt

from . import _native
from ._checks import FilePath, Floats, assignments, shaped, thread_count, whole
from .arrays import TransistorOptions
from .errors import warn

if TYPE_CHECKING:
    from typing_extensions import Unpack


class CircuitOptions(TransistorOptions, total=False):
    """The keywords of `Crossbar`."""

    cell: FilePath | None
    preset: str
    parameters: Mapping[str, float | str]
    card_name: str
    state: str
    lrs: float
    hrs: float
    access: Literal["1r", "1s1r", "1t1r"]
    selector_card: FilePath
    selector_name: str
    width: float
    read_voltage: float
    read_time: float
    row_resistance: float
    column_resistance: float
    driver_resistance: float
    row_capacitance: float
    column_capacitance: float
    threads: int | None


class WriteOptions(TypedDict, total=False):
    """The keywords of `Crossbar.program`."""

    tolerance: float
    max_pulses: int
    pulse: float
    vset: float
    vreset: float
    scheme: Literal["v2", "v3"]
    seed: int


@dataclass(frozen=True, eq=False)
class Compensation:
    """What `Crossbar.compensate` found. It can stand wherever an array of conductances does.

    Attributes:
        conductance: (rows, columns), to be set or programmed.
        error_before: The rms error of the product with the target itself in the cells, as a share of the rms product.
        error_after: The same with `conductance` in them.
        clipped: How many cells are at an end of their range.
    """

    conductance: Floats = field(repr=False)
    error_before: float
    error_after: float
    clipped: int

    def __array__(self, dtype: npt.DTypeLike | None = None, copy: bool | None = None) -> npt.NDArray[Any]:
        return np.array(self.conductance, dtype=dtype)


@dataclass(frozen=True, eq=False, repr=False)
class Programming:
    """What `Crossbar.program` did.

    Attributes:
        conductance: (rows, columns): the true final values, after all disturb.
        pulses: (rows, columns): how many write pulses each cell got.
        energy: Joules from all drivers, with the verifying reads.
        duration: Simulated seconds.
        missed: The (row, column) of each cell that ends outside the tolerance.
        rms_error: Of the conductances, as a share of their range.
        max_error: The largest, likewise.
    """

    conductance: Floats
    pulses: npt.NDArray[np.int64]
    energy: float
    duration: float
    missed: list[tuple[int, int]]
    rms_error: float
    max_error: float

    def __repr__(self) -> str:
        return (
            f"<Programming: {self.pulses.sum()} pulses, {self.energy:.3g} J, {self.duration:.3g} s, "
            f"{len(self.missed)} of {self.pulses.size} cells missed, rms error {self.rms_error:.2%} of the range>"
        )


class Crossbar:
    """An array of cells with its wires, solved as the circuit that it is.

        array = memspice.Crossbar(conductance, cell="asu", read_voltage=0.2)
        currents = array.read(volts)

    There is one wire segment before each cell. Rows are driven before column 0, and columns are held at 0 V before
    row 0. One thread at a time may use it.

    Args:
        conductance: (rows, columns), in siemens: each cell's I/V at `read_voltage`, with its selector or transistor.
        cell: A built-in type such as "asu", the path of your own card or Verilog-A module, or None for resistors.
        preset, parameters: Of a built-in cell. A value may be a spread, as "normal_per_instance(16.5, 0.3)".
        card_name, state, lrs, hrs: For your own cell, as the options of `memspice array`.
        access: "1r" (the default), "1s1r" or "1t1r".
        selector_card, selector_name: Your own selector, in place of two opposed diodes.
        width, library, corner, include, nmos, min_length, min_width, max_gate: The transistors of "1t1r".
        read_voltage: By default 0.2 V for resistors, and otherwise one that suits the cell.
        read_time: For each vector, by default 100 ns. It decides whether a read would disturb the cells.
        row_resistance, column_resistance: Of a segment, by default 2.5 Ω.
        driver_resistance: In series with each row and column, by default 10 Ω.
        row_capacitance, column_capacitance: At each cell, by default 0.2 fF. Only `program` and `netlist` have them.
        threads: By default all cores. Results do not depend on it.
    """

    def __init__(self, conductance: npt.ArrayLike, **options: Unpack[CircuitOptions]) -> None:
        values = shaped("conductance", conductance, ("rows", "columns"))
        self._build((values.shape[0], values.shape[1]), values, options)

    @classmethod
    def erased(cls, rows: int, columns: int, **options: Unpack[CircuitOptions]) -> Crossbar:
        """An array whose cells all have their lowest conductance, ready for `program`."""
        array = cls.__new__(cls)
        array._build((whole("rows", rows, 1), whole("columns", columns, 1)), None, options)
        return array

    def _build(self, shape: tuple[int, int], conductance: Floats | None, options: CircuitOptions) -> None:
        self._shape, self._options = shape, options
        keywords: dict[str, Any] = {**options, "parameters": assignments(options.get("parameters"))}
        cell, threads = keywords.pop("cell", None), thread_count(keywords.pop("threads", None))
        if cell is not None:
            keywords["card" if isinstance(cell, os.PathLike) or not str(cell).isidentifier() else "model"] = cell
        has_cell = any(keywords.get(name) is not None for name in ("card", "model"))
        grid = None if conductance is None else _grid(conductance)
        self._array = _native.Crossbar(shape, grid, has_cell, threads, keywords)
        self._warn()

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        return self._shape

    @property
    def conductance(self) -> Floats:
        """The cells' conductances, which cannot be edited in place. Assigning sets them exactly, without pulses."""
        values = np.frombuffer(self._array.conductance()).reshape(self.shape)
        values.flags.writeable = False
        return values

    @conductance.setter
    def conductance(self, values: npt.ArrayLike) -> None:
        self._array.set_conductance(_grid(shaped("conductance", values, self.shape)))
        self._warn()

    @property
    def conductance_range(self) -> tuple[float, float]:
        """The lowest and the highest conductance that a cell can have."""
        return self._array.conductance_range()

    @property
    def read_voltage(self) -> float:
        """The voltage at which the conductances are defined."""
        return self._array.read_voltage()

    def read(self, volts: npt.ArrayLike) -> Floats:
        """The columns' currents: (vectors, rows) gives (vectors, columns), and one vector gives one.

        It warns if the inputs would disturb the cells.
        """
        inputs = self._volts(volts)
        currents = self._array.read(_grid(inputs))
        self._warn()
        return np.frombuffer(currents).reshape(*inputs.shape[:-1], self.shape[1])

    def gradient(self, volts: npt.ArrayLike, weights: npt.ArrayLike) -> tuple[Floats, Floats]:
        """The derivatives of `sum(weights * read(volts))` by `volts` and by the conductances, in their shapes.

        They come from the adjoint of the circuit. With a loss's gradient by the currents as `weights`, this is
        back-propagation through the real array.
        """
        inputs = self._volts(volts)
        factors = shaped("weights", weights, (*inputs.shape[:-1], self.shape[1]))
        by_volts, by_conductance = self._array.gradient(_grid(inputs), _grid(factors))
        self._warn()
        return np.frombuffer(by_volts).reshape(inputs.shape), np.frombuffer(by_conductance).reshape(self.shape)

    def netlist(self, volts: npt.ArrayLike) -> str:
        """The full deck of a read, with a pulse for each vector.

        Its measures are `i_outC` for column C, or `i_outK_C` for vector K of several.
        """
        text = self._array.netlist(_grid(self._volts(volts)))
        self._warn()
        return text

    def compensate(self, target: npt.ArrayLike | None = None, volts: npt.ArrayLike | None = None) -> Compensation:
        """Finds the conductances with which `read(v)` is nearest to `v @ target`, in spite of IR drop.

        The array does not change: assign the result to `conductance`, or `program` it.

        Args:
            target: (rows, columns), by default the present conductances. It needs room below the top of the range.
            volts: Typical inputs. Without them, all inputs count alike.
        """
        wanted = self.conductance if target is None else shaped("target", target, self.shape)
        found, warnings = self._compensate(wanted, None if volts is None else self._volts(volts))
        warn(warnings)
        return found

    def _compensate(self, target: Floats, volts: Floats | None) -> tuple[Compensation, list[str]]:
        values, before, after, clipped = self._array.compensate(_grid(target), None if volts is None else _grid(volts))
        found = Compensation(np.frombuffer(values).reshape(self.shape), before, after, clipped)
        return found, self._array.take_warnings()

    def program(self, target: npt.ArrayLike, **options: Unpack[WriteOptions]) -> Programming:
        """Writes `target` by pulse, read and decide through the real lines, with disturb and the card's variability.

        It starts from the present conductances, and the array keeps what was reached.

        Args:
            target: (rows, columns), in siemens.
            tolerance: As a share of the range of conductance, by default 0.01.
            max_pulses: For each cell, by default 100.
            pulse, vset, vreset: The pulses' width and highest amplitudes, which by default are found for the cell.
            scheme: The bias of the unselected lines of a passive array, "v2" or "v3".
            seed: Of the card's spreads and noise.
        """
        done = self._array.program(_grid(shaped("target", target, self.shape)), dict(options))
        self._warn()
        return Programming(
            conductance=self.conductance.copy(),
            pulses=np.array(done["pulses"], dtype=np.int64).reshape(self.shape),
            energy=done["energy"],
            duration=done["duration"],
            missed=[(row, column) for row, column in done["missed"]],
            rms_error=done["rms_error"],
            max_error=done["max_error"],
        )

    def _volts(self, volts: npt.ArrayLike) -> Floats:
        return shaped("volts", volts, ("vectors", self.shape[0]), (self.shape[0],))

    def _warn(self) -> None:
        warn(self._array.take_warnings())

    def __getstate__(self) -> tuple[Floats, CircuitOptions]:
        return self.conductance, self._options

    def __setstate__(self, state: tuple[Floats, CircuitOptions]) -> None:
        conductance, options = state
        self._build((conductance.shape[0], conductance.shape[1]), conductance, options)

    def __repr__(self) -> str:
        cell = self._options.get("cell") or "resistors"
        return f"<Crossbar: {self.shape[0]} x {self.shape[1]} of {cell}, read at {self.read_voltage:g} V>"


def _grid(values: Floats) -> tuple[int, int, bytes]:
    rows, columns = np.atleast_2d(values).shape
    return rows, columns, values.tobytes()
