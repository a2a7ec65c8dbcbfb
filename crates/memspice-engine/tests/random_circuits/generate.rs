//! Seeded, well-posed circuits around every RRAM model.

use std::fmt::Write;

use memspice_netlist::draw::Stream;

/// A card, the state that tells its resistance with that state's bounds, and a typical switching voltage.
pub struct Cell {
    card: &'static str,
    pub state: &'static str,
    pub bounds: (f64, f64),
    volts: f64,
}

const fn cell(card: &'static str, state: &'static str, bounds: (f64, f64), volts: f64) -> Cell {
    Cell { card, state, bounds, volts }
}

/// By model, then variant.
const CELLS: [&[Cell]; 8] = [
    &[
        cell("stanford", "gap", (0.2e-9, 1.7e-9), 1.5),
        cell("stanford fmin=0", "gap", (0.2e-9, 1.7e-9), 1.2),
        cell("stanford preset=a", "gap", (0.16e-9, 1.21e-9), 1.5),
        cell("stanford preset=c", "gap", (0.34e-9, 1.09e-9), 1.5),
        cell("stanford preset=d", "gap", (1.03e-9, 2.5e-9), 1.0),
        cell("stanford preset=f", "gap", (1.31e-9, 2.5e-9), 1.0),
    ],
    &[cell("asu", "gap", (0.1e-9, 1.7e-9), 2.0), cell("asu preset=multibit", "gap", (0.694e-9, 1.428e-9), 2.0)],
    &[
        cell("zc", "gap", (0.0, 5e-9), 2.0),
        cell("zc preset=multibit window=exp", "gap", (0.0, 5e-9), 2.0),
        cell("zc preset=multibit window=tanh", "gap", (0.0, 5e-9), 2.0),
        cell("zc preset=multibit window=sigmoid", "gap", (0.0, 5e-9), 2.0),
    ],
    &[
        cell("vteam", "w", (0.0, 10e-9), 1.0),
        cell("vteam preset=ferro window=biolek", "w", (0.0, 10e-9), 6.0),
        cell("vteam preset=nanowire window=prodromakis", "w", (0.0, 10e-9), 0.2),
        cell("vteam preset=nanowire", "w", (0.0, 10e-9), 0.3),
        cell("vteam preset=magic iv=exp window=team", "w", (0.0, 3e-9), 2.0),
    ],
    &[cell("simmons", "w", (1e-9, 2e-9), 1.5)],
    &[cell("granada", "gap", (0.2e-9, 2e-9), 1.0), cell("granada cp=1f", "gap", (0.2e-9, 2e-9), 1.0)],
    &[cell("fluxcharge", "phi", (f64::NEG_INFINITY, f64::INFINITY), 1.0)],
    &[cell("unipolar", "u", (-1.0, 1.0), 2.5)],
];

pub struct Case {
    pub deck: String,
    pub cell: &'static Cell,
    stop: f64,
}

struct Dice {
    stream: Stream,
    thrown: u64,
}

impl Dice {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        self.thrown += 1;
        low + (high - low) * self.stream.uniform(self.thrown)
    }

    fn decades(&mut self, low: f64, high: f64) -> f64 {
        self.between(low.ln(), high.ln()).exp()
    }

    fn below(&mut self, count: usize) -> usize {
        self.between(0.0, count as f64) as usize
    }

    fn chance(&mut self, share: f64) -> bool {
        self.between(0.0, 1.0) < share
    }
}

/// Pulses, triangles or a sine that reach about `peak` either way.
fn wave(dice: &mut Dice, peak: f64, stop: f64) -> String {
    if dice.chance(0.2) {
        return format!("sin(0 {peak:.6e} {:.4e})", dice.between(1.0, 3.0) / stop);
    }
    let (count, triangles) = (2 + dice.below(3), dice.chance(0.4));
    let period = stop / count as f64;
    let edge = if triangles { 0.0 } else { dice.decades(1e-12, 0.2 * period) };
    let mut sign = if dice.chance(0.5) { 1.0 } else { -1.0 };
    let mut points = String::from("pwl(0 0");
    for k in 0..count {
        let (level, at) = (sign * peak * dice.between(0.6, 1.0), |share: f64| (k as f64 + share) * period);
        let corners = if triangles {
            vec![(at(0.1), 0.0), (at(0.5), level), (at(0.9), 0.0)]
        } else {
            vec![(at(0.1), 0.0), (at(0.1) + edge, level), (at(0.7), level), (at(0.7) + edge, 0.0)]
        };
        corners.into_iter().for_each(|(time, value)| write!(points, " {time:e} {value:.6e}").unwrap());
        sign = -sign;
    }
    points + ")"
}

/// What lies between the driven node `in` and ground. The cell that is watched is `n1`.
fn load(dice: &mut Dice, starts: &mut dyn FnMut(&mut Dice) -> String, peak: f64) -> String {
    let ohms = dice.decades(1.0, 1e5);
    let farads = dice.decades(1e-16, 1e-11);
    let start = starts(dice);
    match dice.below(9) {
        0 => format!("n1 in 0 cell {start}\n"),
        1 => format!("r1 in a {ohms:.4e}\nn1 a 0 cell {start}\n"),
        2 => format!("r1 in a {ohms:.4e}\nc1 a 0 {farads:.4e}\nn1 a 0 cell {start}\n"),
        3 => {
            let charges = if dice.chance(0.5) { "tox=5n cj=1m cjsw=0.1n cgso=0.3n cgdo=0.3n" } else { "" };
            let (gate, width) = (dice.between(0.8, 3.3), dice.decades(2e-7, 1e-5));
            format!(
                ".model sel nmos vto=0.4 kp=200u gamma=0.1 phi=0.7 lambda=0.05 {charges}\nvg g 0 {gate:.4}\nvb b 0 {:.4}\n\
                 n1 in a cell {start}\nm1 a g 0 b sel w={width:.4e} l=0.2u ad=0.1p as=0.1p pd=1u ps=1u\n",
                -peak
            )
        }
        6 => format!("r1 in a {ohms:.4e}\nn1 a b cell {start}\nc1 a b {farads:.4e}\nr2 b 0 50\n"),
        7 => {
            // Damped, so that the ringing does not outlast the edge by a million periods.
            let henries = farads * (ohms * dice.decades(0.1, 3.0)).powi(2);
            format!("r1 in b {ohms:.4e}\nl1 b a {henries:.4e}\nc1 a 0 {farads:.4e}\nn1 a 0 cell {start}\n")
        }
        4 => format!("r1 in a {ohms:.4e}\nn1 a b cell {start}\nn2 0 b cell {}\n", starts(dice)),
        5 => format!(".model dio d is=1e-12 rs=10 cjo={farads:.4e}\nd1 in a dio\nd2 a in dio\nn1 a 0 cell {start}\n"),
        _ => {
            let (size, wire) = (2 + dice.below(2), dice.decades(0.1, 100.0));
            let mut text = String::new();
            for (row, column) in (0..size * size).map(|k| (k / size, k % size)) {
                let left = if column > 0 {
                    format!("w{row}_{}", column - 1)
                } else if row == 0 {
                    "in".into()
                } else {
                    "half".into()
                };
                let above = if row > 0 {
                    format!("b{}_{column}", row - 1)
                } else if column == 0 {
                    "0".into()
                } else {
                    "half".into()
                };
                let (at, name) = (format!("{row}_{column}"), 1 + row * size + column);
                writeln!(text, "rw{at} {left} w{at} {wire:.4e}\nrb{at} {above} b{at} {wire:.4e}").unwrap();
                writeln!(text, "cw{at} w{at} 0 1f\ncb{at} b{at} 0 1f\nn{name} w{at} b{at} cell {}", starts(dice))
                    .unwrap();
            }
            text + "eh half 0 in 0 0.5\n"
        }
    }
}

/// `gain` scales the drive.
pub fn case(seed: u64, gain: f64) -> Case {
    let mut dice = Dice { stream: Stream::new(seed, 0, "random circuit"), thrown: 0 };
    let variants = CELLS[(seed % 8) as usize];
    let cell = &variants[dice.below(variants.len())];
    let stop = dice.decades(1e-9, 1e3);
    let peak = if dice.chance(0.25) { dice.between(cell.volts, 10.0) } else { cell.volts * dice.between(0.7, 1.6) };
    // The unipolar cell oscillates under a steady overdrive, so its time constant goes with the run's.
    let extra = if cell.state == "u" { format!("tau1={:.4e}", stop * dice.decades(1e-3, 3e-2)) } else { String::new() };
    let mut starts = |dice: &mut Dice| match cell.state {
        "u" => "u=-1".into(),
        "phi" => format!("phi={:.4e}", dice.decades(1e-2, 1e3)),
        state if cell.bounds.1 == 5e-9 => format!("{state}={:.4e}", dice.between(0.7e-9, 1.4e-9)),
        state => format!("{state}={:.6e}", dice.between(cell.bounds.0, cell.bounds.1)),
    };
    let source = match dice.below(5) {
        0 | 1 => format!("v1 in 0 {}", wave(&mut dice, gain * peak, stop)),
        2 | 3 => format!(
            "v1 in 0 {} icomp={:.3e} icompn={:.3e}",
            wave(&mut dice, gain * peak, stop),
            dice.decades(1e-6, 2e-2),
            dice.decades(1e-4, 0.1)
        ),
        _ => {
            let amperes = dice.decades(1e-6, 1e-2);
            format!("i1 0 in {} vcomp={peak:.4}\nrleak in 0 1e9", wave(&mut dice, gain * amperes, stop))
        }
    };
    let deck = format!(
        "* Random circuit {seed}\n.model cell {} {extra}\n{source}\n{}.tran {:e} {stop:e}\n\
         .print tran v(in) i(n1) @n1[{}]\n.measure tran energy integ par('abs(v(in)*i(n1))')\n.end\n",
        cell.card,
        load(&mut dice, &mut starts, peak),
        stop / 200.0,
        cell.state
    );
    Case { deck, cell, stop }
}

/// The same circuit with a card as a fit may leave it: noisy, with steep thresholds and far from the published values.
pub fn detuned(seed: u64) -> Case {
    let mut dice = Dice { stream: Stream::new(seed, 1, "random circuit"), thrown: 0 };
    let case = case(seed, 1.0);
    let clock = format!("noise=1 tnoise={:.3e}", case.stop / dice.between(20.0, 300.0));
    let changes = match case.cell.card.split(' ').next().unwrap() {
        "stanford" | "asu" | "zc" => format!(
            "{clock} dg0={:.3e} vel0={:.3e} rth={:.3e} fmin={:.3e}",
            dice.decades(1e-11, 2e-9) / (1e-9 * case.stop).sqrt(),
            dice.decades(1e-3, 1e8),
            dice.decades(1e3, 2e6),
            dice.decades(3e8, 5e9)
        ),
        "granada" => clock,
        "vteam" => format!("alphaon={} alphaoff={}", 0.5 * dice.below(8) as f64, 0.5 * dice.below(8) as f64),
        _ => String::new(),
    };
    let card = format!(".model cell {}", case.cell.card);
    Case { deck: case.deck.replace(&card, &format!("{card} {changes}")), ..case }
}

/// The same circuit with large capacitors that couple its input to loads of their own.
pub fn coupled(seed: u64) -> Case {
    let mut dice = Dice { stream: Stream::new(seed, 2, "random circuit"), thrown: 0 };
    let case = case(seed, 1.0);
    let mut added = format!("rk in k0 {:.3e}\n", dice.decades(1.0, 1e7));
    for k in 0..=dice.below(3) {
        let (farads, ohms) = (dice.decades(1e-12, 1e-3), dice.decades(10.0, 1e8));
        writeln!(added, "ck{k} k{k} k{0} {farads:.3e}\nrk{k} k{0} 0 {ohms:.3e}", k + 1).unwrap();
    }
    let analysis = case.deck.lines().find(|line| line.starts_with(".tran")).unwrap();
    let deck = case.deck.replace(analysis, &format!("{added}{analysis} {}", ["", "uic"][dice.below(2)]));
    Case { deck, ..case }
}

/// The same circuit with a clocked switch before its first cell, which thus meets the full drive at once.
pub fn switched(seed: u64) -> Case {
    let mut dice = Dice { stream: Stream::new(seed, 3, "random circuit"), thrown: 0 };
    let case = case(seed, 1.0);
    let top = case.deck.lines().find_map(|line| line.strip_prefix("n1 ")?.split(' ').next()).unwrap();
    let (on, off, period) = (dice.decades(1e-3, 100.0), dice.decades(1e6, 1e12), case.stop / 11.0);
    let added = format!(
        "\n.model relay sw ron={on:.3e} roff={off:.3e} vt=0.5\nsk {top} k clock 0 relay\n\
         vk clock 0 pulse(0 1 0 {edge:e} {edge:e} {:e} {period:e})\nn1 k ",
        0.48 * period,
        edge = 1e-3 * period,
    );
    Case { deck: case.deck.replace(&format!("\nn1 {top} "), &added), ..case }
}
