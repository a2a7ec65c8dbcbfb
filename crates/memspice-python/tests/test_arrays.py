import subprocess
import sys

import numpy as np
import pytest

from memspice import InputError, Simulation, arrays


@pytest.mark.parametrize(
    "generate, options, words",
    [
        (arrays.crossbar, {"scheme": "v3", "selector": True, "seed": 4}, "crossbar --scheme v3 --selector --seed 4"),
        (arrays.crossbar, {"model": "asu", "parameters": {"i0": 1e-4}}, "crossbar --model asu --param i0=0.0001"),
        (arrays.one_transistor, {"word": [0, 3, 1], "row_resistance": 5}, "1t1r --word 0,3,1 --row-resistance 5"),
        (arrays.tcam, {"word": "1x0", "keys": ["110", "011"]}, "tcam --word 1x0 --key 110 --key 011"),
    ],
)
def test_the_netlist_is_that_of_the_command(generate, options, words):
    line = [sys.executable, "-m", "memspice", "array", *words.split(), "--rows=2", "--columns=3"]
    assert generate(rows=2, columns=3, **options) == subprocess.check_output(line, text=True)


def test_data_and_inputs_are_arrays():
    wires = {"row_resistance": 0, "column_resistance": 0, "driver_resistance": 0}
    deck = arrays.crossbar(operation="mvm", data=np.array([[15, 0], [0, 15]]), inputs=[1, 0], **wires)
    measures = Simulation.from_text(deck).run().measures
    assert measures["i_out0"] > 5 * measures["i_out1"] > 0
    assert arrays.tcam(data=["10x", "011"]) == arrays.tcam(data=[["1", "0", "x"], ["0", "1", "1"]])


def test_wrong_options_are_named():
    for options, message in [
        ({"data": [[0, 1], [1, 0.5]]}, r"`data\[1, 1\]` is 0.5"),
        ({"operation": "mvm", "inputs": [0, 2]}, r"`inputs\[1\]` is 2"),
        ({"inputs": [0, 1]}, "`inputs` has no effect"),
        ({"rows": -1}, "`rows` cannot be -1"),
        ({"levels": 1}, "give `levels` from 2"),
    ]:
        with pytest.raises(InputError, match=message):
            arrays.crossbar(**options)
