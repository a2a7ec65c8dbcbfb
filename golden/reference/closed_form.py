"""The exact answers of the decks in closed-form/, each named as its deck and in its `.print` order."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import expm

from reference.decks import Deck, Table
from reference.numerics import Array, root

Answer = Callable[[Array], Sequence[Array]]
ANSWERS: dict[str, Answer] = {}


def answer(function: Answer) -> Answer:
    ANSWERS[function.__name__] = function
    return function


def solve(deck: Deck) -> Table:
    name, points = deck.axis()
    return {name: points, **dict(zip(deck.signals(), ANSWERS[deck.path.stem](points), strict=True))}


def approach(t: Array, start: float, end: float, tau: float) -> Array:
    return end + (start - end) * np.exp(-np.maximum(t, 0) / tau)


@answer
def rc_pulse(t: Array) -> Sequence[Array]:
    def ramp(start: float) -> Array:
        since = np.maximum(t - start, 0)
        return (since - approach(since, 0, 1e-9, 1e-9)) / 0.5e-9

    return [ramp(1e-9) - ramp(1.5e-9) - ramp(5.5e-9) + ramp(6e-9)]


@answer
def rc_sine(t: Array) -> Sequence[Array]:
    omega, tau = 2 * math.pi * 1e3, 1e-4
    out = (np.sin(omega * t) + omega * tau * (np.exp(-t / tau) - np.cos(omega * t))) / (1 + (omega * tau) ** 2)
    return [out, (out - np.sin(omega * t)) / 1e3]


@answer
def rlc_ringing(t: Array) -> Sequence[Array]:
    decay = 5 / (2 * 1e-6)
    omega = math.sqrt(1 / (1e-6 * 1e-9) - decay**2)
    envelope = np.exp(-decay * t)
    out = 1 - envelope * (np.cos(omega * t) + decay / omega * np.sin(omega * t))
    return [out, envelope * np.sin(omega * t) / (omega * 1e-6)]


@answer
def coupled_inductors(t: Array) -> Sequence[Array]:
    mutual = 0.9 * math.sqrt(1e-3 * 4e-3)
    rates = -np.linalg.solve([[1e-3, mutual], [mutual, 4e-3]], np.diag([10.0, 100.0]))
    final = np.array([0.1, 0.0])
    primary, secondary = np.array([final - expm(rates * time) @ final for time in t]).T
    return [primary, secondary, -100 * secondary]


@answer
def controlled_sources(v: Array) -> Sequence[Array]:
    return [2 * v, -3 * v, 4 * v, 0.5 * v]


@answer
def icomp_capacitor(t: Array) -> Sequence[Array]:
    """The limit holds until the resistor drops what is left of the set voltage."""
    charging = np.where(t < 1.5e-6, t * 1e6, approach(t - 1.5e-6, 1.5, 2, 0.5e-6))
    return [charging, -np.minimum(1e-3, (2 - charging) / 500), np.minimum(2, charging + 0.5)]


@answer
def icomp_sweep(v: Array) -> Sequence[Array]:
    return [np.clip(v, -0.5, 1), -np.clip(v, -0.5, 1) / 1e3]


@answer
def icomp_changing(t: Array) -> Sequence[Array]:
    limit = np.interp(t, [0, 1e-3, 1.5e-3, 2e-3, 3e-3], [0.5, 0.5, 5, 5, 1])
    out = np.clip(2 * np.sin(2 * math.pi * 1e3 * t), -limit, limit)
    return [out, -out / 1e3]


@answer
def vcomp_sine(t: Array) -> Sequence[Array]:
    return [np.clip(2 * np.sin(2 * math.pi * 1e3 * t), -0.5, 1.5)]


@answer
def vcomp_capacitor(t: Array) -> Sequence[Array]:
    free = approach(t, 0, 4, 4e-6)
    return [np.minimum(free, 2), np.where(free < 2, 1e-3, 0.5e-3)]


@answer
def ideal_diode_curve(v: Array) -> Sequence[Array]:
    def knee(beyond: Array, ohms: float, width: float = 1e-30) -> Array:
        beyond = np.maximum(beyond, 0)
        return np.where(beyond < width, beyond**2 / (2 * width), beyond - width / 2) * (1 / ohms - 1e-4)

    sharp = v / 1e4 + knee(v - 0.6, 10) - knee(-v - 2, 20)
    soft = v / 1e4 + 0.1 * np.tanh(knee(v - 0.6, 10, 0.4) / 0.1) - 0.05 * np.tanh(knee(-v - 2, 10, 0.2) / 0.05)
    return [sharp, soft]


@answer
def ideal_diode_rectifier(t: Array) -> Sequence[Array]:
    """The diode lets go when the capacitor would fall faster than its load can discharge it."""
    omega, tau, period = 2 * math.pi * 1e3, 2e-3, 1e-3

    def source(time: float) -> float:
        return 5 * math.sin(omega * time) - 0.5

    release = root(lambda time: 5 * omega * math.cos(omega * time) + source(time) / tau, 0.2e-3, 0.4e-3)
    held = np.where(t < release, 0, source(release) * np.exp(-((t - release) % period) / tau))
    return [np.maximum(held, 5 * np.sin(omega * t) - 0.5)]


@answer
def ideal_diode_clamp(t: Array) -> Sequence[Array]:
    return [np.interp(t, [0, 3e-6, 5e-6, 8e-6], [0, 3e-9, 3e-9, 0])]


@answer
def switch_smooth(v: Array) -> Sequence[Array]:
    def divider(closure: Array) -> Array:
        ohms = 1e3 * 100.0**-closure
        return np.asarray(ohms / (ohms + 1e3), dtype=np.float64)

    def cubic(x: Array) -> Array:
        x = np.clip(x, -1, 1)
        return 1.5 * x - 0.5 * x**3

    closures = [cubic((v - 1) / 0.5), cubic((1 - v) / 0.5), cubic((v - 0.8) / 0.4)]
    return [divider(x) for x in [*closures, np.arctan((v - 1) / 0.1) * 2 / math.pi, cubic((v - 0.5) / 0.5)]]


@answer
def switch_oscillator(t: Array) -> Sequence[Array]:
    """It charges towards 5 V through 1 kΩ, and discharges towards 0.5 V through 100 Ω."""
    first, fall, rise = 1e-6 * math.log(5 / 2), 1e-7 * math.log(2.5 / 0.5), 1e-6 * math.log(4 / 2)
    phase = (t - first) % (fall + rise)
    cycle = np.where(phase < fall, approach(phase, 3, 0.5, 1e-7), approach(phase - fall, 1, 5, 1e-6))
    return [np.where(t < first, approach(t, 0, 5, 1e-6), cycle)]


@answer
def switch_near_short(t: Array) -> Sequence[Array]:
    closed = t > 1.025e-6
    return [np.where(closed, 1e-6, 1e-12), approach(t - 1.025e-6, 0, 0.1, 1e-6), np.where(closed, 0.02, 0)]


@answer
def jfet_leakage(vds: Array) -> Sequence[Array]:
    """PSpice's gate currents, which ngspice lacks, at a gate voltage of -0.5 V."""
    thermal, vgs, overdrive = 8.617333262e-5 * 300.15, -0.5, 1.5

    def junction(v: Array) -> Array:
        width = ((1 - v / 0.8) ** 2 + 0.005) ** (0.33 / 2)
        return 1e-11 * np.expm1(v / (1.2 * thermal)) + 1e-9 * np.expm1(v / (2.2 * thermal)) * width + 1e-12 * v

    across = np.minimum(vds, overdrive)
    channel = 1e-3 * across * (2 * overdrive - across) * (1 + 0.01 * vds)
    beyond = np.maximum(vds - overdrive, 1e-9)
    ionised = channel * 3e-4 * beyond * np.exp(-60 / beyond)
    to_drain = junction(vgs - vds) - ionised
    return [to_drain - channel, -to_drain - junction(np.full_like(vds, vgs))]


@answer
def diode_wiring(t: Array) -> Sequence[Array]:
    tau = 10e3 * 3.9 * 8.854e-12 * (102e-6 * 52e-6 / 8000e-10 + 81e-6 * 61e-6 / 3000e-10)

    def ramp(start: float) -> Array:
        since = np.maximum(t - start, 0)
        return since - approach(since, 0, tau, tau)

    return [-2e9 * (ramp(0) - ramp(1e-9))]


@answer
def diode_tiny_resistance(v: Array) -> Sequence[Array]:
    return [-(3e-11 * np.expm1(v / (8.617333262e-5 * 300.15)) + 1e-12 * v)]


@answer
def memristor_team(t: Array) -> Sequence[Array]:
    opening, closing = 2e-6 * (300 / 100 - 1) ** 3, -1e-6 * (100 / 20 - 1) ** 2
    x = 1e9 * (opening * np.minimum(t, 150.5e-6) + closing * np.maximum(t - 150.5e-6, 0))
    current = np.where(t < 150.5e-6, 300e-6, -100e-6)
    return [x, current * (100 + 1900 * x / 3), current * 100 * 20 ** (x / 3)]


@answer
def memristor_levels(t: Array) -> Sequence[Array]:
    # Yakopcic's state below xp; Joglekar's logistic curve of the charge; Knowm's relaxation.
    yakopcic = 0.05 + 100 * (math.exp(0.5) - math.exp(0.16)) * t
    joglekar = 1 / (1 + (10.9 / 5) * np.exp(-4 * 1e4 * 20e-3 * t))
    closing, opening = (1 / (1 + math.exp(volts / (8.617333262e-5 * 350.15))) for volts in (0.27 - 0.25, 0.25 + 0.27))
    knowm = approach(t, 0.25, closing / (closing + opening), 4e-4 / (closing + opening))
    return [
        0.17 * yakopcic * math.sinh(0.05 * 0.5),
        100 * joglekar + 16e3 * (1 - joglekar),
        1 / (knowm / 500 + (1 - knowm) / 1500),
    ]
