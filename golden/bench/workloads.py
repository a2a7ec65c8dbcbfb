"""The six workloads."""

import random
from collections.abc import Callable

from circuit import EDGE, NM, NS, US, WIRE_OHM, At, Circuit, Crossing, Delay, Integral, Probe, Pulse, Spans, Wave


def pulses(spans: Spans, rest: float = 0.0, unit: float = US, edge: float = EDGE) -> Wave:
    """A waveform at `rest` outside its spans, whose times count `unit`s."""
    points = [(0.0, rest)]
    for start, end, level in spans:
        t0, t1 = start * unit, end * unit
        points += [(t0, rest), (t0 + edge, level), (t1, level), (t1 + edge, rest)]
    return points if spans else rest


def fast_pulses(spans: Spans, rest: float = 0.0) -> Wave:
    return pulses(spans, rest, unit=NS, edge=0.1 * NS)


def set_time(line: str, level: float, cell: str, count: int = 1) -> Delay:
    """From the write line reaching half of `level` to the gap closing through 1 nm."""
    trigger = Crossing(Probe("v", line), level / 2, "rise", count)
    return Delay(trigger, Crossing(Probe("gap", cell), 1.0 * NM, "fall", count))


def one_t_one_r(title: str, stop: float) -> Circuit:
    c = Circuit(title, stop, window=10 * US)
    c.add("n1", "bl x", 1.7 * NM)
    c.add("m1", "x wl sl 0", 2e-6, "nch")
    c.add("cx", "x 0", 1e-15)
    return c


def cell(cycles: int) -> Circuit:
    period = 20 * US
    c = one_t_one_r(f"1T1R, {cycles} SET/read/RESET/read cycles", cycles * period)
    for name, nodes, level, delay, width, every in (
        ("vwset", "wl w1", 1.2, 0.2, 4.8, 20),
        ("vbset", "bl b1", 2.0, 0.6, 4.0, 20),
        ("vwreset", "w1 w2", 3.0, 10.2, 4.8, 20),
        ("vsl", "sl 0", 2.0, 10.6, 4.0, 20),
        ("vwread", "w2 0", 1.8, 6.2, 2.8, 10),
        ("vbread", "b1 0", 0.2, 6.6, 2.0, 10),
    ):
        c.add(name, nodes, Pulse(level, delay * US, EDGE, width * US, every * US))
    last, gap, current = c.stop - period, Probe("gap", "n1"), Probe("i", "vbread")
    c.figures = {
        "gap_set": At(gap, last + 8 * US),
        "gap_reset": At(gap, last + 18 * US),
        "i_lrs": At(current, last + 8 * US),
        "i_hrs": At(current, last + 18 * US),
        "t_set": set_time("bl", 2.0, "n1", cycles),
        "q_reset": Integral(Probe("i", "vsl"), last + 10 * US, last + 16 * US),
    }
    return c


def xbar(n: int) -> Circuit:
    c = Circuit(f"{n}x{n} passive crossbar, V/2 write then read", 10 * US, window=10 * US)
    rng, far = random.Random(1), n - 1
    write, read = round(1.35 + 0.65 * min(n / 128, 1) ** 1.3, 2), 0.4  # more drive for more IR drop
    ohm = WIRE_OHM * min(128 / n, 1) ** 2  # beyond 128 the IR drop is held, or no write would work
    for k in range(n):
        for line, share in ((f"w{k}", 1.0 if k == far else 0.5), (f"b{k}", 0.0 if k == far else 0.5)):
            spans = [(0.2, 5.2, share * write), (6.4, 9.4, share * read)] if share else []
            c.driven_wire(line, n, pulses(spans), ohm)
    for row in range(n):
        for col in range(n):
            gap = 1.3 if row == col == far else 1.5 + 0.2 * rng.random()
            c.add(f"n{row}_{col}", f"w{row}_{col} b{col}_{row}", round(gap, 4) * NM)
    target = f"n{far}_{far}"
    c.figures = {
        "gap_set": At(Probe("gap", target), 9 * US),
        "gap_half": At(Probe("gap", f"n{far}_0"), 9 * US),
        "t_set": set_time(f"w{far}", write, target),
        "i_read": At(Probe("i", f"vb{far}"), 9 * US),
        "q_write": Integral(Probe("i", f"vw{far}"), 0, 6 * US),
    }
    return c


def array(n: int) -> Circuit:
    c = Circuit(f"{n}x{n} 1T1R array, write then read the far row", 10 * US, window=10 * US)
    rng, far = random.Random(2), n - 1
    word = [rng.random() < 0.5 for _ in range(n - 2)] + [False, True]
    for k in range(n):
        c.driven_wire(f"w{k}", n, pulses([(0.2, 5.2, 1.5), (6.2, 9.2, 1.8)] if k == far else []))
        c.driven_wire(f"b{k}", n, pulses([(0.6, 4.8, 2.4)] * word[k] + [(6.6, 8.8, 0.2)]))
        c.driven_wire(f"s{k}", n, 0.0)
    for row in range(n):
        for col in range(n):
            gap = 1.7 - (0.1 if row == far else 1.1) * rng.random()
            at = f"{row}_{col}"
            c.add(f"n{at}", f"b{col}_{row} x{at}", round(gap, 4) * NM)
            c.add(f"m{at}", f"x{at} w{at} s{col}_{row} 0", 2e-6, "nch")
    target = f"n{far}_{far}"
    c.figures = {
        "gap_set": At(Probe("gap", target), 8.4 * US),
        "t_set": set_time(f"b{far}", 2.4, target),
        "i_lrs": At(Probe("i", f"vb{far}"), 8.4 * US),
        "i_hrs": At(Probe("i", f"vb{far - 1}"), 8.4 * US),
        "q_write": Integral(Probe("i", f"vb{far}"), 0, 6 * US),
    }
    return c


def tcam(n: int) -> Circuit:
    """The 3T1R cell of Jiang et al., IEEE TED 2016, section V; sizes and biases are ours.

    The far row sees four searches: one wrong 1, a match, one wrong 0 and a random key.
    """
    c = Circuit(f"{n}x{n} 3T1R TCAM, four searches", 20 * NS, window=20 * NS)
    rng, far, gaps = random.Random(3), n - 1, {"1": 0.7 * NM, "x": 1.2 * NM, "0": 1.7 * NM}
    words = [["00111x00x1"[int(10 * rng.random())] for _ in range(n)] for _ in range(n)]
    words[far][-2:] = "10"
    hit = [bit == "1" for bit in words[far]]
    keys = [hit[:-1] + [True], hit, hit[:-2] + [False, False], [rng.random() < 0.5 for _ in hit]]
    starts, rail_ohm = [5.0 * k for k in range(len(keys))], 0.1  # source lines are wide metal
    c.add("vdd", "vdd 0", 1.0)
    c.add("vpre", "pre 0", fast_pulses([(t + 1.5, t + 4.8, 1.0) for t in starts]))
    for col in range(n):
        ones = [(t + 1.8, t + 4.5, 0.0) for t, key in zip(starts, keys) if key[col]]
        zeros = [(t + 1.8, t + 4.5, 1.0) for t, key in zip(starts, keys) if not key[col]]
        c.driven_wire(f"dln{col}", n, fast_pulses(ones, rest=1.0))
        c.driven_wire(f"dlp{col}", n, fast_pulses(ones, rest=1.0))
        c.driven_wire(f"slr{col}", n, fast_pulses(zeros), rail_ohm)
        c.driven_wire(f"sln{col}", n, 0.0, rail_ohm)
        c.driven_wire(f"slp{col}", n, 1.0, rail_ohm)
    for row in range(n):
        c.add(f"mpre{row}", f"ml{row} pre vdd vdd", 2e-6, "pch")
        c.add(f"csense{row}", f"ml{row} 0", 5e-15)
        c.wire(f"ml{row}", n)
        for col in range(n):
            at, tap = f"{row}_{col}", f"{col}_{row}"
            c.add(f"n{at}", f"slr{tap} nx{at}", gaps[words[row][col]])
            c.add(f"mn{at}", f"nx{at} dln{tap} sln{tap} 0", 0.24e-6, "nch")
            c.add(f"mp{at}", f"nx{at} dlp{tap} slp{tap} vdd", 0.1e-6, "pch")
            c.add(f"mm{at}", f"ml{at} nx{at} 0 0", 0.2e-6, "nch")
    line, drive1, drive0 = (Probe("v", k) for k in (f"ml{far}", f"dlp{far}", f"slr{far - 1}"))
    c.figures = {
        "t_miss1": Delay(Crossing(drive1, 0.5, "fall"), Crossing(line, 0.5, "fall")),
        "v_match": At(line, 9.4 * NS),
        "t_miss0": Delay(Crossing(drive0, 0.5, "rise"), Crossing(line, 0.5, "fall", 2)),
        "v_nx": At(Probe("v", f"nx{far}_{far}"), 4.4 * NS),
        "q_search": Integral(Probe("i", f"vslp{far}"), 0, c.stop),
    }
    return c


def mc(runs: int) -> Circuit:
    """Every form runs the same samples, so that means and deviations can be compared."""
    c = one_t_one_r(f"{runs} Monte Carlo runs of a 1T1R SET and read", 10 * US)
    rng = random.Random(4)
    c.samples = [(round(rng.gauss(1e-3, 1e-4), 8), round(rng.gauss(16, 0.5), 4)) for _ in range(runs)]
    c.add("vwl", "wl 0", pulses([(0.2, 5.2, 1.2), (6.2, 9.2, 1.8)]))
    c.add("vbl", "bl 0", pulses([(0.6, 4.8, 2.0), (6.6, 8.8, 0.2)]))
    c.add("vsl", "sl 0", 0.0)
    c.figures = {
        "gap_set": At(Probe("gap", "n1"), 8 * US),
        "i_read": At(Probe("i", "vbl"), 8 * US),
        "t_set": set_time("bl", 2.0, "n1"),
    }
    return c


def ring(stages: int) -> Circuit:
    """Stage 0 is a NAND gate, whose second input starts the oscillation."""
    c = Circuit(f"{stages}-stage CMOS ring oscillator", 2 * stages * NS, window=2 * NS)
    c.add("vdd", "vdd 0", 1.8)
    c.add("ven", "en 0", [(0.0, 0.0), (0.1 * NS, 0.0), (0.2 * NS, 1.8)])
    c.add("mpen", "s0 en vdd vdd", 1e-6, "pch")
    c.add("mnen", "foot en 0 0", 0.8e-6, "nch")
    for k in range(stages):
        ends = f"s{k} s{(k - 1) % stages}"
        c.add(f"mp{k}", f"{ends} vdd vdd", 1e-6, "pch")
        c.add(f"mn{k}", f"{ends} {'0' if k else 'foot'} 0", 0.4e-6, "nch")
        c.add(f"c{k}", f"s{k} 0", 10e-15)
    out = Probe("v", f"s{stages // 2}")
    c.figures = {
        "t_20_periods": Delay(Crossing(out, 0.9, "rise", 5), Crossing(out, 0.9, "rise", 25)),
        "t_fall": Delay(Crossing(out, 1.44, "fall", 25), Crossing(out, 0.36, "fall", 25)),
        "q_supply": Integral(Probe("i", "vdd"), 0, c.stop),
    }
    return c


WORKLOADS: dict[str, Callable[[int], Circuit]] = {
    build.__name__: build for build in (cell, xbar, array, tcam, mc, ring)
}
