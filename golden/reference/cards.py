"""From the text of a model card to a device."""

import math
from collections.abc import Callable
from typing import Any

from reference.devices.base import Device
from reference.devices.drift import Drift
from reference.devices.fluxcharge import FluxCharge
from reference.devices.gap import Asu, Stanford, Zc
from reference.devices.granada import Granada
from reference.devices.jart import Jart
from reference.devices.knowm import Knowm
from reference.devices.memdiode import Memdiode
from reference.devices.selector import Selector
from reference.devices.simmons import Simmons
from reference.devices.southampton import Southampton
from reference.devices.unipolar import Unipolar
from reference.devices.vteam import Vteam
from reference.devices.yakopcic import Yakopcic

TYPES: dict[str, Callable[..., Device]] = {
    "stanford": Stanford,
    "asu": Asu,
    "zc": Zc,
    "vteam": Vteam,
    "simmons": Simmons,
    "granada": Granada,
    "fluxcharge": FluxCharge,
    "unipolar": Unipolar,
    "drift": Drift,
    "yakopcic": Yakopcic,
    "memdiode": Memdiode,
    "knowm": Knowm,
    "jart": Jart,
    "southampton": Southampton,
    "selector": Selector,
}

BILAYER = "i0=0.2e-3 g0=0.15e-9 v0=0.35 vel0=5e6 ea=1.24 alpha=1 tamb=300 rth=5e5 fmin=0"
DOPED = "v0=0.4 vel0=5e8 tox=5e-9 gmax=2.5e-9 tamb=300 rth=5e5 fmin=0"
BERIKAA = "gmin=0.694e-9 gmax=1.428e-9"
PRESETS = {
    "stanford": {
        "v1": "gamma0r=16 windup=1",
        "a": f"{BILAYER} tox=6.7e-9 gamma0=16.8 beta=1.1 gamma0r=20.1 betar=12.6 gmin=0.16e-9 gmax=1.21e-9",
        "b": f"{BILAYER} tox=7.1e-9 gamma0=17.8 beta=1.2 gamma0r=21.3 betar=14.5 gmin=0.2e-9 gmax=1.15e-9",
        "c": f"{BILAYER} tox=8.3e-9 gamma0=20.8 beta=4.8 gamma0r=24.9 betar=19 gmin=0.34e-9 gmax=1.09e-9",
        "d": f"{DOPED} i0=8e-3 g0=0.15e-9 ea=1.24 alpha=1.5 gamma0=11.7 beta=0.26 gamma0r=33.9 betar=18.2 gmin=1.03e-9",
        "e": f"{DOPED} i0=1e-3 g0=0.2e-9 ea=1.36 alpha=2.5 gamma0=17.2 beta=0 gamma0r=17.2 betar=2.49 gmin=1.15e-9",
        "f": f"{DOPED} i0=0.35e-3 g0=0.28e-9 ea=1.54 alpha=2.5 gamma0=20 beta=0 gamma0r=20 betar=1.46 gmin=1.31e-9",
    },
    "asu": {"multibit": BERIKAA},
    "zc": {"multibit": BERIKAA},
    "vteam": {
        "pthfti": "",
        "ferro": "ron=150e3 roff=50e6 von=-5.7 voff=1.4 kon=-30 koff=1e-4 alphaon=5 alphaoff=5",
        "nanowire": "ron=17.3 roff=34 von=-0.09 voff=0.145 kon=-1.32e-6 koff=5e-4 alphaon=9 alphaoff=3 iv=exp",
        "magic": "ron=1e3 roff=300e3 von=-1.5 voff=0.3 kon=-216.2 koff=0.091 alphaon=4 alphaoff=4 woff=3e-9",
    },
    "drift": {"biolek": "roff=1e3 d=16e-9 uv=4e-14 p=7 window=biolek"},
    "yakopcic": {"hp": "a1=2.3e-4 a2=3.8e-4 b=1 vp=1.2 vn=0.6 ap=5 an=30 xp=0.7 xn=0.8 alphap=4 alphan=24"},
    "memdiode": {
        "snapback": "ioff=5e-8 ion=5e-3 aoff=4 aon=4 roff=60 ron=60 rp=1e10 etas=50 etar=100 vs=1.4 vr=-0.4"
        " vt=0.4 isb=2e-4 gamma=1",
        "early": "form=both ioff=1.8e-6 ion=1.23e-3 aoff=3 aon=3.8 roff=117 ron=256 beta=0.308"
        f" etas={1 / 0.0899} etar={1 / 0.1905} vs={0.0899 * math.log(1.796e6)} vr={-0.1905 * math.log(132)}",
    },
    "knowm": {"diodes": "phi=0.8 sfa=8e-4 sfb=4 sra=8e-4 srb=4"},
    "southampton": {
        "device1": "ap=0.12 an=-79.03 tp=0.59 tn=1.12 kp=8.1e-3 kn=9.43e-3 rp0=3085 rp1=1862 rn0=5193 rn1=378 b=2.81"
    },
}


def assignments(text: str) -> dict[str, Any]:
    """Reads `name=value` pairs; a value is a plain number or a word."""
    pairs = (item.split("=") for item in text.split())
    return {name: value if value[0].isalpha() else float(value) for name, value in pairs}


def build(card: str) -> Device:
    """Makes a device from the text of a model card, such as `stanford preset=a`."""
    kind, _, rest = card.partition(" ")
    given = assignments(rest)
    preset = assignments(PRESETS[kind][given.pop("preset")]) if "preset" in given else {}
    return TYPES[kind](**{**preset, **given})
