"""A workload's circuit and figures, in no simulator's syntax."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

NM = 1e-9
NS = 1e-9
US = 1e-6
EDGE = 20 * NS  # of the write and read pulses
WIRE_OHM = 2.5
WIRE_FARAD = 0.2e-15
CHANNEL_LENGTH = 0.1e-6
MOS_SHARED = "gamma=0.4 phi=0.7 lambda=0.05 cgso=0.3n cgdo=0.3n"
MOS_MODELS = {"nch": ("nmos", "vto=0.4 kp=200u"), "pch": ("pmos", "vto=-0.4 kp=80u")}


@dataclass(frozen=True)
class Pulse:
    """A trapezoid rising from 0 V and repeating for ever."""

    level: float
    delay: float
    edge: float
    width: float
    period: float


Pwl = list[tuple[float, float]]
Wave = float | Pulse | Pwl
Spans = Sequence[tuple[float, float, float]]  # (start, end, level)


@dataclass(frozen=True)
class Part:
    """An element; as in SPICE, the first letter of its name is its kind (n is an RRAM)."""

    name: str
    nodes: tuple[str, ...]
    value: Wave  # ohms, farads, channel width, initial gap or waveform
    model: str = ""


@dataclass(frozen=True)
class Probe:
    kind: Literal["v", "i", "gap"]
    name: str


@dataclass(frozen=True)
class At:
    probe: Probe
    time: float


@dataclass(frozen=True)
class Integral:
    probe: Probe
    start: float
    stop: float


@dataclass(frozen=True)
class Crossing:
    probe: Probe
    level: float
    edge: Literal["rise", "fall"]
    count: int = 1


@dataclass(frozen=True)
class Delay:
    trigger: Crossing
    target: Crossing


Figure = At | Integral | Delay


@dataclass
class Circuit:
    title: str
    stop: float
    window: float  # the maximum step is this time divided by Settings.steps
    parts: list[Part] = field(default_factory=list)
    figures: dict[str, Figure] = field(default_factory=dict)
    samples: list[tuple[float, float]] = field(default_factory=list)  # Monte Carlo (i0, gamma0)

    def add(self, name: str, nodes: str, value: Wave, model: str = "") -> None:
        self.parts.append(Part(name, tuple(nodes.split()), value, model))

    def wire(self, name: str, taps: int, ohm: float = WIRE_OHM) -> None:
        """Add an RC ladder from node `name` through `name_0` .. `name_<taps-1>`."""
        previous = name
        for tap in (f"{name}_{k}" for k in range(taps)):
            self.add(f"r{tap}", f"{previous} {tap}", ohm)
            self.add(f"c{tap}", f"{tap} 0", WIRE_FARAD)
            previous = tap

    def driven_wire(self, name: str, taps: int, wave: Wave, ohm: float = WIRE_OHM) -> None:
        self.add(f"v{name}", f"{name} 0", wave)
        self.wire(name, taps, ohm)

    def probes(self) -> list[Probe]:
        found: list[Probe] = []
        for fig in self.figures.values():
            found += [fig.trigger.probe, fig.target.probe] if isinstance(fig, Delay) else [fig.probe]
        return list(dict.fromkeys(found))


@dataclass(frozen=True)
class Settings:
    reltol: float = 1e-3
    steps: float = 50
    method: str = "trap"
    options: tuple[str, ...] = ()  # passed to the simulator as they are
