import os
from collections.abc import Sequence
from typing import Any, TypeAlias, TypedDict, final

from .errors import Error

_Path: TypeAlias = str | os.PathLike[str]
_Column: TypeAlias = tuple[str, str, bytearray]
_States: TypeAlias = list[tuple[str, str, float]]
_Files: TypeAlias = list[tuple[str, bytes]]
_Grid: TypeAlias = tuple[int, int, bytes]

VERSION: str

class _Settings(TypedDict):
    parameters: list[tuple[str, float]]
    options: list[tuple[str, str]]
    probes: list[str]
    states: _States
    seed: int | None
    threads: int

class _Run(TypedDict):
    analyses: list[list[_Column]]
    measures: list[tuple[str, list[float]]]
    missing: list[str]
    warnings: list[str]
    messages: list[str]
    states: _States | None

class _Runs(TypedDict):
    columns: list[tuple[str, bytearray]]
    failures: list[tuple[int, Error]]
    warnings: list[str]

class _Cycles(TypedDict):
    columns: list[_Column]
    notes: list[str]
    warnings: list[str]

class _Fitted(TypedDict):
    model: str
    card: str
    deck: str
    parameters: list[tuple[str, str, str]]
    relative_error: float
    log_error: float
    curve: list[_Column]
    cycles: list[list[_Column]]
    selection: str
    warnings: list[str]

class _Fits(TypedDict):
    fits: list[_Fitted]
    notes: list[str]
    warnings: list[str]

class _Programmed(TypedDict):
    pulses: list[int]
    energy: float
    duration: float
    missed: list[list[int]]
    rms_error: float
    max_error: float

@final
class Crossbar:
    def __new__(
        cls, shape: tuple[int, int], conductance: _Grid | None, has_cell: bool, threads: int, keywords: dict[str, Any]
    ) -> Crossbar: ...
    def conductance(self) -> bytearray: ...
    def set_conductance(self, conductance: _Grid) -> None: ...
    def conductance_range(self) -> tuple[float, float]: ...
    def read_voltage(self) -> float: ...
    def take_warnings(self) -> list[str]: ...
    def read(self, volts: _Grid) -> bytearray: ...
    def gradient(self, volts: _Grid, weights: _Grid) -> tuple[bytearray, bytearray]: ...
    def netlist(self, volts: _Grid) -> str: ...
    def compensate(self, target: _Grid, volts: _Grid | None) -> tuple[bytearray, float, float, int]: ...
    def program(self, target: _Grid, keywords: dict[str, Any]) -> _Programmed: ...

@final
class Deck:
    @staticmethod
    def open(path: _Path, dialect: str | None, limits: list[tuple[str, int]]) -> Deck: ...
    @staticmethod
    def from_text(text: str, dialect: str | None, limits: list[tuple[str, int]]) -> Deck: ...
    def title(self) -> str: ...
    def panel_lines(self) -> str: ...
    def check(self, settings: _Settings) -> None: ...
    def run_count(self, settings: _Settings) -> int: ...
    def run(self, settings: _Settings, number: int, keep_states: bool) -> _Run: ...
    def ensemble(self, settings: _Settings, runs: int | None, shard: tuple[int, int]) -> _Runs: ...
    def start(self, settings: _Settings, record: bool) -> Transient: ...

@final
class Snapshot:
    @property
    def time(self) -> float: ...

@final
class Transient:
    def time(self) -> float: ...
    def read(self, signal: str) -> float: ...
    def drive(self, source: str, points: Sequence[tuple[float, float]]) -> None: ...
    def advance(self, duration: float, until: str | None) -> bool: ...
    def snapshot(self) -> Snapshot: ...
    def restore(self, snapshot: Snapshot) -> None: ...
    def states(self) -> _States: ...
    def results(self) -> _Run: ...
    def warnings(self, known: int) -> list[str]: ...

@final
class Figure:
    def __new__(
        cls,
        title: str,
        tables: Sequence[tuple[str, Sequence[tuple[str, str, bytes]]]],
        panels: Sequence[str],
        deck: str,
        size: tuple[int, int] | None,
        dpi: int,
    ) -> Figure: ...
    def warnings(self) -> list[str]: ...
    def render(self, name: _Path) -> bytes: ...

def main(words: list[str]) -> int: ...
def read_states(path: _Path) -> _States: ...
def states_file(states: _States) -> bytes: ...
def extract(files: _Files, keywords: dict[str, Any]) -> _Cycles: ...
def fit(files: _Files, models: list[str], name: str, threads: int, keywords: dict[str, Any]) -> _Fits: ...
def array_netlist(kind: str, keywords: dict[str, Any]) -> tuple[str, list[str], list[str]]: ...
