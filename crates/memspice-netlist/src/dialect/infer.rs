//! Tells a deck's dialect from its text.

use super::{Dialect, Reading, Rules};

/// Sets of dialects, in the order of [`Dialect::ALL`].
const NG: u8 = 1;
const LT: u8 = 2;
const HS: u8 = 4;
const PS: u8 = 8;
const XY: u8 = 16;

/// Bytes read at each end of a file. The middle of a larger one is more of the same elements.
const SAMPLE: usize = 50_000;

/// Something in a deck that points to a set of dialects.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Clue {
    name: &'static str,
    dialects: u8,
    /// 0 for a habit, which chooses among dialects but rules none out.
    weight: u32,
    /// Whether it is in the deck's own file.
    is_own: bool,
}

/// The least weight with which a clue in an included file counts like one in the deck.
///
/// Libraries are written to suit several simulators, so their weaker clues only choose among the dialects that fit
/// the deck equally well.
const STRONG: u32 = 3;

/// Cards, each with the dialects and the weight of its [`Clue`].
const CARDS: &[(&str, u8, u32)] = &[
    (".control", NG, 9),
    (".csparam", NG, 9),
    (".backanno", LT, 9),
    (".params", LT, 1),
    (".function", LT, 1),
    (".preprocess", XY, 9),
    (".global_param", XY, 9),
    (".alter", HS, 5),
    (".prot", HS, 2),
    (".protect", HS, 2),
    (".hdl", HS | NG, 5),
    (".data", HS | XY | NG, 2),
    (".func", NG | LT | PS | XY, 1),
    (".step", NG | LT | PS | XY, 1),
    (".save", NG | LT, 1),
];

/// Words anywhere in a statement.
const WORDS: &[(&str, u8, u32)] = &[
    ("sine(", LT, 3),
    ("rser=", LT, 3),
    ("pwl file=", LT, 3),
    ("standard.dio", LT, 5),
    ("standard.mos", LT, 5),
    ("standard.bjt", LT, 5),
    ("startup", LT, 2),
    ("mc(", LT, 2),
    ("flat(", LT, 2),
    ("white(", LT, 2),
    ("vfwd=", LT, 2),
    ("idt(", LT, 0),
    ("boltz", LT | NG, 1),
    ("sdt(", LT | PS | XY, 2),
    ("if(", LT | PS | XY, 1),
    ("stp(", LT | PS | XY, 1),
    ("pwrs(", LT | PS | XY, 1),
    ("limit(", LT | PS | XY, 0),
    ("vswitch", LT | PS | XY, 1),
    ("params:", NG | LT | PS | XY, 1),
    ("ternary_fcn(", NG, 3),
    ("par(", NG | HS, 2),
    ("vol=", NG | HS, 2),
    ("cur=", NG | HS, 2),
    ("agauss(", NG | HS | XY, 1),
    ("aunif(", NG | HS | XY, 1),
    ("monte=", NG | HS, 3),
    ("noop", XY, 3),
    ("pwlz(", HS, 3),
    ("pl(", HS, 3),
    ("log(", NG | LT | HS | PS | XY, 0),
    ("icomp=", NG, 4),
    ("vcomp=", NG, 4),
];

const XYCE_PACKAGES: [&str; 8] =
    ["timeint", "nonlin", "nonlin-tran", "linsol", "device", "output", "restart", "measure"];
const HSPICE_OPTIONS: [&str; 10] =
    ["post", "ingold", "probe", "accurate", "runlvl", "parhier", "measdgt", "measform", "converge", "captab"];
const LTSPICE_OPTIONS: [&str; 3] = ["plotwinsize", "numdgt", "gshunt"];

/// A hash in which all runs of digits are alike. That there is one counts: `gnd1` is not `gnd`, nor `log10(` `log(`.
fn outline(line: &str) -> u64 {
    let runs = line.as_bytes().chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit());
    let marks = runs.map(|run| if run[0].is_ascii_digit() { b'0' } else { run[0] });
    marks.fold(0, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}

/// Leaves out each element that differs from an earlier one in its numbers alone, as most of an array's do.
fn without_repeats<'a>(lines: impl Iterator<Item = &'a str>) -> String {
    let (mut seen, mut text) = (foldhash::HashSet::default(), String::new());
    for (number, line) in lines.enumerate() {
        if number == 0 || !line.starts_with(|c: char| c.is_ascii_alphabetic()) || seen.insert(outline(line)) {
            text.extend([line, "\n"]);
        }
    }
    text
}

#[derive(Default)]
pub(crate) struct Evidence {
    clues: Vec<Clue>,
    /// By `.options dialect=`.
    stated: Option<Dialect>,
    /// Whether the file that is being scanned is the deck's own.
    in_main: bool,
}

impl Evidence {
    /// Takes in one file. Only the deck's own file has a title, and only its comments count.
    pub fn scan(&mut self, text: &str, is_main: bool) {
        self.in_main = is_main;
        let head = text.floor_char_boundary(SAMPLE);
        let tail = text.floor_char_boundary(text.len().saturating_sub(SAMPLE)).max(head);
        let tail = if tail == head { "" } else { text[tail..].split_once('\n').map_or("", |(_, lines)| lines) };
        let head = if tail.is_empty() { &text[..text.floor_char_boundary(2 * SAMPLE)] } else { &text[..head] };
        let mut in_control = false;
        let sample = without_repeats(head.lines().chain(tail.lines()))
            .to_ascii_lowercase()
            .replace(" =", "=")
            .replace(" (", "(");
        let words: Vec<_> = WORDS.iter().copied().filter(|(word, ..)| sample.contains(word)).collect();
        for (number, lower) in sample.lines().enumerate() {
            let statement = lower.trim();
            if (is_main && number == 0) || statement.starts_with(['*', ';', '$']) {
                if is_main {
                    self.scan_comment(statement, number == 0);
                }
            } else if in_control {
                in_control = !statement.starts_with(".endc");
            } else if !statement.is_empty() {
                in_control = statement.starts_with(".control");
                if lower.starts_with([' ', '\t']) && !statement.starts_with('+') {
                    self.add("indented statement", !XY, 1);
                }
                let comment = statement
                    .match_indices([';', '$'])
                    .find(|(at, mark)| *mark == ";" || statement[..*at].ends_with([' ', '\t']));
                self.scan_statement(&statement[..comment.map_or(statement.len(), |(at, _)| at)], &words);
            }
        }
    }

    fn add(&mut self, name: &'static str, dialects: u8, weight: u32) {
        let clue = Clue { name, dialects, weight, is_own: self.in_main };
        if self.clues.iter().all(|known| (known.name, known.dialects) != (name, dialects)) {
            self.clues.push(clue);
        }
    }

    fn has(&self, name: &str) -> bool {
        self.clues.iter().any(|clue| clue.name == name)
    }

    fn scan_comment(&mut self, comment: &str, is_title: bool) {
        if is_title && comment.ends_with(".asc") {
            self.add("schematic", LT, 9);
        }
        for (index, dialect) in Dialect::ALL.into_iter().enumerate() {
            if contains_word(comment, dialect.name()) {
                self.add("named in a comment", 1 << index, 0);
            }
        }
    }

    /// `present` are those of [`WORDS`] that the file has anywhere.
    fn scan_statement(&mut self, statement: &str, present: &[(&'static str, u8, u32)]) {
        let mut words = statement.split_ascii_whitespace();
        let first = words.next().unwrap_or("");
        let second = words.clone().next().unwrap_or("");
        if let Some(&(card, dialects, weight)) = CARDS.iter().find(|(card, ..)| *card == first) {
            self.add(card, dialects, weight);
        }
        if !first.starts_with(".if") && !first.starts_with(".else") {
            for &(word, dialects, weight) in present.iter().filter(|(word, ..)| contains_word(statement, word)) {
                self.add(word, dialects, weight);
            }
        }
        match first {
            ".option" | ".options" | ".opt" => self.scan_options(statement, second),
            ".probe" if second.is_empty() => self.add("bare .probe", LT | PS, 2),
            ".probe" if second == "tran" || second == "dc" => self.add(".probe tran", HS, 0),
            ".print" if statement.contains("format=") || statement.contains("file=") => self.add("format=", XY, 5),
            ".print" if statement.contains('{') => self.add(".print {}", XY | NG, 1),
            ".print" => self.add(".print", !LT, 0),
            ".tran" if second == "0" => self.add(".tran 0", LT | PS | XY, 2),
            ".tran" if words.filter(|word| *word != "uic").count() == 1 => self.add(".tran stop", LT, 3),
            _ if first.starts_with('n') => self.add("N line", NG, 4),
            _ if first.starts_with('y') => self.add("Y line", XY, 5),
            _ if first.starts_with('b') => self.add("B line", NG | LT | XY, 1),
            _ if first.starts_with(['e', 'g']) && contains_word(statement, "val=") => self.add("val=", HS, 3),
            _ => {}
        }
        if statement.contains('\'') && !first.starts_with(".inc") && first != ".lib" {
            self.add("quotes", NG | HS, 1);
        }
        if statement.contains('{') {
            self.add("braces", !HS, 1);
        }
        if contains_word(statement, "pwl")
            && statement.split([' ', '(']).skip(2).any(|word| word.len() > 1 && word.starts_with('+'))
        {
            self.add("relative time", LT | PS, 1);
        }
        if statement.contains('µ') {
            self.add("micro sign", LT, 0);
        }
        if contains_word(statement, "gnd") {
            self.add("gnd", NG | LT | HS, 1);
        }
        if let Some((_, exponent)) = statement.split_once('^') {
            match exponent.trim_start().starts_with(|c: char| c.is_ascii_digit()) || !statement.contains(['<', '>']) {
                true => self.add("^ as a power", NG | HS, 7),
                false => self.add("^ between conditions", LT | PS | XY, 0),
            }
        }
    }

    fn scan_options(&mut self, statement: &str, first: &str) {
        if XYCE_PACKAGES.contains(&first) {
            return self.add("option package", XY, 9);
        }
        // Libraries repeat their `scale` in this form, which the other simulators pass over.
        if first == "parser" && self.in_main && !contains_word(statement, "scale") {
            return self.add("option package", XY, 9);
        }
        if HSPICE_OPTIONS.iter().any(|option| contains_word(statement, option)) {
            self.add("HSPICE option", HS, 3);
        }
        if LTSPICE_OPTIONS.iter().any(|option| contains_word(statement, option)) {
            self.add("LTspice option", LT, 0);
        }
        if let Some((_, rest)) = statement.split_once("dialect=") {
            let name = rest.trim_start().split(|c: char| !c.is_ascii_alphabetic()).next();
            self.stated = name.and_then(|name| name.parse().ok()).or(self.stated);
        }
    }

    pub fn reading(&self) -> Reading {
        if let Some(dialect) = self.stated {
            return Reading::given(dialect);
        }
        let score = |index: usize| {
            let clues = || self.clues.iter().filter(move |clue| clue.dialects & (1 << index) != 0);
            let sum = |decides: bool| -> u32 {
                clues().filter(|clue| (clue.is_own || clue.weight >= STRONG) == decides).map(|clue| clue.weight).sum()
            };
            let proof = (sum(true), sum(false));
            (proof, clues().filter(|clue| clue.weight == 0).count() + self.habits(Dialect::ALL[index]))
        };
        let scores: [_; 5] = std::array::from_fn(score);
        let best = (0..5).rev().max_by_key(|&index| scores[index]).unwrap_or(0);
        let dialect = Dialect::ALL[best];
        let rivals = (0..5).filter(|&index| index != best && scores[index].0 == scores[best].0);
        let is_certain = self.has(".control") || self.has(".csparam");
        let rivals = rivals.map(|index| Dialect::ALL[index]).collect();
        Reading { dialect, rules: Rules::of(dialect, is_certain), inferred: true, rivals }
    }

    /// Combinations of clues that are typical of one simulator's users.
    fn habits(&self, dialect: Dialect) -> usize {
        let prints = self.has(".print") || self.has(".print {}");
        usize::from(match dialect {
            // Only Xyce takes log() to base 10, and a habit is too little for that.
            Dialect::Xyce if self.has("log(") => false,
            Dialect::Xyce => {
                prints && [".print {}", "sdt(", "if(", "stp(", "vswitch", ".tran 0"].iter().any(|clue| self.has(clue))
            }
            Dialect::Hspice => self.has("monte=") && self.has("quotes"),
            _ => false,
        })
    }
}

/// Whether `word` stands in `text` other than as a part of a longer name.
fn contains_word(text: &str, word: &str) -> bool {
    let inside = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let whole = |at: usize| {
        let goes_on = word.ends_with(inside) && text[at + word.len()..].starts_with(inside);
        !text[..at].ends_with(inside) && !goes_on
    };
    text.contains(word) && text.match_indices(word).any(|(at, _)| whole(at))
}
