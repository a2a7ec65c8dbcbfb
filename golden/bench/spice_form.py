"""Writes a workload for memspice or ngspice."""

from collections.abc import Iterator

from circuit import (
    CHANNEL_LENGTH,
    MOS_MODELS,
    MOS_SHARED,
    NM,
    At,
    Circuit,
    Crossing,
    Delay,
    Figure,
    Part,
    Probe,
    Pulse,
    Settings,
)

OWN_FORMS = ("native", "behavioural", "veriloga")
SUBCIRCUIT_FORMS = ("portable", "behavioural")
NATIVE_MODEL = (
    ".model cell stanford (i0={i0} g0=0.25n v0=0.25 vel0=10 ea=0.6 a0=0.25n tox=12n"
    " gamma0={gamma0} beta=0.8 alpha=3 rth=2100 tamb=298 gmin=0.2n gmax=1.7n fmin=0)"
)


def nums(*values: float, sep: str = " ") -> str:
    return sep.join(f"{value:.10g}" for value in values)


def behavioural_rram() -> list[str]:
    """The equations of stanford.va as a subcircuit; node g carries the gap in nm."""
    # The clamps guard Newton iterates only; without them ngspice overflows and gives up.
    v, x = "min(max(v(t,b),-3),3)", "min(max(v(g),0.1),1.87)"
    current = f"i0*exp(-4*{x})*sinh(4*{v})"
    vt = "(8.617333262e-5*(298+abs(v(heat))))"  # a node of its own keeps the derivatives small
    rate = f"-1e10*exp(-0.6/{vt})*sinh((gamma0-0.8*pow({x},3))*{v}/(48*{vt}))"
    room = "(500*(v(t,b)>0 ? v(g)-0.2 : 1.7-v(g)))"
    stop = f"({room}>2 ? 1 : ({room}>0 ? {room}*(1-0.25*{room}) : {room}))"
    return [
        ".subckt rram t b gap=1.7",
        f"bi t b i={current}+v(t,b)-{v}",
        f"bg 0 g i=time>0 ? 1e-12*({rate})*{stop} : gap-v(g)",
        "cg g 0 1p",
        f"bheat 0 heat i=2100*{v}*{current}",
        "rheat heat 0 1",
        ".ends",
    ]


def spice_part(part: Part, form: str) -> str:
    head, value = f"{part.name} {' '.join(part.nodes)}", part.value
    if isinstance(value, Pulse):
        shape = nums(value.level, value.delay, value.edge, value.edge, value.width, value.period)
        return f"{head} pulse(0 {shape})"
    if isinstance(value, list):
        return f"{head} pwl({' '.join(nums(*point) for point in value)})"
    if part.name[0] == "n" and form in SUBCIRCUIT_FORMS:
        return f"x{head} rram gap={nums(value / NM)}"
    if part.name[0] == "n":
        return f"{head} cell gap={nums(value)}"
    if part.name[0] == "m":
        return f"{head} {part.model} w={nums(value)} l={nums(CHANNEL_LENGTH)}"
    return f"{head} {nums(value)}"


def spice_probe(probe: Probe, form: str) -> str:
    if probe.kind != "gap":
        return f"{probe.kind}({probe.name})"
    spellings = {"osdi": "v({}#g)", "veriloga": "v({}.g)", "native": "@{}[gap]"}
    return spellings.get(form, "v(x{}.g)").format(probe.name)


def spice_figure(fig: Figure, form: str) -> str:
    def crossing(x: Crossing) -> str:
        level = x.level / NM if x.probe.kind == "gap" and form != "native" else x.level
        return f"{spice_probe(x.probe, form)} val={nums(level)} {x.edge}={x.count}"

    if isinstance(fig, Delay):
        return f"trig {crossing(fig.trigger)} targ {crossing(fig.target)}"
    if isinstance(fig, At):
        return f"find {spice_probe(fig.probe, form)} at={nums(fig.time)}"
    return f"integ {spice_probe(fig.probe, form)} from={nums(fig.start)} to={nums(fig.stop)}"


def ngspice_loop(c: Circuit, form: str, tran: str) -> Iterator[str]:
    """One pass per sample, unrolled; B sources take new parameters only through a reset."""
    for i0, gamma0 in c.samples:
        if form == "osdi":
            yield from (f"altermod cell i0={i0}", f"altermod cell gamma0={gamma0}")
        else:
            yield from (f"alterparam i0={i0}", f"alterparam gamma0={gamma0}", "reset")
        yield from (tran, "destroy all")
    yield from ("rusage all", "quit")


def spice(c: Circuit, form: str, s: Settings) -> Iterator[str]:
    step = c.window / s.steps
    tran = f"tran {nums(step, c.stop, 0, step)}"
    has_rram = any(part.name[0] == "n" for part in c.parts)
    yield f"* {c.title}"
    if has_rram and (form in SUBCIRCUIT_FORMS or form in OWN_FORMS and c.samples):
        yield ".param i0=1m gamma0=16"
    if has_rram and form in SUBCIRCUIT_FORMS:
        yield from behavioural_rram()
    elif has_rram and form == "veriloga":
        yield '.hdl "stanford.va"'
        yield ".model cell stanford" + (" i0={i0} gamma0={gamma0}" if c.samples else "")
    elif has_rram and form == "osdi":
        yield from (".control", "pre_osdi stanford_ng.osdi", ".endc", ".model cell stanford")
    elif has_rram:
        i0, gamma0 = ("{i0}", "{gamma0}") if c.samples else ("1m", "16")
        yield NATIVE_MODEL.format(i0=i0, gamma0=gamma0)
    for name, (kind, params) in MOS_MODELS.items():
        yield f".model {name} {kind} (level=1 {params} {MOS_SHARED})"
    yield from (spice_part(part, form) for part in c.parts)
    if form not in OWN_FORMS:
        yield " ".join((f".options reltol={s.reltol:g} method={s.method}", *s.options))
    yield ".save " + " ".join(spice_probe(probe, form) for probe in c.probes())
    yield from (f".measure tran {name} {spice_figure(fig, form)}" for name, fig in c.figures.items())
    if not c.samples:
        yield f".{tran}"
    elif form in OWN_FORMS:
        yield from (".data samples i0 gamma0", *(f"+ {nums(*row)}" for row in c.samples), ".enddata")
        yield f".{tran} sweep data=samples"
    else:
        yield from (".control", *ngspice_loop(c, form, tran), ".endc")
    yield ".end"
