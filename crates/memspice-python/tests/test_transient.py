import math

import numpy as np
import pytest

from memspice import InputError, Simulation, SolverError

CELL = """* A 1T1R cell
.model cell stanford preset=a {noise}
.model select nmos level=1 vto=0.5 kp=200u
N1 bl d cell gap=1n
M1 d wl 0 0 select w=3u l=1u
Vwl wl 0 1.1
"""
PULSE = [(1e-9, 2.0), (50e-9, 2.0), (51e-9, 0.1)]


def test_driving_follows_the_closed_form_past_the_stop_time(rc):
    live = rc.set(step=0).start()
    live.drive("V1", 2.0)
    assert live.advance(1e-6) is False
    assert live["v(out)"] == pytest.approx(2 * (1 - math.exp(-1)), rel=3e-3)
    live.drive("v1", np.array([[20e-6, 4.0]]))
    live.advance(10e-6)
    assert (live.time, live["v(in)"], live["v(in) - v(out)"]) == pytest.approx((11e-6, 3, 0.1), rel=5e-3)


def test_a_condition_ends_the_advance(rc):
    live = rc.start()
    assert live.advance(1.0, until="v(out) > 900m") and live.time == pytest.approx(1e-6 * math.log(10), rel=5e-3)
    assert not live.advance(1e-6, until="v(out) > 2")
    assert live.measures["half"] == pytest.approx(1e-6 * math.log(2), rel=5e-3)


def test_steered_pulses_give_what_the_same_waveform_gives_in_a_deck():
    cell = CELL.format(noise="")
    points = " ".join(f"{time + k * 100e-9:e} {volts}" for k in range(3) for time, volts in [(0, 0.1), *PULSE])
    whole = Simulation.from_text(f"{cell}Vbl bl 0 pwl({points})\n.tran 1n 300n\n").option(reltol=1e-6).run()
    live = Simulation.from_text(f"{cell}Vbl bl 0 0.1\n").start()
    for _ in range(3):
        live.drive("vbl", PULSE)
        live.advance(100e-9)
    assert live["@n1[gap]"] < 0.8e-9 and live["i(n1)"] == pytest.approx(whole["i(n1)"][-1], rel=5e-3)
    assert live.states() == {"@n1[gap]": live["@n1[gap]"]}


def test_what_follows_a_snapshot_repeats_exactly():
    live = Simulation.from_text(
        CELL.format(noise="noise=1 dg0=1e-3 tcrit=330 tsmth=3 tnoise=5n") + "Vbl bl 0 0\n"
    ).start(record=True, seed=5)
    live.advance(7e-9)
    saved, tries = live.snapshot(), []
    for _ in range(2):
        live.restore(saved)
        live.drive("vbl", PULSE)
        live.advance(100e-9)
        tries.append(live.results())
    assert saved.time == 7e-9 and np.all(np.diff(tries[1]["time"]) > 0)
    assert all(np.array_equal(tries[0][name], tries[1][name]) for name in ["time", "i(n1)", "@n1[gap]"])


def test_a_failed_advance_is_undone():
    live = Simulation.from_text("*\nV1 a 0 1\nB1 b 0 v=ln(v(a))\nR1 b 0 1\n").start()
    live.drive("v1", [(1, -1)])
    with pytest.raises(SolverError):
        live.advance(1)
    live.advance(0.25)
    assert (live.time, live["v(b)"]) == pytest.approx((0.25, math.log(0.5)), rel=1e-3)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda live: live.drive("v1", [(0, 1), (1, math.nan)]), r"points\[1, 1\]` is nan"),
        (lambda live: live.drive("v1", [1, 2, 3]), r"`points` has the shape \(3,\)"),
        (lambda live: live.drive("v1", [(2, 1), (1, 1)]), "point 1"),
        (lambda live: live.drive("v2", [(0, 1)]), "no independent source `v2`"),
        (lambda live: live.advance(-1), "cannot advance"),
        (lambda live: live.advance(1, until="v(out) >"), "condition"),
        (lambda live: live["v(ot)"], "did you mean `out`"),
        (lambda live: live.results()["time"], "record=True"),
        (lambda live: live.restore(Simulation.from_text("*\nV1 a 0 1\nR1 a 0 1\n").start().snapshot()), "another"),
    ],
)
def test_wrong_requests_are_explained(rc, call, message):
    with pytest.raises(InputError, match=message):
        call(rc.start())
