//! Reads a `.model` card. Its values are not range-checked, since only those at a given size have a meaning.

use std::collections::HashMap;
use std::ops::{Index, IndexMut};
use std::sync::LazyLock;

use super::bsim3;
use super::parameters::Name::{self, *};
use super::parameters::{ALIASES, Fallback, INERT, ROWS};
use crate::model::{Complaint, Given};

const COUNT: usize = ROWS.len();

/// One value for each parameter.
#[derive(Clone)]
pub(super) struct Numbers([f64; COUNT]);

impl Index<Name> for Numbers {
    type Output = f64;
    fn index(&self, name: Name) -> &f64 {
        &self.0[name as usize]
    }
}

impl IndexMut<Name> for Numbers {
    fn index_mut(&mut self, name: Name) -> &mut f64 {
        &mut self.0[name as usize]
    }
}

impl Name {
    /// As on a card.
    pub fn spelling(self) -> String {
        ROWS[self as usize].name.to_lowercase()
    }
}

/// The row and the term of each name; an inert name has none.
static PLACES: LazyLock<HashMap<String, Option<(usize, usize)>>> = LazyLock::new(|| {
    let mut places = HashMap::new();
    let names = ROWS.iter().map(|row| row.name).zip(0..).chain(ALIASES.iter().map(|&(text, to)| (text, to as usize)));
    for (name, row) in names {
        let prefixes: &[&str] = if ROWS[row].binned { &["", "l", "w", "p"] } else { &[""] };
        for (term, prefix) in prefixes.iter().enumerate() {
            places.insert(format!("{prefix}{}", name.to_lowercase()), Some((row, term)));
        }
    }
    places.extend(INERT.iter().flat_map(|line| line.split(' ')).map(|name| (name.to_owned(), None)));
    places
});

/// Each mode with the values that are built in, and what the others would be.
const MODES: &[(Name, &[u8], &str)] = &[
    (MOBMOD, &[0, 1, 2, 3, 4, 5, 6], ""),
    (MTRLMOD, &[0], " (materials other than silicon)"),
    (RDSMOD, &[0, 1], ""),
    (IGCMOD, &[0, 1, 2], ""),
    (IGBMOD, &[0, 1], ""),
    (CVCHARGEMOD, &[0, 1], ""),
    (CAPMOD, &[1, 2], ""),
    (RGATEMOD, &[0, 1, 2, 3], ""),
    (RBODYMOD, &[0, 1, 2], ""),
    (TRNQSMOD, &[0], " (non-quasi-static charges)"),
    (ACNQSMOD, &[0], " (non-quasi-static charges)"),
    (DIOMOD, &[0, 1, 2], ""),
    (TEMPMOD, &[0, 1, 2, 3], ""),
    (PERMOD, &[0, 1], ""),
    (GEOMOD, &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10], ""),
    (RGEOMOD, &[0, 1], " (point contacts and ends without a contact)"),
    (WPEMOD, &[0, 1], ""),
    (GIDLMOD, &[0, 1], ""),
];

/// Refuses a mode that is not built in.
pub(super) fn check_modes(values: &Numbers) -> Result<(), Complaint> {
    for &(mode, known, meaning) in MODES {
        if !known.iter().any(|&value| f64::from(value) == values[mode]) {
            let (name, known) = (mode.spelling(), known.iter().map(u8::to_string).collect::<Vec<_>>());
            return Err(Complaint::new(format!("BSIM4's `{name}={}`{meaning} is not built in", values[mode]))
                .about(&name)
                .remedy(format!("set `{name}` to {}", known.join(" or "))));
        }
    }
    Ok(())
}

pub(super) struct Card {
    /// 1 for an NMOS, and -1 for a PMOS.
    pub polarity: f64,
    /// Its `version` is below 4.6, which changed a few defaults.
    pub early: bool,
    /// `None` for BSIM4.
    pub bsim3: Option<bsim3::Version>,
    /// The terms of each parameter: constant, by length, by width and by area.
    terms: [Numbers; 4],
    given: [[bool; 4]; COUNT],
}

impl Card {
    pub fn new(
        polarity: f64,
        parameters: &[(&str, Given<'_>)],
        warnings: &mut Vec<Complaint>,
    ) -> Result<Box<Self>, Complaint> {
        let terms = std::array::from_fn(|_| Numbers([0.0; COUNT]));
        let early = parameters.iter().rfind(|(name, _)| *name == "version").is_some_and(|(_, given)| match *given {
            Given::Number(version) => version < 4.6,
            Given::Word(text) => text.get(..3).unwrap_or(text).parse().is_ok_and(|version: f64| version < 4.6),
            Given::Table(_) => false,
        });
        let mut card = Box::new(Self { polarity, early, bsim3: None, terms, given: [[false; 4]; COUNT] });
        let mut unknown = Vec::new();
        for &(name, given) in parameters {
            match (PLACES.get(name), given) {
                (None, _) => unknown.push(name),
                (Some(None), _) => {}
                (Some(&Some((row, term))), Given::Number(value)) => {
                    card.terms[term].0[row] = value;
                    card.given[row][term] = true;
                }
                (_, Given::Word(word)) => return Err(Complaint::undefined(name, word)),
                (_, Given::Table(_)) => return Err(Complaint::not_a_file(name)),
            }
        }
        if let [first, ..] = unknown[..] {
            let warning = format!("ignoring `{}`, which BSIM4 does not have", unknown.join("`, `"));
            warnings.push(Complaint::new(warning).about(first).remedy("check the spelling against the BSIM4 manual"));
        }
        card.fill_defaults();
        check_modes(card.nominal())?;
        Ok(card)
    }

    fn fill_defaults(&mut self) {
        for (k, row) in ROWS.iter().enumerate() {
            for (term, values) in self.terms.iter_mut().enumerate().filter(|(term, _)| !self.given[k][*term]) {
                values.0[k] = match (row.fallback, term) {
                    (Fallback::Number(value), 0) => value,
                    (Fallback::ByPolarity(n, p), 0) => [p, n][usize::from(self.polarity > 0.0)],
                    (Fallback::Like(other), 0) | (Fallback::BinnedLike(other), _) => values[other],
                    _ => 0.0,
                };
            }
        }
        let p = self.nominal().clone();
        let mut default = |name: Name, value| {
            if !self.given[name as usize][0] {
                self.terms[0][name] = value;
            }
        };
        if self.early {
            default(UD, 1e14);
        }
        match p[MOBMOD] as u8 {
            1 => [(UC, -0.0465), (UC1, -0.056)].into_iter().for_each(|(name, value)| default(name, value)),
            2 => default(UA, 1e-15),
            _ => {}
        }
        // The older names for both overlaps take precedence, as in ngspice.
        for (both, sides) in [(AIGSD, [AIGS, AIGD]), (BIGSD, [BIGS, BIGD]), (CIGSD, [CIGS, CIGD])] {
            if self.gives(both) {
                self.terms.iter_mut().for_each(|term| sides.into_iter().for_each(|side| term[side] = term[both]));
            }
        }
        // Figure 1.1
        match (self.gives(TOXE), self.gives(TOXP)) {
            (true, false) => self.terms[0][TOXP] = p[TOXE] - p[DTOX],
            (false, true) => self.terms[0][TOXE] = p[TOXP] + p[DTOX],
            _ => {}
        }
        if !self.gives(TOXM) {
            self.terms[0][TOXM] = self.terms[0][TOXE];
        }
        // Dopings are in cm⁻³, but a value that is too large for that is in m⁻³.
        for (name, most) in [(NDEP, 1e20), (NGATE, 1.000_001e24), (NSD, 1.000_001e24)] {
            self.terms.iter_mut().filter(|term| term[name] > most).for_each(|term| term[name] *= 1e-6);
        }
    }

    pub fn family(&self) -> &'static str {
        if self.bsim3.is_some() { "BSIM3" } else { "BSIM4" }
    }

    /// As on this card.
    pub fn spelling(&self, name: Name) -> String {
        if self.bsim3.is_some() { bsim3::card::spelling(&name.spelling()).into() } else { name.spelling() }
    }

    pub fn gives(&self, name: Name) -> bool {
        self.given[name as usize][0]
    }

    /// The values without their dependence on size.
    pub fn nominal(&self) -> &Numbers {
        &self.terms[0]
    }

    /// The values at an effective length and width.
    pub fn binned(&self, length: f64, width: f64) -> Numbers {
        let unit = if self.nominal()[BINUNIT] == 1.0 { 1e-6 } else { 1.0 };
        let [constant, by_length, by_width, by_area] = self.terms.each_ref().map(|term| &term.0);
        let (l, w) = (unit / length, unit / width);
        Numbers(std::array::from_fn(|k| constant[k] + by_length[k] * l + by_width[k] * w + by_area[k] * (l * w)))
    }
}
