import math

import numpy as np
import pytest

from memspice import InputError, Layer

IDEAL = {"row_resistance": 0, "column_resistance": 0, "driver_resistance": 0}
LOW, HIGH = 1e-6, 1e-4
WEIGHTS = np.random.default_rng(1).uniform(-2, 2, (40, 25))
INPUTS = np.random.default_rng(2).uniform(-3, 3, (30, 40))


def error_of(layer):
    return np.linalg.norm(layer(INPUTS) - INPUTS @ WEIGHTS) / np.linalg.norm(INPUTS @ WEIGHTS)


def test_without_wires_and_faults_it_is_the_product():
    layer = Layer(WEIGHTS, tile=(16, 21), **IDEAL)
    assert [array.shape for array in layer.arrays][-3:] == [(8, 20), (8, 20), (8, 10)] and error_of(layer) < 1e-5
    assert layer(INPUTS[3]) == pytest.approx(layer(INPUTS)[3], rel=1e-4) and not layer(np.zeros(40)).any()


def test_a_tile_may_be_one_number_and_the_range_an_array():
    layer = Layer(WEIGHTS, tile=32, conductance_range=np.array([2e-6, 5e-6]), **IDEAL)
    assert layer.arrays[0].shape == (32, 32) and error_of(layer) < 1e-5
    assert max(array.conductance.max() for array in layer.arrays) == pytest.approx(5e-6)


def test_converters_round_and_clip():
    inputs = [[0.1], [0.9], [-2.2], [7.0]]
    assert Layer([[2.0]], input_range=3, dac_bits=2, **IDEAL)(inputs).ravel() == pytest.approx([0, 2, -4, 6])
    assert Layer([[2.0]], output_range=6, adc_bits=3, **IDEAL)(inputs).ravel() == pytest.approx([0, 2, -4, 6])


def test_cells_stick_and_err_as_often_as_asked():
    weights = np.full((100, 50), 0.5)
    weights[0, 0] = 1
    stuck = Layer(weights, stuck_low=0.1, stuck_high=0.3, **IDEAL).arrays[0].conductance[:, 0::2]
    assert (np.mean(stuck == LOW), np.mean(stuck == HIGH)) == pytest.approx((0.1, 0.3), abs=0.02)
    wrong = Layer(weights, programming_error=0.05, **IDEAL).arrays[0].conductance[1:, 0::2]
    assert (wrong.mean(), wrong.std()) == pytest.approx(((LOW + HIGH) / 2, 0.05 * (HIGH - LOW)), rel=0.04)


def test_read_noise_adds_up_over_a_column_and_is_new_each_time():
    layer = Layer(np.ones((16, 1)), conductance_range=(0, HIGH), read_noise=0.1, **IDEAL)
    outputs = layer(np.ones((4000, 16)))
    assert (outputs.mean(), outputs.std()) == pytest.approx((16, 0.1 * 4), rel=0.04)
    assert layer(np.ones(16)) != layer(np.ones(16))


def test_drift_follows_its_power_law():
    layer = Layer(WEIGHTS, drift=0.05, **IDEAL)
    layer.age = 1e4
    assert layer(INPUTS) == pytest.approx(10**-0.2 * INPUTS @ WEIGHTS, abs=1e-3)
    layer.age = 0
    assert error_of(layer) < 1e-5


def test_the_seed_decides_all():
    faults = {"stuck_low": 0.01, "programming_error": 0.01, "read_noise": 0.01}
    first, again, other = (Layer(WEIGHTS, seed=seed, **faults)(INPUTS) for seed in (4, 4, 5))
    assert np.array_equal(first, again) and not np.allclose(first, other)


@pytest.mark.parametrize("cell", [{}, {"cell": "vteam", "parameters": {"ron": 1e4, "roff": 1e6}, "read_voltage": 0.1}])
def test_compensation_removes_ir_drop(cell):
    layer = Layer(WEIGHTS, row_resistance=10, column_resistance=10, **cell)
    assert error_of(layer) > 0.1 and error_of(layer.compensate()) < 0.005


def test_write_verify_programs_every_tile():
    weights = WEIGHTS[:4, :2]
    layer = Layer(weights, tile=(2, 4), cell="stanford", preset="a", access="1t1r", read_voltage=0.05)
    exact = layer(np.eye(4))
    reports = layer.program()
    assert [report.missed for report in reports] == [[], []]
    assert 0 < abs(layer(np.eye(4)) - exact).max() < 0.03 * abs(weights).max()


@pytest.mark.parametrize(
    "options, message",
    [
        ({"weights": [[1, math.nan]]}, r"`weights\[0, 1\]` is nan"),
        ({"tile": (4, 1)}, r"`tile\[1\]` cannot be 1"),
        ({"adc_bits": 0.5}, "`adc_bits`"),
        ({"stuck_low": 0.6, "stuck_high": 0.6}, "`stuck_high`"),
        ({"cell": "asu", "conductance_range": (1e-5, 1.0)}, r"`conductance_range\[1\]`"),
    ],
)
def test_wrong_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        Layer(**{"weights": WEIGHTS, **options})
