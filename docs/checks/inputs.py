"""Inputs for limits.py. `inputs.py NAME SIZE` writes one into the working folder, and prints the arguments for it."""

from __future__ import annotations

import math
import sys
import zipfile
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path

RUN = "run deck.cir --threads 1 -o out.raw"
RC = "V1 a 0 sin(0 1 1)\nR1 a b 1\nC1 b 0 1m"


def write(name: str, *parts: str | Iterable[str]) -> None:
    with Path(name).open("w") as file:
        for part in parts:
            file.writelines(f"{line}\n" for line in ([part] if isinstance(part, str) else part))


def deck(*parts: str | Iterable[str], arguments: str = RUN) -> str:
    write("deck.cir", "* limits", *parts)
    return arguments


def lines(count: int, pattern: str) -> Iterator[str]:
    """`#` stands for the line's number, and `@` for the next."""
    return (pattern.replace("#", str(k)).replace("@", str(k + 1)) for k in range(count))


def module(*items: str | Iterable[str]) -> str:
    write("dut.va", '`include "disciplines.vams"\nmodule dut(p); inout p; electrical p;', *items, "endmodule")
    return deck('.hdl "dut.va"\nV1 a 0 sin(0 1 1)\nX1 a dut\n.tran 1m 1')


def hierarchy(count: int, pattern: str) -> str:
    inner = f"endmodule\nmodule m{count}(p); inout p; analog I(p) <+ V(p);"
    return module("m0 first(p);", lines(count, "endmodule\nmodule m#(p); inout p; " + pattern), inner)


def table_model(rows: Iterable[str]) -> str:
    write("data.tbl", rows)
    return module('analog I(p) <+ $table_model(V(p), "data.tbl", "3");')


def includes(count: int, pattern: str) -> str:
    for k, text in enumerate(lines(count, pattern)):
        write(f"{k}.inc", text)
    write(f"{count}.inc", RC)
    return deck(".include 0.inc\n.op")


def huge_file() -> str:
    with Path("deck.cir").open("wb") as file:
        file.truncate(10**10)
    return RUN


def sweep(count: int) -> Iterator[tuple[float, float]]:
    """A cell that sets at 0.8 V and resets at -0.8 V, in cycles of 400 points."""
    ohms = 1e5
    for k in range(count):
        volts = 2 / math.pi * math.asin(math.sin(math.tau * k / 400))
        ohms = 1e3 if volts > 0.8 else 1e5 if volts < -0.8 else ohms
        yield round(volts, 6), round(volts / ohms, 12)


def table(count: int, command: str) -> str:
    write("data.csv", "time,v,i", (f"{k},{volts},{amperes}" for k, (volts, amperes) in enumerate(sweep(count))))
    return command


def workbook(rows: Iterable[str]) -> str:
    space, office = "http://schemas.openxmlformats.org", "officeDocument/2006/relationships"
    links = f'<Relationships xmlns="{space}/package/2006/relationships">'
    link = links + f'<Relationship Id="r1" Type="{space}/{office}/%s" Target="%s"/></Relationships>'
    with zipfile.ZipFile("data.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("_rels/.rels", link % ("officeDocument", "xl/workbook.xml"))
        book.writestr("xl/_rels/workbook.xml.rels", link % ("worksheet", "worksheets/sheet1.xml"))
        sheets = '<sheets><sheet name="Data" sheetId="1" r:id="r1"/></sheets>'
        book.writestr("xl/workbook.xml", f'<workbook xmlns:r="{space}/{office}">{sheets}</workbook>')
        names = "".join(f'<c t="inlineStr"><is><t>{name}</t></is></c>' for name in ("V (V)", "I (A)"))
        with book.open("xl/worksheets/sheet1.xml", "w") as sheet:
            for text in chain([f"<worksheet><sheetData><row>{names}</row>"], rows, ["</sheetData></worksheet>"]):
                sheet.write(text.encode())
    return "extract data.xlsx"


def pwl_file(count: int) -> str:
    write("wave.csv", (f"{k},{k % 2}" for k in range(count)))
    return deck(f"V1 a 0 pwl file=wave.csv\nR1 a 0 1\n.tran 1 {count}")


def many_files(count: int) -> str:
    for k in range(count):
        write(f"{k}.inc", f"R{k} a 0 1")
    return deck("V1 a 0 1\n.op", lines(count, ".include #.inc"))


def states(count: int) -> str:
    write("states.csv", "device,state,value", lines(count, "n#,gap,1e-9"))
    arguments = f"{RUN} --load-states states.csv --save-states saved.csv"
    return deck("V1 a 0 0.1\n.tran 1n 10n\n.print i(v1)", lines(count, "N# a 0 stanford"), arguments=arguments)


TWICE = ".subckt s# a\nX1 a s@\nX2 a s@\n.ends"
BRANCHING = ".subckt s a n=0\nR1 a 0 1\n.if (n<60)\nX1 a s n={n+1}\nX2 a s n={n+1}\n.endif\n.ends\nX1 a s\n.op"
INLINED = "analog function real f@; input x; f@ = f#(x + 1) * f#(x * 3); endfunction"

EXCESSIVE: dict[str, Callable[[], str]] = {
    "include-cycle": lambda: includes(1, ".include #.inc"),
    "include-depth": lambda: includes(1000, ".include @.inc"),
    "include-doubling": lambda: includes(50, ".include @.inc\n.include @.inc"),
    "subcircuit-cycle": lambda: deck(".subckt s a\nX1 a s\n.ends\nX1 a s\n.op"),
    "subcircuit-depth": lambda: deck(lines(10_000, ".subckt s# a\nX1 a s@\n.ends"), "X1 a s0\n.op"),
    "subcircuit-doubling": lambda: deck(lines(60, TWICE), "X1 a s0\n.op"),
    "conditional-doubling": lambda: deck(BRANCHING),
    "brackets": lambda: deck("R1 a 0 " + "(" * 10**6),
    "function-doubling": lambda: deck(lines(60, ".func f#(x) {f@(x+1)*f@(x*3)}"), "B1 a 0 v=f0(time)\n.op"),
    "wave-repeats": lambda: deck("V1 a 0 pwl repeat for 1e18 (0 0 1 1) endrepeat\n.op"),
    "sweep-points": lambda: deck(RC, ".dc v1 0 1 1e-30"),
    "endless-script": lambda: deck(RC, ".control\nrepeat\nend\n.endc"),
    "rows": lambda: deck(RC, ".tran 1f 1000 0 1f"),
    "runs": lambda: deck(RC, ".op\n.step param x 0 1 1e-6\n.step param y 0 1 1e-6"),
    "file-bytes": huge_file,
    "macro-cycle": lambda: module("`define A `A\n`A"),
    "macro-doubling": lambda: module("`define M0 1+", lines(60, "`define M@ `M# `M#"), "analog I(p) <+ `M60 1;"),
    "module-brackets": lambda: module("analog I(p) <+ " + "(" * 10**6),
    "module-doubling": lambda: module(
        "analog function real f0; input x; f0 = x; endfunction", lines(60, INLINED), "analog I(p) <+ f60(V(p));"
    ),
    "module-cycle": lambda: module("dut again(p);"),
    "module-depth": lambda: hierarchy(500, "m@ inner(p);"),
    "instance-doubling": lambda: hierarchy(60, "m@ left(p), right(p);"),
    "endless-generate": lambda: module("genvar k; for (k = 0; k < 1; k = k) ;"),
    "array-dimensions": lambda: module("real a" + "[0:9]" * 30 + ";"),
    "list-repeats": lambda: module("real a[0:1] = " + "'{9{" * 30 + "1" + "}}" * 30 + ";"),
    "endless-set-up": lambda: module(
        "real a[0:999]; integer k;",
        "analog @(initial_step) while (k >= 0) begin k = (k + 1) & 511; a[k] = a[k] + 1; end",
    ),
    "filter-order": lambda: module("analog I(p) <+ laplace_zp(V(p), , '{5000{-1, 0}});"),
    "table-size": lambda: table_model(lines(2_000_000, "# 1")),
    "table-dimensions": lambda: module("analog I(p) <+ $table_model(" + "V(p), " * 40 + "'{0, 1}, " * 40 + "'{0, 1});"),
    "workbook-bytes": lambda: workbook("<row><c><v>1</v></c></row>" * 10**5 for _ in range(400)),
}

# Each with a usual size.
GROWING: dict[str, tuple[int, Callable[[int], str]]] = {
    "elements": (100_000, lambda n: deck("V1 n0 0 1\n.op\n.print i(v1)", lines(n // 2, "R# n# n@ 1\nRg# n@ 0 1meg"))),
    "instances": (
        30_000,
        lambda n: deck(
            ".subckt s a r=1\nR1 a b {r}\nR2 b 0 1\n.ends\nV1 a 0 1\n.op\n.print i(v1)", lines(n, "X# a s r=@")
        ),
    ),
    "parameters": (10_000, lambda n: deck(lines(n, ".param p#={p@+1}"), f".param p{n}=1\nV1 a 0 {{p0}}\n.op")),
    "model-cards": (3000, lambda n: deck("V1 a 0 0.1\n.op", lines(n, ".model m# stanford i0=@u\nN# a 0 m#"))),
    "formulas": (300, lambda n: deck(RC, ".tran 1m 1\n.print i(v1)", lines(n, "B# a 0 i=tanh(v(a)*@)**@"))),
    "included-files": (1000, many_files),
    "wave-points": (100_000, pwl_file),
    "printed-signals": (3000, lambda n: deck(RC, ".tran 20m 1", lines(n, "Rx# a n# @\nRy# n# 0 1\n.print v(n#)"))),
    "measures": (1000, lambda n: deck(RC, ".tran 1m 1", lines(n, ".meas tran m# find v(b) at=@u"))),
    "written-rows": (10**6, lambda n: deck(RC, f".tran 1 1 0 {1 / n}")),
    "table-rows": (
        10_000,
        lambda n: deck(
            ".param r=1\nV1 a 0 1\nR1 a 0 {r}\n.tran 1 1 sweep data=d\n.meas tran i max i(r1)\n.data d r",
            lines(n, "+ @"),
            ".enddata",
            arguments="run deck.cir --threads 1 --measures m.csv",
        ),
    ),
    "loaded-states": (30_000, states),
    "module-statements": (
        1000,
        lambda n: module("real y; analog begin y = 0;", lines(n, "y = y + tanh(V(p) / @);"), "I(p) <+ y; end"),
    ),
    "module-instances": (300, lambda n: module(f"genvar k; for (k = 1; k < {n}; k = k + 1) resistor #(k) r(p, 0);")),
    "table-samples": (10_000, lambda n: table_model(f"{k / n} {math.tanh(k / n)}" for k in range(n))),
    "set-up-passes": (
        5 * 10**6,
        lambda n: module(
            "real a[0:999]; integer k; analog begin",
            f"@(initial_step) repeat ({n // 1000}) for (k = 0; k < 1000; k = k + 1) a[k] = a[999 - k] / 2 + k;",
            "I(p) <+ V(p) * a[1]; end",
        ),
    ),
    "delayed-points": (
        300,
        lambda n: module(f"analog I(p) <+ absdelay(sin({n} * 6.28 * V(p)), 0.5);"),
    ),
    "measured-rows": (200_000, lambda n: table(n, "extract data.csv")),
    "workbook-rows": (
        100_000,
        lambda n: workbook(f"<row><c><v>{volts}</v></c><c><v>{amperes}</v></c></row>" for volts, amperes in sweep(n)),
    ),
    "plotted-rows": (200_000, lambda n: table(n, "plot data.csv -o data.png")),
}

if __name__ == "__main__":
    name, size = sys.argv[1], int(sys.argv[2])
    print(GROWING[name][1](size) if size else EXCESSIVE[name]())
