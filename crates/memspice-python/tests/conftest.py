from pathlib import Path

import pytest

import memspice

NETLISTS = Path(__file__).parents[3] / "netlists"


@pytest.fixture
def rc():
    """A step into a time constant of 1 us."""
    return memspice.Simulation.from_text(
        """* An RC low-pass
        .param r=1k step=1
        V1 in 0 {step}
        R1 in out {r}
        C1 out 0 1n
        .tran 10n 3u uic
        .measure tran half when v(out)=0.5
        .end"""
    )


@pytest.fixture
def netlists():
    return NETLISTS
