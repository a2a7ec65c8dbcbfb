#![no_main]

mod deck;

use memspice_netlist::{parse_condition, parse_probe};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((choice, Ok(text))) = bytes.split_first().map(|(choice, rest)| (*choice as usize, str::from_utf8(rest)))
    else {
        return;
    };
    let _ = parse_probe(text);
    if let Ok(formula) = parse_condition(text, &["a", "b"]) {
        formula.evaluate(0.0, f64::from, &mut Vec::new());
    }
    let dialect = ["ngspice", "hspice", "ltspice", "pspice", "xyce"][choice % 5];
    let line = [
        ".param c={@}",
        "b1 a 0 v=@",
        "r2 a 0 '@'",
        ".func g(x) {@}\ng1 a 0 value={g(v(a))}",
        ".meas tran m max par('@')",
    ];
    let line = line[choice / 5 % 5].replace('@', text);
    let deck =
        format!("*\n.options dialect={dialect}\n.param a=1 b=2\n.func f(x) {{x*a}}\nr1 a 0 1\n{line}\n.tran 1 2\n");
    deck::exercise(deck.into_bytes());
});
