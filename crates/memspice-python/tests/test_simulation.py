import copy
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas
import pytest

import memspice
from memspice import InputError, Simulation, SimulationWarning

DIVIDER = """* A divider
.options dialect=xyce
.param r=agauss(1k, 100, 1)
V1 a 0 1
R1 a b {r}
R2 b 0 1k
.tran 1n 2n
.measure tran out find v(b) at=1n
"""


def test_a_run_follows_the_closed_form(rc):
    results = rc.set(r=2e3).set({"C1": 0.5e-9}).run()
    assert results["V( out )"] == pytest.approx(1 - np.exp(-results["time"] / 1e-6), abs=2e-3)
    assert results.measures["HALF"] == pytest.approx(1e-6 * math.log(2), rel=2e-3)
    assert results.units["i(v1)"] == "A" and "V(OUT)" in results and results.get("v(no)") is None
    results["time"] *= 1e6


def test_a_misspelt_setting_changes_nothing(rc):
    for wrong in [{"rr": 1}, {"r1.nothing": 1}, {"nothing.r": 1}, {"r": math.nan}, {"r": "many"}]:
        with pytest.raises(InputError):
            rc.set(wrong)
    with pytest.raises(InputError, match="method"):
        rc.option(method="sideways")
    assert rc.set(r=2e3).set(r=None).run().measures["half"] == pytest.approx(1e-6 * math.log(2), rel=2e-3)


def test_a_models_parameter_is_set_and_checked(netlists):
    simulation = Simulation.open(netlists / "1t1r.cir").set({"cell.i0": 1e-4})
    with pytest.raises(InputError, match="no parameter `i00`"):
        simulation.set({"cell.i00": 1})
    before = simulation.run().measures["r_before"]
    assert simulation.set({"cell.i0": 2e-4}).run().measures["r_before"] == pytest.approx(before / 2, rel=0.01)


def test_options_and_probes(rc):
    rows = len(rc.run()["time"])
    results = rc.option(reltol=1e-7).probe("v(in,out)").run()
    assert list(results) == ["time", "v(in,out)"] and len(results["time"]) > rows
    with pytest.raises(KeyError, match="probe"):
        results["v(out)"]


def test_the_waveforms_are_those_of_the_last_sweep():
    results = Simulation.from_text("*\nV1 a 0 2\nR1 a 0 1\n.dc v1 0 1 0.5\n.op\n").run()
    assert list(results["v(a)"]) == [0, 0.5, 1]
    assert [len(table["v(a)"]) for table in results.analyses] == [3, 1]


def test_measures_that_repeat_or_fail():
    deck = "*\nV1 a 0 pwl(0 0 3 3)\nR1 a 0 1\n.tran 0.1 3\n.measure tran top max v(a) every=1\n"
    with pytest.warns(SimulationWarning, match="`never` has no value") as caught:
        results = Simulation.from_text(deck + ".measure tran never when v(a)=5\n").run()
    assert caught[0].filename == __file__
    assert results.measures["top"] == pytest.approx([1, 2, 3]) and math.isnan(results.measures["never"])


def test_errors_are_typed_and_have_the_usual_message(tmp_path):
    with pytest.raises(InputError, match=r"(?s)netlist:2.*R1 a.*help"):
        Simulation.from_text("*\nR1 a\n.op\n").run()
    with pytest.raises(InputError, match="absent.cir"):
        Simulation.open(tmp_path / "absent.cir")
    with pytest.raises(InputError, match="dialects are"):
        Simulation.from_text(DIVIDER, dialect="spectre")
    with pytest.raises(memspice.SolverError) as caught:
        Simulation.from_text("*\nV1 a 0 pwl(0 1 1 -1)\nB1 b 0 v=ln(v(a))\nR1 b 0 1\n.tran 0.1 1\n").run()
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.time == pytest.approx(0.5, rel=0.01) and error.device == "b1" and str(error) == str(caught.value)


def test_an_ensemble_is_a_dict_of_columns():
    simulation = Simulation.from_text(DIVIDER)
    runs = simulation.ensemble(runs=500, seed=3)
    assert isinstance(runs, dict) and list(runs) == ["run", "r", "out"]
    assert runs["out"] == pytest.approx(1e3 / (1e3 + runs["r"])) and runs["r"].std() == pytest.approx(100, rel=0.15)
    assert simulation.run(7, seed=3).measures["out"] == runs["out"][7]
    shards = [simulation.ensemble(500, 3, shard=(index, 2), threads=1)["out"] for index in range(2)]
    assert np.array_equal(np.concatenate(shards), runs["out"])


def test_failed_runs_are_listed():
    deck = "*\n.param x=1\nV1 a 0 {x}\nB1 b 0 v=ln(v(a))\nR1 b 0 1\n.tran 1 2\n.measure tran y max v(b)\n"
    simulation = Simulation.from_text(deck + ".step param x list 1 -1 2\n")
    with pytest.warns(SimulationWarning, match="1 of the runs failed"):
        runs = simulation.ensemble()
    assert simulation.run_count() == 3 and list(runs.failures) == [1] and isinstance(runs.failures[1], memspice.Error)
    assert runs["y"] == pytest.approx([0, math.nan, math.log(2)], nan_ok=True)


def test_states_carry_over(netlists, tmp_path):
    simulation = Simulation.open(netlists / "1t1r.cir")
    states = simulation.set(vreset=0).run(keep_states=True).states
    states.write(tmp_path / "states.csv")
    assert memspice.States.read(tmp_path / "states.csv") == states
    for source in [states, tmp_path / "states.csv"]:
        assert simulation.load_states(source).start()["@n1[gap]"] == states["@N1[gap]"] < 0.9e-9


def test_results_go_into_pandas(rc):
    results = rc.run()
    for frame in [results.to_pandas(), pandas.DataFrame(results)]:
        assert list(frame) == list(results) and np.array_equal(frame["v(out)"], results["v(out)"])


def test_a_plot_shows_in_a_notebook_and_is_saved(netlists, tmp_path):
    results = Simulation.open(netlists / "1t1r.cir").run()
    assert "limited by the transistor" in results.plot()._repr_svg_()
    figure = results.plot("i(n1) vs v(bl) ylog", title="Loop", size=(400, 300))
    assert "Loop" in figure._repr_svg_() and "limited" not in figure._repr_svg_()
    figure.save(tmp_path / "loop.png")
    assert (tmp_path / "loop.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match=".svg"):
        figure.save(tmp_path / "loop.gif")


def test_copies_and_pickles_are_independent(rc):
    twins = [rc.set(r=2e3).copy(), copy.deepcopy(rc), pickle.loads(pickle.dumps(rc))]
    results = pickle.loads(pickle.dumps(rc.run()))
    rc.set(r=1e3)
    assert [twin.run().measures["half"] for twin in twins] == [results.measures["half"]] * 3


def test_threads_share_a_deck(rc):
    ohms = np.linspace(500, 3000, 16)
    with ThreadPoolExecutor(4) as pool:
        halves = list(pool.map(lambda r: rc.copy().set(r=r).run().measures["half"], ohms))
    assert halves == pytest.approx(ohms * 1e-9 * math.log(2), rel=3e-3)
