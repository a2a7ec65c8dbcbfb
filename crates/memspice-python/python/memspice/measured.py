"""From measured I-V sweeps to the figures of each cycle, and to a model card."""

from __future__ import annotations

import csv
import io
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict

import numpy as np
import numpy.typing as npt

from . import _native
from ._checks import FilePath, assignments, number, shaped, thread_count
from .errors import InputError, refusal, warn
from .figure import Figure
from .table import Table, unpack

if TYPE_CHECKING:
    import pandas
    from typing_extensions import Unpack

Source: TypeAlias = "FilePath | Mapping[str, npt.ArrayLike] | pandas.DataFrame"


class Reading(TypedDict, total=False):
    """How to read measured data: the options of `memspice extract`, with `_` for `-`."""

    voltage: str | int | npt.ArrayLike
    current: str | int | Sequence[str] | npt.ArrayLike
    time: str | int | npt.ArrayLike
    voltage_unit: str
    current_unit: str
    time_unit: str
    sheet: str | Sequence[str]
    series: float
    sweep_rate: float
    time_step: float
    compliance: float
    reset_compliance: float
    set_polarity: Literal["positive", "negative"]
    drive: Literal["voltage", "current"]
    max_size: float
    read_voltage: float


class Cycles(Table):
    """A row for each cycle: `cycle`, `vset`, `vreset`, `r_lrs`, `r_hrs`, `iset`, `ireset` and `ratio`.

    Attributes:
        notes: How the data were read, a line for each decision.
    """

    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Fit:
    """A fitted cell.

    Attributes:
        model: Its type.
        parameters: The values on the card, and the state at the first point.
        relative_error: Of the current, over the fitted points.
        log_error: Of its logarithm.
        card: The text of the `.model` card, inside a subcircuit if there is a series resistance.
        deck: A netlist that replays the measurement on that card.
        standing: Of each parameter, such as "fitted" or "not determined by the data".
        selection: Which points were fitted, in words.
        curve: `time`, `v`, `i_measured` and `i_model` at each of them.
        measured: The figures of the fitted cycles.
        modelled: The same figures of the model.
        notes: How the data were read.
        others: The fits of the other models that were asked for, the next best first.
    """

    model: str
    parameters: dict[str, float | str]
    relative_error: float
    log_error: float
    card: str = field(repr=False)
    deck: str = field(repr=False)
    standing: dict[str, str] = field(repr=False)
    selection: str = field(repr=False)
    curve: Table = field(repr=False, compare=False)
    measured: Cycles = field(repr=False, compare=False)
    modelled: Cycles = field(repr=False, compare=False)
    notes: Sequence[str] = field(repr=False)
    others: Sequence[Fit] = field(repr=False, default=())

    def plot(self) -> Figure:
        """Draws the model against the measurement."""
        return self.curve.plot(title=f"{self.model}, fitted to {self.selection}")


def extract(*sources: Source, **reading: Unpack[Reading]) -> Cycles:
    """Gives the switching voltages and the resistances of each cycle. A figure that does not exist is NaN.

        memspice.extract("reset.csv", "set.csv")
        memspice.extract(voltage=volts, current=amperes, read_voltage=0.2)

    Args:
        sources: Instrument files, `Results`, data frames or dicts of columns, read as one record in this order.
        reading: The options of `memspice extract`. `voltage`, `current` and `time` name columns of the sources, and
            without sources are the arrays themselves. Resistances are read at `read_voltage`, by default 0.1 V.
    """
    found = _native.extract(*_files_and_options(sources, reading))
    warn(found["warnings"])
    cycles = Cycles(*unpack(found["columns"]))
    cycles.notes = found["notes"]
    return cycles


def fit(
    *sources: Source,
    model: str | Sequence[str],
    cycle: int | Literal["median", "all"] | None = None,
    name: str = "cell",
    fix: Mapping[str, float | str | None] | None = None,
    free: str | Sequence[str] = (),
    bound: Mapping[str, tuple[float, float]] | None = None,
    preset: str | None = None,
    relative_weight: float | None = None,
    effort: float = 1.0,
    seed: int = 1,
    threads: int | None = None,
    **reading: Unpack[Reading],
) -> Fit:
    """Fits a built-in model to measured sweeps.

    Args:
        sources: As for `extract`.
        model: Its type. Of several, or of "all", the best is returned and has the rest as `others`.
        cycle: A number from 1, "median" or "all". By default the median of three or more like cycles, else all.
        name: Of the card.
        fix: Parameters to hold, at a value or with None at their default.
        free: Further parameters to search, from a tenth of their default to ten times it.
        bound: Parameters to search within `(low, high)`.
        preset: It supplies the parameters that are not searched, and one starting point.
        relative_weight: Of the relative error beside the log error; 0 fits the log error alone.
        effort: Multiplies the number of starting points, and so the time.
        seed: The same seed gives the same card, on any number of threads.
        threads: By default all cores.
        reading: As for `extract`.
    """
    if not re.fullmatch(r"[a-z]\w*", name, re.ASCII | re.IGNORECASE):
        raise refusal(f"`name` cannot be {name!r}", "write a letter, then letters, digits or _")
    if not (models := _words(model)):
        raise refusal("`model` is empty", "give a type such as 'stanford', or 'all'")
    files, options = _files_and_options(sources, reading)
    held = {key: value for key, value in (fix or {}).items() if value is not None}
    bounds = [(key.lower(), [number(f"bound[{key!r}]", end) for end in ends]) for key, ends in (bound or {}).items()]
    options |= {
        "cycle": None if cycle is None else str(cycle),
        "fix": [*(assignments(held) or ()), *((key.lower(), None) for key in fix or () if key not in held)],
        "free": [*((key.lower(), None) for key in _words(free)), *bounds],
        "preset": preset,
        "relative_weight": relative_weight,
        "effort": effort,
        "seed": seed,
    }
    found = _native.fit(files, models, name.lower(), thread_count(threads), options)
    warn(found["warnings"] + found["fits"][0]["warnings"])
    best, *others = (_fit_of(fitted, found["notes"]) for fitted in found["fits"])
    return replace(best, others=others)


def _fit_of(fitted: _native._Fitted, notes: list[str]) -> Fit:
    return Fit(
        model=fitted["model"],
        parameters={name: _number_or_word(value) for name, value, _ in fitted["parameters"]},
        relative_error=fitted["relative_error"],
        log_error=fitted["log_error"],
        card=fitted["card"],
        deck=fitted["deck"],
        standing={name: standing for name, _, standing in fitted["parameters"]},
        selection=fitted["selection"],
        curve=Table(*unpack(fitted["curve"])),
        measured=Cycles(*unpack(fitted["cycles"][0])),
        modelled=Cycles(*unpack(fitted["cycles"][1])),
        notes=notes,
    )


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _words(given: str | int | Iterable[str | int]) -> list[str]:
    return [str(word) for word in ([given] if isinstance(given, str | int) else given)]


def _files_and_options(sources: Sequence[Source], reading: Reading) -> tuple[list[tuple[str, bytes]], dict[str, Any]]:
    """Data in memory become CSV, so that they are read by the same rules as a file."""
    options: dict[str, Any] = dict(reading)
    if not sources:
        arrays = {name: options.pop(name) for name in ("time", "voltage", "current") if options.get(name) is not None}
        if not arrays.keys() >= {"voltage", "current"}:
            raise refusal("there are no data", "give files or tables, or arrays as `voltage=` and `current=`")
        points = len(shaped("voltage", arrays["voltage"], ("points",)))
        sources = [{name: shaped(name, values, (points,)) for name, values in arrays.items()}]
    for name in ("current", "sheet"):
        if options.get(name) is not None:
            options[name] = _words(options[name])
    options |= {name: str(options[name]) for name in ("voltage", "time") if isinstance(options.get(name), int)}
    # One byte past the limit is enough to have the file refused.
    most_bytes = int(1e6 * number("max_size", options.get("max_size") or 256, 0, 1e6)) + 1
    return [_file(index, source, most_bytes) for index, source in enumerate(sources)], options


def _file(index: int, source: Source, most_bytes: int) -> tuple[str, bytes]:
    if isinstance(source, str | os.PathLike):
        try:
            with open(source, "rb") as file:
                return os.fspath(source), file.read(min(most_bytes, os.path.getsize(source) or most_bytes))
        except OSError as error:
            raise InputError(f"cannot read {os.fspath(source)}: {error.strerror}") from error
    name = f"sources[{index}]"
    if not hasattr(source, "keys"):
        remedy = "give files or tables one by one, or arrays as `voltage=` and `current=`"
        raise refusal(f"`{name}` is a {type(source).__name__}, and neither a path nor a table", remedy)
    columns = {str(key): np.asarray(source[key]) for key in source}
    if len({values.shape for values in columns.values()}) > 1 or any(values.ndim != 1 for values in columns.values()):
        shapes = ", ".join(f"{key} {values.shape}" for key, values in columns.items())
        raise refusal(f"the columns of `{name}` have the shapes {shapes}", "give flat columns of one length")
    text = io.StringIO()
    csv.writer(text).writerows([list(columns), *zip(*(values.tolist() for values in columns.values()))])
    return name, text.getvalue().encode()
