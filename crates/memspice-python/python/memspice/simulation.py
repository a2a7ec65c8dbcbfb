"""A deck that is ready to run."""

from __future__ import annotations

import copy
import os
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

from . import _native
from ._checks import FilePath, number, thread_count, whole
from .errors import Error, InputError, warn
from .results import Results, Runs, States, state_rows
from .transient import Transient

if TYPE_CHECKING:
    from ._native import _Settings


class Simulation:
    """A netlist with its includes and Verilog-A modules loaded, which can be run many times.

    `open` or `from_text` makes one. `set`, `option`, `probe` and `load_states` change it and return it, so calls can
    be chained. Threads may run it at once; one that changes it needs its own `copy`. It can be pickled.
    """

    def __init__(
        self,
        path: FilePath | None = None,
        *,
        text: str = "",
        dialect: str | None = None,
        limits: Mapping[str, int] | None = None,
    ) -> None:
        raised = [(name, whole(name, value, 1)) for name, value in (limits or {}).items()]
        self._source = (None if path is None else os.path.abspath(path), text, dialect, raised)
        self._deck = _load(path, text, dialect, raised)
        self._panel_lines = self._deck.panel_lines()
        self._parameters: dict[str, float] = {}
        self._options: dict[str, str] = {}
        self._probes: list[str] = []
        self._states: list[tuple[str, str, float]] = []

    @classmethod
    def open(cls, path: FilePath, *, dialect: str | None = None, limits: Mapping[str, int] | None = None) -> Simulation:
        """Reads a netlist file.

        Args:
            dialect: "ngspice", "hspice", "ltspice", "pspice" or "xyce". By default it is inferred.
            limits: Other limits on the size of the deck, named as for `--limit`.
        """
        return cls(path, dialect=dialect, limits=limits)

    @classmethod
    def from_text(cls, deck: str, *, dialect: str | None = None, limits: Mapping[str, int] | None = None) -> Simulation:
        """Reads a netlist whose first line is its title. Includes are looked for in the working folder."""
        return cls(text=deck, dialect=dialect, limits=limits)

    @property
    def title(self) -> str:
        """The deck's first line."""
        return self._deck.title().strip("* ")

    def set(self, values: Mapping[str, float | None] | None = None, /, **named: float | None) -> Simulation:
        """Overrides numbers for all later runs, as in `set(vset=2.0)` or `set({"cell.i0": 1e-3})`.

        A name is a `.param`, `temp`, `model.parameter`, an element or `element.parameter`. None gives it back the
        deck's value. A name that the deck lacks raises `InputError`, and changes nothing.
        """
        given = {**(values or {}), **named}
        changes = {name.lower(): value if value is None else number(name, value) for name, value in given.items()}
        parameters = {name: value for name, value in (self._parameters | changes).items() if value is not None}
        if new := parameters.keys() - self._parameters.keys():
            self._refuse_unknown(new, {**self._settings(), "parameters": list(parameters.items())})
        self._parameters = parameters
        return self

    def option(self, **options: float | str | None) -> Simulation:
        """Overrides entries of `.options`, as in `option(reltol=1e-4, method="gear")`. None undoes that."""
        changes = {name.lower(): value for name, value in options.items()}
        merged = {name: str(value) for name, value in {**self._options, **changes}.items() if value is not None}
        self._deck.check({**self._settings(), "options": list(merged.items())})
        self._options = merged
        return self

    def probe(self, *signals: str) -> Simulation:
        """Records these signals, wildcards or expressions in place of the deck's list and of earlier probes."""
        if not all(isinstance(signal, str) for signal in signals):
            raise TypeError("give each signal as a string of its own, as in probe('v(a)', 'v(b)') or probe(*signals)")
        self._probes = list(signals)
        return self

    def load_states(self, states: Mapping[str, float] | FilePath) -> Simulation:
        """Starts each analysis from these states, such as `{"@n1[gap]": 1e-9}`, or from those of a file."""
        self._states = state_rows(States.read(states) if isinstance(states, str | os.PathLike) else states)
        return self

    def copy(self) -> Simulation:
        """Another simulation with the same settings. The deck is shared, and not read again."""
        return copy.copy(self)

    def run_count(self) -> int:
        """How many runs the deck's `.step`, `.data` and `monte=` ask for."""
        return self._deck.run_count(self._settings())

    def run(self, number: int = 0, *, seed: int | None = None, keep_states: bool = False, threads: int = 1) -> Results:
        """Runs every analysis, and keeps the results in memory.

        Args:
            number: Which run of a sweep or an ensemble. It repeats that row of `ensemble` with the same seed.
            seed: Of all random numbers. By default the deck's, or 1.
            keep_states: Whether to fill `Results.states`.
            threads: For a large circuit; 0 is all cores. Results do not depend on it.

        Raises:
            InputError: The deck or a setting is wrong.
            SolverError: The circuit could not be solved.
        """
        run = self._deck.run(self._settings(seed, threads), whole("number", number), bool(keep_states))
        warn(run["warnings"] + run["missing"])
        return Results(run, self.title, self._panel_lines)

    def ensemble(
        self,
        runs: int | None = None,
        seed: int | None = None,
        *,
        shard: tuple[int, int] = (0, 1),
        threads: int | None = None,
    ) -> Runs:
        """Runs a sweep or Monte Carlo, and keeps the measures. A run that fails gives a warning and NaN.

        Args:
            runs: How often to repeat the deck, or each point of its sweep. By default as the deck says.
            seed: Of all random numbers. By default the deck's, or 1.
            shard: `(i, n)` runs only part i of n, counted from 0.
            threads: By default all cores. Results do not depend on it.
        """
        count = None if runs is None else whole("runs", runs, 1)
        part = whole("shard[0]", shard[0]), whole("shard[1]", shard[1], 1)
        found = self._deck.ensemble(self._settings(seed, threads), count, part)
        warn(found["warnings"])
        if failures := found["failures"]:
            warn([f"{len(failures)} of the runs failed; the first is run {failures[0][0]}: {failures[0][1]}"])
        return Runs(found, self.title)

    def start(self, *, record: bool = False, seed: int | None = None, threads: int = 1) -> Transient:
        """Starts a transient at t = 0, with no fixed end, for a script to steer.

        The deck's first `.tran` gives the outputs, the measures and `uic`. A deck may also have none.

        Args:
            record: Whether to keep the waveforms for `Transient.results`. Memory then grows with time.
            seed: Of all random numbers. Each seed draws other devices and other noise.
            threads: For a large circuit; 0 is all cores.
        """
        return Transient(self._deck.start(self._settings(seed, threads), bool(record)), self.title)

    def _refuse_unknown(self, names: Collection[str], settings: _Settings) -> None:
        try:
            if any("." in name for name in names):
                # A model's parameters are only looked up as its devices are set up.
                self._deck.start(settings, False)
            else:
                self._deck.check(settings)
        except Error as error:
            # Any other fault may be mended by a further `set`, and otherwise the run reports it.
            cause, parts = str(error).split("\n")[0], [part for name in names for part in (name, *name.split("."))]
            if isinstance(error, InputError) and any(f"`{part}`" in cause for part in parts):
                raise

    def _settings(self, seed: int | None = None, threads: int | None = 1) -> _Settings:
        return {
            "parameters": list(self._parameters.items()),
            "options": list(self._options.items()),
            "probes": self._probes,
            "states": self._states,
            "seed": None if seed is None else whole("seed", seed, 0, 2**64 - 1),
            "threads": thread_count(threads),
        }

    def __copy__(self) -> Simulation:
        # Settings are replaced and never changed in place, so the two may share them.
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_deck"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _deck=_load(*state["_source"]))

    def __repr__(self) -> str:
        return f"<Simulation {self.title!r}{''.join(f' {name}={value:g}' for name, value in self._parameters.items())}>"


def _load(path: FilePath | None, text: str, dialect: str | None, limits: list[tuple[str, int]]) -> _native.Deck:
    return _native.Deck.from_text(text, dialect, limits) if path is None else _native.Deck.open(path, dialect, limits)
