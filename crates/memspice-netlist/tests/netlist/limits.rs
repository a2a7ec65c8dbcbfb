use memspice_netlist::{Deck, Limits, ReadOptions, Variant};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::*;

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|k| line(k) + "\n").collect()
}

#[test]
fn explosions_are_refused_by_name() {
    let cases = [
        (format!("R1 a 0 {}1", "(".repeat(100_000)), "nesting"),
        (format!("R1 a 0 {{{}1}}", "-".repeat(100_000)), "nesting"),
        (lines(1000, |k| format!(".subckt s{k} a")), "nesting"),
        (lines(1000, |k| format!(".func f{k}(x) {{f{}(x)}}", k + 1)) + "R1 a 0 {f0(1)}", "nesting"),
        (lines(60, |k| format!(".func f{k}(x) {{f{0}(x+1)*f{0}(x*3)}}", k + 1)) + "B1 a 0 v=f0(time)", "operations"),
        (lines(60, |k| format!(".subckt s{k} a\nX1 a s{0}\nX2 a s{0}\n.ends", k + 1)) + "X1 a s0", "elements"),
        (".subckt s a n=0\n.if (n<60)\nX1 a s n={n+1}\nX2 a s n={n+1}\n.endif\n.ends\nX1 a s".into(), "elements"),
        (lines(500, |k| format!(".subckt s{k} a\nX1 a s{}\n.ends", k + 1)) + "X1 a s0", "subcircuit_depth"),
        ("V1 a 0 pwl repeat for 1e18 (0 0 1 1) endrepeat".into(), "operations"),
        ("V1 a 0 1\n.dc v1 0 1 1e-300".into(), "operations"),
        (".step param a 0 1 1e-6\n.step param b 0 1 1e-6".into(), "runs"),
        (format!("R1 a 0 1\n{}", ".op\n".repeat(11)), "analyses"),
    ];
    let limits = Limits { elements: 50_000, operations: 50_000, analyses: 10, ..Limits::default() };
    for (text, limit) in cases {
        let said = messages(&format!("title\n{text}\n"), &ReadOptions { dialect: None, limits }, &Variant::default());
        assert!(said.contains(&format!("--limit {limit}=")), "{limit}: {said}");
    }
}

#[test]
fn a_refusal_states_a_count_only_if_it_is_known() {
    let doubling = lines(70, |k| format!(".subckt s{k} a\nX1 a s{0}\nX2 a s{0}\n.ends", k + 1)) + "X1 a s0";
    let cases = [
        ("V1 a 0 1\n.dc v1 1 1e7 1", "this sweep has 10000000 points"),
        ("V1 a 0 1\n.dc v1 0 1 1e-300", "this sweep has too many points"),
        (".step param a 1 1e6 1\n.step param b 1 1e6 1", "there are 1000000000000 runs"),
        (".step param a 1 1e12 1\n.step param b 1 1e12 1", "there are too many runs"),
        (doubling.as_str(), "expands to too many elements"),
    ];
    for (text, expected) in cases {
        let said = messages(&format!("title\n{text}\n"), &ReadOptions::default(), &Variant::default());
        assert!(said.contains(expected), "{said}");
    }
}

#[test]
fn an_included_file_is_refused_with_the_whole_limit() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("part.inc"), "*".repeat(90)).unwrap();
    let options = ReadOptions { dialect: None, limits: Limits { file_bytes: 100, ..Limits::default() } };
    let error = Deck::from_text(folder.path().join("deck.cir"), "title\n.include part.inc\n", &options).unwrap_err();
    assert!(error.to_string().contains("the limit file_bytes, 100"), "{error}");
}

#[test]
fn long_chains_need_no_stack() {
    const LENGTH: usize = 30_000;
    let parameters = lines(LENGTH, |k| format!(".param p{k}={{p{}+1}}", k + 1));
    let (sum, choices) = ("+one".repeat(LENGTH), lines(LENGTH, |k| format!("+ time<{k} ? {k} :")));
    let circuit = flat(&format!(
        "{parameters}.param p{LENGTH}=0 one=1\nR1 a 0 {{p0}}\nR2 a 0 {{0{sum}}}\nB1 a 0 v=\n{choices}+ 0"
    ));
    assert_eq!([value(&circuit, "r1"), value(&circuit, "r2")], [LENGTH as f64; 2]);
    assert_eq!(drive(&circuit, "b1", 41.5, &[]), 42.0);
}

#[test]
fn the_deepest_nesting_fits_a_main_threads_stack() {
    let mut limits = Limits::default();
    limits.set("nesting", u64::MAX).unwrap();
    let text = format!("title\nR1 a 0 r={}", "1||1&&1==1<1+1*abs(".repeat(10_000));
    let read = move || messages(&text, &ReadOptions { dialect: None, limits }, &Variant::default());
    let said = std::thread::Builder::new().stack_size(8 << 20).spawn(read).unwrap().join().unwrap();
    assert!(said.contains("nested too deeply"), "{said}");
}

#[test]
fn damaged_decks_never_panic() {
    let original = include_str!("everything.cir");
    elaborate(original);
    let pieces = [
        "(", ")", "{", "}", "'", "\"", "=", " ", "\n", "\n+", "*", "$", "$&", "µ", "\u{a0}", "\\\n", ",", "[", "]",
        "@", "0", "-", ".", "",
    ];
    let (mut random, mut accepted) = (ChaCha8Rng::seed_from_u64(1), 0);
    let options =
        ReadOptions { dialect: None, limits: Limits { operations: 20_000, analyses: 20, ..Limits::default() } };
    let rounds = std::env::var("MEMSPICE_MUTATIONS").map_or(1500, |count| count.parse().unwrap());
    for _ in 0..rounds {
        let mut bytes = original.as_bytes().to_vec();
        for _ in 0..random.random_range(1..4) {
            let (at, from) = (random.random_range(0..bytes.len() - 20), random.random_range(0..bytes.len() - 20));
            let new = match random.random_range(0..4) {
                0 => bytes[from..from + random.random_range(0..20)].to_vec(),
                1 => vec![random.random()],
                _ => pieces[random.random_range(0..pieces.len())].as_bytes().to_vec(),
            };
            bytes.splice(at..at + random.random_range(0..6), new);
        }
        match Deck::from_bytes("deck.cir", bytes, &options) {
            Err(error) => assert!(error.to_string().starts_with("error")),
            Ok(deck) => {
                let run = deck.elaborate(&Variant::default());
                accepted += u32::from(run.is_ok());
                let said = run.map_or_else(|error| vec![error], |run| run.warnings);
                assert!(said.iter().chain(deck.warnings()).all(|message| !deck.render(message).is_empty()));
            }
        }
    }
    assert!(accepted > rounds / 20, "the damage is too heavy to reach the later stages: {accepted}");
}
