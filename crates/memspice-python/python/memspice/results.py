"""What a run and an ensemble give."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._checks import FilePath, Floats, number
from .errors import Error, refusal
from .table import Named, Table, unpack

if TYPE_CHECKING:
    from ._native import _Run, _Runs


class States(Named[float]):
    """The devices' states, as a dict such as `{"@n1[gap]": 1.2e-9}`. `Simulation.load_states` starts from them."""

    _noun = "state"

    @classmethod
    def read(cls, path: FilePath) -> States:
        """Reads a file of `--save-states` or of `write`."""
        return states_of(_native.read_states(path))

    def write(self, path: FilePath) -> None:
        """Writes a file for `--load-states` or for `read`."""
        Path(path).write_bytes(_native.states_file(state_rows(self)))


def states_of(rows: Iterable[tuple[str, str, float]]) -> States:
    return States({f"@{device}[{state}]": value for device, state, value in rows})


def state_rows(states: Mapping[str, float]) -> list[tuple[str, str, float]]:
    rows = []
    for name, value in states.items():
        device, _, state = name.removeprefix("@").removesuffix("]").rpartition("[")
        if not (device and state):
            raise refusal(f"`{name}` is not the name of a state", "write it like @n1[gap]")
        rows.append((device, state, number(f"states[{name!r}]", value)))
    return rows


class Measures(Named[Any]):
    """Each `.measure`: a float, or an array if it has several cycles. One that found no value is NaN."""

    _noun = "measure"


class Results(Table):
    """One run: a dict of waveforms, such as `results["time"]` and `results["v(out)"]`, and the measures.

    Of several analyses, the waveforms are those of the last that has more than one row.

    Attributes:
        measures: Each `.measure` by name: a float, or an array if it has several cycles. No value is NaN.
        analyses: The waveforms of each analysis, in the deck's order.
        states: The devices' final states, after `run(keep_states=True)`.
        messages: The lines that models printed, as with `$strobe`.
    """

    _noun = "signal"
    _remedy = "`Simulation.probe` chooses what is recorded."

    def __init__(self, run: _Run, title: str, panel_lines: str) -> None:
        self.analyses = [Table(*unpack(columns)) for columns in run["analyses"]]
        swept = [table for table in self.analyses if any(len(column) > 1 for column in table.values())]
        main = (swept or self.analyses or [Table({})])[-1]
        super().__init__(main, main.units)
        self.measures = Measures(
            (name, cycles[0] if len(cycles) == 1 else np.array(cycles)) for name, cycles in run["measures"]
        )
        self.states = None if run["states"] is None else states_of(run["states"])
        self.messages = run["messages"]
        self._title, self._panel_lines = title, panel_lines

    def cycles(self, name: str) -> Floats:
        """A measure with `every=` as an array, however few cycles it has."""
        return np.atleast_1d(np.asarray(self.measures[name], dtype=np.float64))


class Runs(Table):
    """An ensemble, as the columns of the measures CSV: `run`, the varied parameters, and each measure.

    There is a row for each run, or for each cycle of a run if a measure repeats.

    Attributes:
        failures: The exception of each run that failed, by its number. Its measures are NaN.
    """

    def __init__(self, runs: _Runs, title: str) -> None:
        super().__init__({name: np.frombuffer(values) for name, values in runs["columns"]})
        self.failures: dict[int, Error] = dict(runs["failures"])
        self._title = title
