"""A signed weight matrix on crossbars: differential pairs, tiles, converters and the cells' faults."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import numpy.typing as npt

from ._checks import Floats, number, shaped, whole
from .crossbar import CircuitOptions, Crossbar, Programming, WriteOptions
from .errors import refusal, warn

if TYPE_CHECKING:
    from typing_extensions import Unpack

# Siemens, for resistors, which have no range of their own.
RESISTOR_RANGE = (1e-6, 1e-4)
# Drift is counted from this many seconds after programming.
DRIFT_START = 1.0
# Compensation looks for a tile's gain in so many rounds, and aims the largest cell at this share of the range.
ROUNDS, HEADROOM = 20, 0.95
WARNED_ERROR = 0.05


@dataclass
class _Tile:
    inputs: slice
    outputs: slice
    weights: Floats
    array: Crossbar
    # Siemens of a pair's difference, for a weight of 1.
    gain: float
    target: Floats
    written: Floats
    # Of each cell: what programming adds, the exponent of its drift, and the conductance that it is stuck at or NaN.
    error: Floats
    exponent: Floats
    stuck: Floats


class Layer:
    """`layer(x)` is `x @ weights`, as crossbars with their wires compute it.

    A weight is the difference of two cells in neighbouring columns, of which one is at the lowest conductance. The
    largest weight takes the whole range. A matrix that is larger than `tile` is split, and the tiles' results are
    added digitally. Converters and faults are off by default, and all that is random follows from `seed`.

    Args:
        weights: (inputs, outputs).
        tile: The most rows and columns of one array, or one number for both. An output takes two columns.
        conductance_range: The part of the cell's range to use. By default all, and for resistors 1 to 100 µS.
        input_range: The input that gives the read voltage; larger ones are clipped. By default each vector's largest.
        dac_bits: The bits of an input's magnitude. Its sign is the voltage's.
        output_range: The largest output of a tile that its ADC takes. By default the largest that it can have.
        adc_bits: The bits of a pair's difference, with its sign.
        stuck_low, stuck_high: The shares of the cells that are stuck at either end of the range.
        programming_error: The standard deviation of a written conductance, as a share of the range.
        read_noise: That of a cell's current in each read, as a share of the current.
        drift, drift_spread: The mean and the standard deviation of n in G·(`age` / 1 s)^-n.
        circuit: The keywords of `Crossbar`, such as `cell` and `row_resistance`.
    """

    def __init__(
        self,
        weights: npt.ArrayLike,
        *,
        tile: int | tuple[int, int] = 128,
        conductance_range: tuple[float, float] | None = None,
        input_range: float | None = None,
        dac_bits: int | None = None,
        output_range: float | None = None,
        adc_bits: int | None = None,
        stuck_low: float = 0.0,
        stuck_high: float = 0.0,
        programming_error: float = 0.0,
        read_noise: float = 0.0,
        drift: float = 0.0,
        drift_spread: float = 0.0,
        seed: int = 1,
        **circuit: Unpack[CircuitOptions],
    ) -> None:
        matrix = shaped("weights", weights, ("inputs", "outputs")).copy()
        if not matrix.size:
            raise refusal(f"`weights` has the shape {matrix.shape}", "give at least one input and one output")
        self._shape = matrix.shape
        self._input_range = None if input_range is None else number("input_range", input_range, 1e-300)
        self._output_range = None if output_range is None else number("output_range", output_range, 1e-300)
        self._dac_steps = None if dac_bits is None else 2 ** whole("dac_bits", dac_bits, 1, 52) - 1
        self._adc_steps = None if adc_bits is None else 2 ** (whole("adc_bits", adc_bits, 2, 52) - 1) - 1
        self._read_noise = number("read_noise", read_noise, 0)
        stuck_low = number("stuck_low", stuck_low, 0, 1)
        stuck_high = number("stuck_high", stuck_high, 0, 1 - stuck_low + 1e-12)
        programming_error = number("programming_error", programming_error, 0)
        drift, drift_spread = number("drift", drift), number("drift_spread", drift_spread, 0)
        sides = np.broadcast_to(tile, 2).tolist()
        rows, pairs = whole("tile[0]", sides[0], 1), whole("tile[1]", sides[1], 2) // 2
        self._range = low, high = _usable_range(conductance_range, circuit)
        self._seed, self._age = whole("seed", seed), 0.0

        # Each effect has its own stream, so that turning one on leaves the others as they were.
        errors, exponents, faults, self._noise = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(4))
        gain = (high - low) / (float(np.abs(matrix).max()) or 1.0)
        self._tiles = []
        for row in range(0, matrix.shape[0], rows):
            for pair in range(0, matrix.shape[1], pairs):
                inputs, outputs = slice(row, row + rows), slice(pair, pair + pairs)
                target = np.minimum(low + _pairs(gain * matrix[inputs, outputs]), high)
                lot = faults.random(target.shape)
                stuck = np.select([lot < stuck_low, lot >= 1 - stuck_high], [low, high], math.nan)
                error = errors.normal(0, programming_error * (high - low), target.shape)
                exponent = exponents.normal(drift, drift_spread, target.shape)
                array, part = Crossbar(target, **circuit), matrix[inputs, outputs]
                self._tiles.append(_Tile(inputs, outputs, part, array, gain, target, target, error, exponent, stuck))
        self._update()

    @property
    def arrays(self) -> list[Crossbar]:
        """The tiles as they are now, row after row of them."""
        return [tile.array for tile in self._tiles]

    @property
    def age(self) -> float:
        """Seconds since programming. Assign to it to let the cells drift, or to take that back."""
        return self._age

    @age.setter
    def age(self, seconds: float) -> None:
        self._age = number("age", seconds, 0)
        self._update()

    def __call__(self, inputs: npt.ArrayLike) -> Floats:
        """(vectors, inputs) gives (vectors, outputs), and one vector gives one."""
        given = shaped("inputs", inputs, ("vectors", self._shape[0]), self._shape[:1])
        shares, full_scale = self._shares(np.atleast_2d(given))
        outputs = np.zeros((len(shares), self._shape[1]))
        for tile in self._tiles:
            volts = tile.array.read_voltage * shares[:, tile.inputs]
            currents = tile.array.read(volts)
            if self._read_noise:
                # The cells' noises add up in their column; the wires' effect on the noise is left out.
                currents += self._noise.normal(0, self._read_noise * np.sqrt(volts**2 @ tile.array.conductance**2))
            part = _differences(currents) * full_scale / (tile.array.read_voltage * tile.gain)
            if self._output_range or self._adc_steps:
                limit = self._output_range or full_scale * (np.abs(tile.weights).sum(axis=0).max() or 1.0)
                part = limit * _converted(part / limit, self._adc_steps)
            outputs[:, tile.outputs] += part
        return outputs.reshape(*given.shape[:-1], self._shape[1])

    def compensate(self, inputs: npt.ArrayLike | None = None) -> Layer:
        """Sets the cells so that the product is right in spite of IR drop, and returns the layer.

        The cells far from the drivers must conduct more than their weight asks for. To leave them that room, the
        weights get a smaller part of the range, so faults and noise count for more. It knows nothing of the faults.

        Args:
            inputs: Typical ones, (vectors, inputs). Without them, all inputs count alike.
        """
        shares = None if inputs is None else self._shares(shaped("inputs", inputs, ("vectors", self._shape[0])))[0]
        try:
            for tile in self._tiles:
                volts = None if shares is None else tile.array.read_voltage * shares[:, tile.inputs]
                tile.gain, tile.target = _compensated(tile, volts, self._range)
                tile.written = tile.target
        finally:
            self._update()
        return self

    def program(self, **options: Unpack[WriteOptions]) -> list[Programming]:
        """Erases each tile and writes it by `Crossbar.program`, in place of setting its cells exactly.

        Call it after `compensate`. The layer's own faults still apply to the cells that it reaches.
        """
        reports, seed = [], whole("seed", options.get("seed", self._seed))
        try:
            for index, tile in enumerate(self._tiles):
                tile.array.conductance = np.full(tile.array.shape, tile.array.conductance_range[0])
                own: WriteOptions = {**options, "seed": int(np.random.SeedSequence([seed, index]).generate_state(1)[0])}
                reports.append(tile.array.program(tile.target, **own))
                tile.written = reports[-1].conductance
            self._age = 0.0
        finally:
            self._update()
        return reports

    def _shares(self, inputs: Floats) -> tuple[Floats, Floats]:
        """The inputs as shares of the read voltage, and what a share of 1 stands for in each vector."""
        largest = np.abs(inputs).max(axis=1, keepdims=True)
        full_scale = np.full_like(largest, self._input_range) if self._input_range else np.where(largest, largest, 1.0)
        return _converted(inputs / full_scale, self._dac_steps), full_scale

    def _update(self) -> None:
        for tile in self._tiles:
            drifted = (tile.written + tile.error) * max(self._age / DRIFT_START, 1.0) ** -tile.exponent
            free = np.clip(drifted, *tile.array.conductance_range)
            tile.array.conductance = np.where(np.isnan(tile.stuck), free, tile.stuck)

    def __repr__(self) -> str:
        return f"<Layer: {self._shape[0]} x {self._shape[1]} weights, tiles: {len(self._tiles)}>"


def _usable_range(given: tuple[float, float] | None, circuit: CircuitOptions) -> tuple[float, float]:
    least, most = Crossbar.erased(1, 1, **circuit).conductance_range
    if given is None:
        return RESISTOR_RANGE if math.isinf(most) else (least, most)
    low, high = shaped("conductance_range", given, (2,)).tolist()
    low = number("conductance_range[0]", low, least, most)
    return low, number("conductance_range[1]", high, math.nextafter(low, math.inf), most)


def _pairs(signed: Floats) -> Floats:
    """Each column as two: its positive part, and its negative part."""
    return np.stack([signed.clip(min=0), (-signed).clip(min=0)], axis=-1).reshape(len(signed), -1)


def _differences(paired: Floats) -> Floats:
    return paired[:, 0::2] - paired[:, 1::2]


def _converted(shares: Floats, steps: int | None) -> Floats:
    """Clipped to ±1, and rounded to so many steps on either side of 0."""
    clipped = shares.clip(-1, 1)
    return clipped if steps is None else np.round(clipped * steps) / steps


def _compensated(tile: _Tile, volts: Floats | None, limits: tuple[float, float]) -> tuple[float, Floats]:
    """The gain that leaves the cells room to make up for the wires, and the conductances that do."""
    (low, high), array, largest = limits, tile.array, np.abs(tile.weights).max()
    if not largest:
        return tile.gain, tile.target
    units = array.read_voltage * np.eye(array.shape[0])

    # A cheap search: each round scales a cell by what its own product lacks, and fits the gain to the largest cell.
    gain, pairs = (high - low) / largest, _pairs(tile.weights)
    cells, floor = np.minimum(low + gain * pairs, high), np.full(pairs.shape, low)
    for _ in range(ROUNDS):
        array.conductance = cells
        effective = array.read(units) / array.read_voltage
        wanted = floor + gain * pairs
        # Current that sneaks through other cells adds to the weakest, which cannot conduct less. Its partner follows.
        excess = np.where(cells <= low, effective - wanted, 0.0)
        floor = floor + np.maximum(excess[:, 0::2], excess[:, 1::2]).clip(min=0).repeat(2, axis=1)
        loss = np.clip(cells / np.maximum(effective, 1e-30), 1, None)
        cells = cells + loss * (floor + gain * pairs - effective)
        shrink = min(1.0, (HEADROOM * (high - low) / max(cells.max() - low, 1e-30)) ** 0.5)
        gain, floor, cells = gain * shrink, low + (floor - low) * shrink, (low + (cells - low) * shrink).clip(low, high)

    typical = volts if volts is not None and (volts @ tile.weights).any() else None
    array.conductance = cells = array._compensate(floor + gain * pairs, typical)[0].conductance.clip(low, high)
    probes = units if typical is None else typical
    exact = probes @ tile.weights
    error = np.linalg.norm(_differences(array.read(probes)) / gain - exact) / np.linalg.norm(exact)
    if error > WARNED_ERROR:
        warn([f"compensation leaves a tile with an error of {error:.0%}; use a smaller `tile` or `read_voltage`"])
    return float(gain), cells
