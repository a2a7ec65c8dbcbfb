import math

import numpy as np
import pytest

import memspice
from memspice import InputError

pytestmark = pytest.mark.filterwarnings("ignore::memspice.SimulationWarning")


@pytest.fixture
def loop():
    """An ideal switch between 1 MΩ and 10 kΩ, at 0.8 V and -0.6 V."""
    up, down = np.linspace(0, 1, 101), np.linspace(0, -1, 101)
    volts = np.concatenate([up, up[-2:0:-1], down, down[-2::-1]])
    is_set = np.zeros(len(volts), bool)
    is_set[81:261] = True
    return volts, volts / np.where(is_set, 1e4, 1e6)


def test_arrays_tables_and_files_give_the_known_figures(loop, tmp_path):
    volts, amperes = loop
    np.savetxt(tmp_path / "iv.csv", np.c_[amperes * 1e6, volts], delimiter=",", header="a,b", comments="")
    for cycles in [
        memspice.extract(voltage=volts, current=amperes),
        memspice.extract({"V (V)": volts, "I (mA)": amperes * 1e3}),
        memspice.extract(tmp_path / "iv.csv", voltage="b", current=1, current_unit="uA"),
    ]:
        figures = [cycles[name][0] for name in ["cycle", "vset", "vreset", "r_lrs", "r_hrs"]]
        assert figures == pytest.approx([1, 0.8, -0.6, 1e4, 1e6], rel=0.02)


def test_a_fit_finds_the_cell_that_made_the_data():
    deck = """*
    .model cell vteam ron=5k roff=200k von=-0.5 voff=0.6 kon=-2e-7 koff=2e-7 alphaon=2 alphaoff=2
    N1 top 0 cell
    V1 top 0 pwl(0 0 1 1 2 0 3 -1 4 0)
    .tran 10m 4
    .print tran v(top) i(n1)
    """
    results = memspice.Simulation.from_text(deck).run()
    fit = memspice.fit(results, model="vteam", fix={"rseries": 0}, bound={"ron": (1e3, 1e4)}, effort=0.2, name="mine")
    assert (fit.parameters["ron"], fit.parameters["roff"]) == pytest.approx((5e3, 200e3), rel=0.05)
    assert fit.log_error < 0.05 and ".model mine vteam" in fit.card and fit.standing["rseries"] == "fixed"
    replayed = memspice.extract(memspice.Simulation.from_text(fit.deck).run().to_pandas())
    assert replayed["r_lrs"] == pytest.approx(fit.measured["r_lrs"], rel=0.05)
    assert "<svg" in fit.plot()._repr_svg_() and len(fit.curve["i_model"]) == len(fit.curve["v"])


def test_wrong_data_and_options_are_named(loop):
    volts, amperes = loop
    for options, message in [
        ({"current": np.where(np.arange(len(volts)) == 7, math.inf, amperes)}, r"`current\[7\]` is inf"),
        ({"current": amperes[1:]}, r"`current` has the shape \(400,\)"),
        ({"series": -1}, "`series` cannot be -1"),
        ({"drive": "power"}, "'voltage', 'current'"),
    ]:
        with pytest.raises(InputError, match=message):
            memspice.extract(**{"voltage": volts, "current": amperes, **options})
    with pytest.raises(TypeError, match="did you mean 'series'"):
        memspice.extract(voltage=volts, current=amperes, serie=1)
    with pytest.raises(InputError, match="cannot read absent.csv"):
        memspice.extract("absent.csv")
    with pytest.raises(InputError, match="stanford"):
        memspice.fit(voltage=volts, current=amperes, model="stanfrod")
