//! Decks with closed-form answers, shared by several modules.

/// v(out) = 1 − exp(−t / (r · 1 nF)).
pub const RC: &str = "* RC step
.param r=1k
V1 in 0 1
R1 in out {r}
C1 out 0 1n
.tran 10n 2u uic
.measure tran half when v(out)=0.5
.end
";

/// out = v, a normal draw.
pub const SPREAD: &str = "* A drawn voltage
.param v={normal_per_run(1, 0.1)}
V1 out 0 {v}
R1 out 0 1k
.tran 1u 1u
.measure tran out find v(out) at=1u
.end
";

/// It has no value once v(in) has fallen below zero, at 1 µs.
pub const FAILING: &str = "* The logarithm of a falling voltage
V1 in 0 PWL(0 1 2u -1)
B1 out 0 V=ln(v(in))
R1 out 0 1k
.tran 10n 2u
.end
";

/// Hundreds of millions of rows.
pub const ENDLESS: &str = "* A very long run
V1 in 0 SIN(0 1 1meg)
R1 in out 1k
C1 out 0 1n
.tran 1u 10
.end
";

/// `deck` with `lines` before its `.end`.
pub fn with(deck: &str, lines: &str) -> String {
    deck.replace("\n.end\n", &format!("\n{lines}\n.end\n"))
}
