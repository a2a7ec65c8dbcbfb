//! The generators of array netlists, with the options of `memspice array`.

use std::path::PathBuf;

use memspice_lab::array::{
    self, Array, Card, Crossbar, CrossbarOperation, Device, Netlist, OneTransistor, Scheme, Selector, Tcam, Text,
    TransistorLibrary, Transistors, Wire,
};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::{Error, InputError, SolverError, all_with_keywords, refusal, with_keywords};
use crate::keywords::Keywords;
use crate::work::interruptible;

type Generator = Box<dyn FnOnce(&Array) -> Result<Netlist, array::Error> + Send>;

/// The text, the notes and the warnings.
#[pyfunction]
pub fn array_netlist(
    py: Python<'_>,
    kind: &str,
    keywords: Bound<'_, PyDict>,
) -> PyResult<(String, Vec<String>, Vec<String>)> {
    let keywords = Keywords::new(keywords);
    let array = common(&keywords)?;
    let generate = match kind {
        "crossbar" => crossbar(&keywords)?,
        "1t1r" => one_transistor(&keywords)?,
        _ => tcam(&keywords)?,
    };
    keywords.finish()?;
    let Netlist { text, notes, warnings, .. } = interruptible(py, |_| generate(&array).map_err(array_exception))?;
    Ok((text, all_with_keywords([notes]), all_with_keywords([warnings])))
}

pub fn array_exception(error: array::Error) -> PyErr {
    match error {
        array::Error::Refused { message, remedy } => refusal(with_keywords(&message), with_keywords(&remedy)),
        array::Error::Card(text) => InputError::new_err(text.trim_start_matches("error: ").to_owned()),
        array::Error::Failed(text) => SolverError::new_err(text.trim_start_matches("error: ").to_owned()),
        array::Error::Cancelled => Error::new_err("interrupted"),
    }
}

/// The netlist names the file by its whole path, since it has no folder of its own.
fn card_at(path: PathBuf, name: Option<String>) -> Card {
    Card { included_as: path.canonicalize().unwrap_or_else(|_| path.clone()), path, name }
}

/// A file, and the keyword that names a definition in it.
fn card(keywords: &Keywords<'_>, file: &'static str, name: &'static str) -> PyResult<Option<Card>> {
    let (path, definition) = (keywords.get(file, "a path")?, keywords.text(name)?);
    if path.is_none() {
        keywords.refuse(&[name], &format!("without `{file}`"))?;
    }
    Ok(path.map(|path| card_at(path, definition)))
}

pub fn device(keywords: &Keywords<'_>) -> PyResult<Device> {
    let preset = keywords.text("preset")?.map(|preset| ("preset".to_owned(), preset));
    let parameters: Vec<_> = keywords.get("parameters", "a dict of names and values")?.unwrap_or_default();
    let kind = keywords.text("model")?;
    match card(keywords, "card", "card_name")? {
        Some(card) => keywords.refuse(&["model", "preset", "parameters"], "beside `card`").map(|()| Device::Card(card)),
        None => Ok(Device::Model { kind, parameters: preset.into_iter().chain(parameters).collect() }),
    }
}

pub fn selector(keywords: &Keywords<'_>) -> PyResult<Option<Selector>> {
    let diodes = keywords.flag("selector")?.then_some(Selector::Diodes);
    Ok(card(keywords, "selector_card", "selector_name")?.map(Selector::Card).or(diodes))
}

fn table(keywords: &Keywords<'_>, name: &'static str) -> PyResult<Option<Text>> {
    Ok(keywords.text(name)?.map(|content| Text { name: name.into(), content }))
}

fn common(keywords: &Keywords<'_>) -> PyResult<Array> {
    let usual = Array::default();
    let wire = |usual: Wire, resistance, capacitance| {
        let ohms = keywords.not_negative(resistance)?.unwrap_or(usual.ohms);
        PyResult::Ok(Wire { ohms, farads: keywords.not_negative(capacitance)?.unwrap_or(usual.farads) })
    };
    Ok(Array {
        rows: keywords.whole("rows")?,
        columns: keywords.whole("columns")?,
        device: device(keywords)?,
        state: keywords.text("state")?,
        lrs: keywords.finite("lrs")?,
        hrs: keywords.finite("hrs")?,
        row_wire: wire(usual.row_wire, "row_resistance", "row_capacitance")?,
        column_wire: wire(usual.column_wire, "column_resistance", "column_capacitance")?,
        driver_ohms: keywords.not_negative("driver_resistance")?.unwrap_or(usual.driver_ohms),
        data: table(keywords, "data")?,
        seed: keywords.seed()?.unwrap_or(usual.seed),
        pulse: keywords.positive("pulse")?,
        vset: keywords.magnitude("vset")?,
        vreset: keywords.magnitude("vreset")?,
    })
}

pub const SCHEMES: [(&str, Scheme); 4] =
    [("v2", Scheme::Half), ("v3", Scheme::Third), ("floating", Scheme::Floating), ("grounded", Scheme::Grounded)];

fn crossbar(keywords: &Keywords<'_>) -> PyResult<Generator> {
    use CrossbarOperation::{Multiply, Read, Write};

    let operation = keywords.choice("operation", &[("write", Write), ("read", Read), ("mvm", Multiply)])?;
    let operation = operation.unwrap_or_default();
    keywords.refuse(if operation == Multiply { &["scheme"] } else { &["inputs"] }, "on this operation")?;
    if operation != Write {
        keywords.refuse(&["vset", "vreset", "row", "column"], "on this operation")?;
    }
    let options = Crossbar {
        operation,
        scheme: keywords.choice("scheme", &SCHEMES)?.unwrap_or_default(),
        selector: selector(keywords)?,
        levels: keywords.whole("levels")?,
        row: keywords.whole("row")?,
        column: keywords.whole("column")?,
        vread: keywords.positive("vread")?,
        compliance: keywords.positive("compliance")?,
        inputs: table(keywords, "inputs")?,
    };
    Ok(Box::new(move |array| options.netlist(array)))
}

pub fn transistors(keywords: &Keywords<'_>, pmos: Option<String>) -> PyResult<Transistors> {
    let includes: Vec<PathBuf> = keywords.get("include", "a list of paths")?.unwrap_or_default();
    let (nmos, least_length) = (keywords.text("nmos")?, keywords.positive("min_length")?);
    let least_width = keywords.positive("min_width")?;
    let library = match (card(keywords, "library", "corner")?, nmos, least_length) {
        (Some(main), Some(nmos), Some(least_length)) => {
            let files = includes.into_iter().map(|path| card_at(path, None)).chain([main]).collect();
            Some(TransistorLibrary { files, nmos, pmos, least_length, least_width })
        }
        (Some(_), ..) => return Err(refusal("`library` needs `nmos` and `min_length`", "give both")),
        (None, ..) => {
            keywords.refuse(&["include", "nmos", "pmos", "min_length", "min_width"], "without `library`")?;
            None
        }
    };
    Ok(Transistors { library, max_gate: keywords.positive("max_gate")? })
}

fn one_transistor(keywords: &Keywords<'_>) -> PyResult<Generator> {
    let read_only = keywords.choice("operation", &[("write", false), ("read", true)])?.unwrap_or(false);
    if read_only {
        keywords.refuse(&["vset", "vreset", "word"], "on a read")?;
    }
    let options = OneTransistor {
        read_only,
        levels: keywords.whole("levels")?,
        row: keywords.whole("row")?,
        word: keywords.text("word")?,
        vread: keywords.positive("vread")?,
        width: keywords.positive("width")?,
        transistors: transistors(keywords, None)?,
    };
    Ok(Box::new(move |array| options.netlist(array)))
}

fn tcam(keywords: &Keywords<'_>) -> PyResult<Generator> {
    let search_only = keywords.choice("operation", &[("write", false), ("search", true)])?.unwrap_or(false);
    if search_only {
        keywords.refuse(&["vset", "vreset"], "on a search")?;
        if keywords.text("data")?.is_some() {
            keywords.refuse(&["word"], "on a search of given data")?;
        }
    }
    let options = Tcam {
        search_only,
        row: keywords.whole("row")?,
        word: keywords.text("word")?,
        keys: keywords.get("keys", "a list of strings such as '10x1'")?.unwrap_or_default(),
        vdd: keywords.positive("vdd")?,
        search_time: keywords.positive("search_time")?,
        rail_ohms: keywords.not_negative("rail_resistance")?,
        worst_case: keywords.flag("worst_case")?,
        transistors: transistors(keywords, keywords.text("pmos")?)?,
    };
    Ok(Box::new(move |array| options.netlist(array)))
}
