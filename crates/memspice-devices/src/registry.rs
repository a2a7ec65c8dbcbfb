//! The built-in models.
//!
//! Several entries may serve one type of card, such as `nmos`. Each then has a `Parameter::level` row with its
//! levels, and the first of them also serves the cards that give no level.

use std::sync::LazyLock;

use crate::bsim4::bsim3;
use crate::model::{Complaint, Given};
use crate::table::ModelType;
use crate::{bjt, bsim4, diode, jfet, mosfet, rram, switch};

static ENTRIES: LazyLock<Vec<ModelType>> = LazyLock::new(|| {
    let mut entries = vec![
        rram::stanford::model_type(),
        rram::asu::model_type(),
        rram::zc::model_type(),
        rram::vteam::model_type(),
        rram::simmons::model_type(),
        rram::granada::model_type(),
        rram::fluxcharge::model_type(),
        rram::unipolar::model_type(),
        rram::drift::model_type(),
        rram::yakopcic::model_type(),
        rram::memdiode::model_type(),
        rram::knowm::model_type(),
        rram::jart::model_type(),
        rram::southampton::model_type(),
        rram::selector::model_type(),
        rram::pershin::model_type(),
        rram::team::model_type(),
        rram::xyce::yakopcic(),
        rram::pem::model_type(),
        rram::xyce::joglekar(),
        rram::xyce::knowm(),
        diode::model_type(),
        mosfet::nmos(),
        mosfet::pmos(),
        mosfet::nmos_level3(),
        mosfet::pmos_level3(),
        bsim3::nmos(),
        bsim3::pmos(),
        bsim4::nmos(),
        bsim4::pmos(),
        bjt::npn(),
        bjt::pnp(),
        jfet::njf(),
        jfet::pjf(),
        switch::sw(),
        switch::csw(),
        switch::vswitch(),
        switch::iswitch(),
    ];
    for entry in entries.iter_mut().filter(|entry| entry.searches_resistance()) {
        entry.instance.push(rram::from_resistance::ROW);
    }
    entries
});

/// Names that users know levels by, for the message about one that is not built in.
const LEVEL_NAMES: [(char, &[u32], &str); 3] =
    [('m', &[8, 9, 49, 53], "BSIM3"), ('m', &[14, 54], "BSIM4"), ('m', &[72], "BSIM-CMG")];

pub fn entries() -> &'static [ModelType] {
    &ENTRIES
}

/// The first entry of each type.
pub fn types() -> &'static [&'static ModelType] {
    static TYPES: LazyLock<Vec<&ModelType>> = LazyLock::new(|| {
        let is_first = |entry: &&ModelType| find(entry.name).is_some_and(|first| std::ptr::eq(first, *entry));
        entries().iter().filter(is_first).collect()
    });
    &TYPES
}

/// All entries of a type.
pub fn entries_of(name: &str) -> impl Iterator<Item = &'static ModelType> + Clone {
    entries().iter().filter(move |entry| entry.name == name)
}

/// The first entry of a type.
pub fn find(name: &str) -> Option<&'static ModelType> {
    entries_of(name).next()
}

/// The entry that serves a card of the same type as `first`.
pub fn for_card(first: &'static ModelType, card: &[(&str, Given<'_>)]) -> Result<&'static ModelType, Complaint> {
    match card.iter().rfind(|(name, _)| *name == "level") {
        Some(&(_, Given::Number(level))) if !first.levels().is_empty() => {
            let entry = by_level(entries(), first, level)?;
            // Where two share a level, the card's parameters decide.
            let twins = entries_of(first.name).filter(|other| other.levels() == entry.levels());
            let unknown = |entry: &&ModelType| card.iter().filter(|(name, _)| !entry.has_parameter(name)).count();
            Ok(if twins.clone().count() == 1 { entry } else { twins.min_by_key(unknown).unwrap_or(entry) })
        }
        _ => Ok(first),
    }
}

fn by_level<'a>(entries: &'a [ModelType], first: &ModelType, level: f64) -> Result<&'a ModelType, Complaint> {
    let has_level = |levels: &[u32]| levels.iter().any(|&known| f64::from(known) == level);
    let candidates = || entries.iter().filter(|entry| entry.name == first.name);
    candidates().find(|entry| has_level(entry.levels())).ok_or_else(|| {
        let device = if first.letter == 'm' { "MOSFET".into() } else { format!("`{}`", first.name) };
        let name = LEVEL_NAMES.iter().find(|(letter, levels, _)| *letter == first.letter && has_level(levels));
        let name = name.map_or(String::new(), |(.., name)| format!(" ({name})"));
        let mut known: Vec<u32> = candidates().flat_map(ModelType::levels).copied().collect();
        known.sort_unstable();
        known.dedup();
        let known = match known[..] {
            [only] => format!("level {only} is"),
            _ => format!("levels {} are", enumerate(&known, "and")),
        };
        let or_fit = if first.letter == 'm' { ", or fit a `level=1` card" } else { "" };
        Complaint::new(format!("{device} level {level}{name} is not built in; only {known}"))
            .about("level")
            .remedy(format!("load the model's Verilog-A source with `.hdl` and use N lines{or_fit}"))
    })
}

/// "1, 2 and 3"
pub(crate) fn enumerate(levels: &[u32], conjunction: &str) -> String {
    let words: Vec<_> = levels.iter().map(u32::to_string).collect();
    match words.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} {conjunction} {last}", rest.join(", ")),
        _ => words.concat(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::table::Parameter;

    #[test]
    fn a_level_selects_its_entry() {
        let other = ModelType { parameters: vec![Parameter::level(&[14, 54])], ..mosfet::nmos() };
        let entries = [mosfet::nmos(), mosfet::pmos(), other];
        let levels = |first: usize, level| {
            by_level(&entries, &entries[first], level).map(ModelType::levels).map_err(|complaint| complaint.message)
        };
        assert_eq!(levels(0, 1.0), Ok(&[1][..]));
        assert_eq!(levels(0, 54.0), Ok(&[14, 54][..]));
        assert_eq!(levels(0, 1.5).unwrap_err(), "MOSFET level 1.5 is not built in; only levels 1, 14 and 54 are");
        assert_eq!(levels(1, 54.0).unwrap_err(), "MOSFET level 54 (BSIM4) is not built in; only level 1 is");
    }

    #[test]
    fn every_entry_can_be_selected() {
        for entry in entries() {
            let first = find(entry.name).unwrap();
            assert!(std::ptr::eq(first, entry) || !entry.levels().is_empty(), "{} needs levels", entry.summary);
            for &level in entry.levels() {
                let own = entry.parameters.iter().map(|row| (row.name, Given::Number(level.into())));
                let selected = for_card(first, &own.collect::<Vec<_>>()).unwrap();
                assert!(std::ptr::eq(selected, entry), "two entries serve {} level={level}", entry.name);
            }
        }
    }
}
