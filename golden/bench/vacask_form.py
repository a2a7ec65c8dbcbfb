"""Writes a workload for VACASK."""

from collections.abc import Iterator

from circuit import CHANNEL_LENGTH, MOS_MODELS, MOS_SHARED, Circuit, Part, Pulse, Settings
from spice_form import nums, spice_figure


def vacask_part(part: Part) -> str:
    head, value = f"{part.name} ({' '.join(part.nodes)})", part.value
    if isinstance(value, Pulse):
        return (
            f'{head} vsource type="pulse" val0=0 val1={nums(value.level)} delay={nums(value.delay)}'
            f" rise={nums(value.edge)} fall={nums(value.edge)} width={nums(value.width)}"
            f" period={nums(value.period)}"
        )
    if isinstance(value, list):
        return f'{head} vsource type="pwl" wave=[{", ".join(nums(*p, sep=", ") for p in value)}]'
    mos = f"{part.model} l={nums(CHANNEL_LENGTH)} w"
    key = {"r": "resistor r", "c": "capacitor c", "v": "vsource dc", "n": "cell gap", "m": mos}
    return f"{head} {key[part.name[0]]}={nums(value)}"


def vacask(c: Circuit, lean: bool, s: Settings) -> Iterator[str]:
    step = c.window / s.steps
    # The stock MOSFET drops its overlap capacitances without a tox; 1 m adds nothing else.
    mos_file, mos = ("level1", "level1") if lean else ("spice/sn/mos1", "sp_mos1 tox=1")
    yield c.title
    for module in ("resistor", "capacitor", mos_file, "stanford"):
        yield f'load "{module}.osdi"'
    yield from (f"model {name} {name}" for name in ("resistor", "capacitor", "vsource"))
    for name, (kind, params) in MOS_MODELS.items():
        yield f"model {name} {mos} type={1 if kind == 'nmos' else -1} {params} {MOS_SHARED}"
    yield "model cell stanford" + (" i0=i0s[run] gamma0=gamma0s[run]" if c.samples else "")
    yield from (vacask_part(part) for part in c.parts)
    yield from (f"// {name}: {spice_figure(fig, 'native')}" for name, fig in c.figures.items())
    yield "control"
    if c.samples:
        i0s, gamma0s = (nums(*column, sep=", ") for column in zip(*c.samples))
        yield f"var run=0 i0s=[{i0s}] gamma0s=[{gamma0s}]"
    method = "gear2" if s.method == "gear" else s.method
    yield " ".join((f'options reltol={s.reltol:g} tran_method="{method}"', *s.options))
    for probe in c.probes():
        yield f"save v('{probe.name}:g')" if probe.kind == "gap" else f"save {probe.kind}({probe.name})"
    if c.samples:
        yield f'sweep sample variable="run" values={list(range(len(c.samples)))}'
    yield f"analysis tran1 tran step={nums(step / 100)} stop={nums(c.stop)} maxstep={nums(step)}"
    yield from ("print stats", "endc")
