"""Switching time, state, read current and energy of each excursion of a case's drive."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from reference.benches import Bench, VoltageBench
from reference.cards import assignments, build
from reference.cases import Case
from reference.integration import Circuit, Point
from reference.waves import Pwl

READ_VOLTAGE = 0.1
TOLERANCE = 1e-7
SWITCHES_FROM = 0.1  # the share of its range by which a state must move
BISECTIONS = 18


class Figure(NamedTuple):
    case: str
    kind: str
    value: float
    floor: float  # errors count against the value, or against this if it is larger
    measure: str  # for a read current: the time, and the states that decide it


def excursions(bench: Bench, stop: float) -> list[float]:
    """The times at which the drive leaves zero, and the end of the run."""
    times = sorted({0.0, stop, *(float(t) for t in bench.breaks(stop) if t < stop)})
    zero = 1e-9 * max(abs(bench.drive(t)) for t in times)
    return [*(a for a, b in pairwise(times) if abs(bench.drive(a)) <= zero < abs(bench.drive(b))), stop]


def crossing(circuit: Circuit, before: Point, end: float, signal: str, level: float) -> float:
    """When `signal` passes `level`, which it does once between `before` and `end`."""
    side = circuit.observe(before)[signal] > level
    for _ in range(BISECTIONS):
        middle = circuit.follow(before, (before.time + end) / 2)
        if (circuit.observe(middle)[signal] > level) == side:
            before = middle
        else:
            end = middle.time
    return (before.time + end) / 2


def energy_scale(circuit: Circuit, point: Point, end: float) -> float:
    """What the device would take if its states stood still."""
    times = np.linspace(point.time, end, 50)
    powers = [math.prod(circuit.device.port(*circuit.solve(t, point.states))) for t in times]
    return float(np.mean(powers)) * (end - point.time)


def figures(case: Case) -> Iterator[Figure]:
    circuit = Circuit(build(case.card), case.bench, TOLERANCE)
    reader = Circuit(circuit.device, VoltageBench(Pwl(0, READ_VOLTAGE)))
    state = case.start.partition("=")[0]
    signal, deciding = f"@n1[{state}]", "u imem" if case.card.startswith("unipolar") else state

    first, *ends = excursions(case.bench, case.stop)
    points = [circuit.follow(circuit.start(assignments(case.start)), first)]
    for time in ends:
        points.append(circuit.follow(points[-1], time, energy_scale(circuit, points[-1], time)))
    levels = [circuit.observe(point)[signal] for point in points]
    extent = max(levels) - min(levels)

    for (start, before), (end, after) in pairwise(zip(points, levels, strict=True)):
        t0, t1 = f"{start.time:.9g}", f"{end.time:.9g}"
        if abs(after - before) > SWITCHES_FROM * extent:
            level = float(f"{(before + after) / 2:.6g}")
            delay = crossing(circuit, start, end.time, signal, level) - start.time
            yield Figure(case.name, "switching_time", delay, 0, f"trig at={t0} targ {signal} val={level} td={t0}")
        yield Figure(case.name, "state", after, 0.01 * extent, f"find {signal} at={t1}")
        yield Figure(case.name, "read_current", reader.observe(end)["i(n1)"], 0, f"{t1} {deciding}")
        power = f"par('{case.bench.across}*i(n1)')"
        yield Figure(case.name, "energy", end.energy - start.energy, 0, f"integ {power} from={t0} to={t1}")
