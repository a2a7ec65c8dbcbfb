//! Finds the signals that a panel names among a table's columns.

use crate::units;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Column {
    pub(crate) name: String,
    pub(crate) unit: String,
}

impl Column {
    /// An empty `unit` is inferred from the name where that is certain, as for `v(a)`.
    pub fn new(name: &str, unit: &str) -> Self {
        let unit = if unit.is_empty() { units::of_name(name) } else { units::typeset(unit) };
        Self { name: name.to_owned(), unit: unit.to_owned() }
    }

    pub(crate) fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }
}

/// How a value follows from a row.
#[derive(Clone, Debug, PartialEq)]
pub enum Source {
    Column(usize),
    Difference(usize, usize),
    Product(Box<Source>, Box<Source>),
    Ratio(Box<Source>, Box<Source>),
    Negative(Box<Source>),
    Magnitude(Box<Source>),
    /// Of the columns of a real and an imaginary part.
    Modulus([usize; 2]),
    Degrees([usize; 2]),
    Decibels(Box<Source>),
    Lowest(Vec<usize>),
    Highest(Vec<usize>),
}

impl Source {
    #[inline]
    pub fn value(&self, row: &[f64]) -> f64 {
        match self {
            Self::Column(column) => row[*column],
            derived => derived.derive(row),
        }
    }

    fn derive(&self, row: &[f64]) -> f64 {
        match self {
            Self::Column(column) => row[*column],
            Self::Difference(plus, minus) => row[*plus] - row[*minus],
            Self::Product(left, right) => left.value(row) * right.value(row),
            // Where a cell's voltage or current is exactly zero, the other is rounding error.
            Self::Ratio(above, below) => {
                Some(above.value(row) / below.value(row)).filter(|&ratio| ratio != 0.0).unwrap_or(f64::NAN)
            }
            Self::Negative(source) => -source.value(row),
            Self::Magnitude(source) => source.value(row).abs(),
            Self::Modulus([real, imaginary]) => row[*real].hypot(row[*imaginary]),
            Self::Degrees([real, imaginary]) => row[*imaginary].atan2(row[*real]).to_degrees(),
            Self::Decibels(source) => {
                Some(20.0 * source.value(row).abs().log10()).filter(|db| db.is_finite()).unwrap_or(f64::NAN)
            }
            Self::Lowest(columns) => columns.iter().map(|&column| row[column]).fold(f64::NAN, f64::min),
            Self::Highest(columns) => columns.iter().map(|&column| row[column]).fold(f64::NAN, f64::max),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Signal {
    pub name: String,
    pub unit: String,
    pub source: Source,
}

impl Signal {
    pub fn column(columns: &[Column], index: usize) -> Self {
        Self { name: columns[index].name.clone(), unit: columns[index].unit.clone(), source: Source::Column(index) }
    }

    /// Signals of one group share a vertical axis.
    pub fn group(&self) -> &str {
        if self.unit.is_empty() { units::quantity(&self.name).unwrap_or(&self.name) } else { &self.unit }
    }
}

/// One signal: a column, `v(a,b)`, `-x`, `abs(x)`, `db(x)`, `x*y` or `x/y`. Of a complex one, `x` is the magnitude and
/// `ph(x)` the phase.
pub fn find(columns: &[Column], name: &str) -> Result<Signal, String> {
    derive(columns, name, 0).ok_or_else(|| not_found(columns, name))
}

/// As [`find`], but `*` and `?` match any of the `candidates`. A `*` multiplies only if it matches none.
pub fn find_all(columns: &[Column], candidates: &[usize], pattern: &str) -> Result<Vec<Signal>, String> {
    let is_pattern = pattern.contains(['*', '?']) && !columns.iter().any(|column| column.is(pattern));
    let matching = candidates.iter().filter(|&&index| is_pattern && matches(pattern, &columns[index].name));
    let signals: Vec<_> = matching.map(|&index| Signal::column(columns, index)).collect();
    if signals.is_empty() { find(columns, pattern).map(|signal| vec![signal]) } else { Ok(signals) }
}

/// The operands of the last `*` or `/` outside brackets, which is the one that applies last.
fn last_operation(text: &str) -> Option<(&str, char, &str)> {
    let mut depth = 0;
    let (at, operator) = text.char_indices().rev().find(|&(_, letter)| {
        depth += i32::from(letter == ')') - i32::from(letter == '(');
        depth == 0 && matches!(letter, '*' | '/')
    })?;
    Some((&text[..at], operator, &text[at + 1..]))
}

fn derive(columns: &[Column], name: &str, depth: usize) -> Option<Signal> {
    let position = |name: &str| columns.iter().position(|column| column.is(name));
    let inner = |name: &str| if depth < 8 { derive(columns, name.trim(), depth + 1) } else { None };
    let signal = |unit: &str, source| Some(Signal { name: name.to_owned(), unit: unit.to_owned(), source });
    let lower = name.to_ascii_lowercase().replace(' ', "");
    let argument = |function: &str| lower.strip_prefix(function)?.strip_prefix('(')?.strip_suffix(')');

    if let Some(index) = position(name).or_else(|| position(&lower)) {
        return Some(Signal::column(columns, index));
    }
    let parts = |name: &str| Some([position(&format!("real({name})"))?, position(&format!("imag({name})"))?]);
    if let Some(parts) = parts(&lower).or_else(|| parts(argument("mag")?)) {
        return signal(&columns[parts[0]].unit, Source::Modulus(parts));
    }
    if let Some(parts) = argument("ph").and_then(parts) {
        return signal("°", Source::Degrees(parts));
    }
    if let Some(found) = argument("db").and_then(inner) {
        return signal("dB", Source::Decibels(Box::new(found.source)));
    }
    if let Some(found) = argument("abs").and_then(inner) {
        return signal(&found.unit, Source::Magnitude(Box::new(found.source)));
    }
    if let Some(found) = lower.strip_prefix('-').and_then(inner) {
        return signal(&found.unit, Source::Negative(Box::new(found.source)));
    }
    if let Some((left, operator, right)) = last_operation(&lower) {
        let (left, right) = (inner(left)?, inner(right)?);
        let unit = match (left.unit.as_str(), operator, right.unit.as_str()) {
            ("V", '/', "A") => "Ω",
            ("A", '/', "V") => "S",
            ("V", '*', "A") | ("A", '*', "V") => "W",
            _ => "",
        };
        let operation = if operator == '*' { Source::Product } else { Source::Ratio };
        return signal(unit, operation(Box::new(left.source), Box::new(right.source)));
    }
    let (plus, minus) = argument("v")?.split_once(',')?;
    signal("V", Source::Difference(position(&format!("v({plus})"))?, position(&format!("v({minus})"))?))
}

fn matches(pattern: &str, name: &str) -> bool {
    let pattern: Vec<char> = pattern.to_lowercase().chars().collect();
    let name: Vec<char> = name.to_lowercase().chars().collect();
    let (mut in_pattern, mut in_name, mut last_star) = (0, 0, None);
    while in_name < name.len() {
        match (pattern.get(in_pattern), last_star) {
            (Some('*'), _) => {
                in_pattern += 1;
                last_star = Some((in_pattern, in_name));
            }
            (Some(&letter), _) if letter == '?' || letter == name[in_name] => {
                in_pattern += 1;
                in_name += 1;
            }
            (_, Some((after_star, matched_to))) => {
                (in_pattern, in_name) = (after_star, matched_to + 1);
                last_star = Some((in_pattern, in_name));
            }
            _ => return false,
        }
    }
    pattern[in_pattern..].iter().all(|&letter| letter == '*')
}

fn not_found(columns: &[Column], name: &str) -> String {
    const LISTED: usize = 8;
    let mut names: Vec<&str> = columns.iter().map(|column| column.name.as_str()).collect();
    let mut lead = "the columns are";
    if names.len() > LISTED {
        names.sort_by_cached_key(|candidate| strsim::levenshtein(candidate, &name.to_lowercase()));
        names.truncate(LISTED);
        lead = "the nearest columns are";
    }
    let is_expression = name.contains(['+', '-', '*', '/', '^']) || name.matches('(').count() > 1;
    let forms = ". They combine as v(a,b), -x, abs(x), x*y and x/y; print any other expression in the deck";
    format!("there is no `{name}`; {lead} {}{}", names.join(", "), if is_expression { forms } else { "" })
}
