//! The sheets of a workbook as tables, with the order and settings of a Keithley 4200's.

use std::collections::HashMap;

use super::cell::Cell;
use super::table::{Setup, Table, TableFinder};
use super::workbook::Sheet;
use super::{Doubt, Notes, ReadOptions};

pub(super) fn tables(
    name: &str,
    mut sheets: Vec<Sheet>,
    options: &ReadOptions,
    notes: &mut Notes,
) -> Result<Vec<Table>, Doubt> {
    let is_settings = |sheet: &Sheet| sheet.name.to_lowercase().starts_with("settings");
    let setups: HashMap<u64, Setup> = sheets.iter().filter(|sheet| is_settings(sheet)).flat_map(setups).collect();
    if options.sheets.is_empty() {
        sheets.retain(|sheet| !is_settings(sheet) && !sheet.name.eq_ignore_ascii_case("calc"));
        // Sheets that a user added keep their order, after the runs.
        let order = |sheet: &Sheet| run_number(&sheet.name).unwrap_or(u64::MAX);
        if !sheets.is_sorted_by_key(order) {
            sheets.sort_by_key(order);
            notes.note(format!("{name}: the sheets are put in the order of their numbers, oldest first"));
        }
    } else {
        sheets = select(sheets, &options.sheets)?;
    }
    let mut tables = Vec::new();
    let mut cells = 0;
    for sheet in sheets {
        let mut finder = TableFinder::new(options);
        finder.cells = cells;
        for (number, row) in sheet.rows {
            finder.row(number, row)?;
        }
        cells = finder.cells;
        let setup = run_number(&sheet.name).and_then(|run| setups.get(&run)).cloned().unwrap_or_default();
        let place = |table| Table { sheet: Some(sheet.name.clone()), setup: setup.clone(), ..table };
        tables.extend(finder.finish().into_iter().map(place));
    }
    Ok(tables)
}

fn select(mut sheets: Vec<Sheet>, wanted: &[String]) -> Result<Vec<Sheet>, Doubt> {
    let names: Vec<&str> = sheets.iter().take(12).map(|sheet| sheet.name.as_str()).collect();
    let remedy = format!("give --sheet a name such as {}", names.join(", "));
    let take = |name: &String| match sheets.iter().position(|sheet| sheet.name.eq_ignore_ascii_case(name)) {
        Some(index) => Ok(sheets.remove(index)),
        None => Err(Doubt::new(format!("there is no sheet `{name}`"), &remedy)),
    };
    wanted.iter().map(take).collect()
}

/// Clarius numbers its runs and cycles; KITE calls the first `Data` and appends the rest.
fn run_number(name: &str) -> Option<u64> {
    let name = name.trim().to_lowercase();
    if name == "data" || name == "initial run" {
        return Some(0);
    }
    ["run", "cycle", "append"].iter().find_map(|prefix| name.strip_prefix(prefix)?.trim().parse().ok())
}

/// A settings sheet has a block for each run, with a column for each terminal.
fn setups(sheet: &Sheet) -> Vec<(u64, Setup)> {
    let mut blocks: Vec<(u64, Vec<&[Cell]>)> = vec![(0, Vec::new())];
    for (_, row) in &sheet.rows {
        let title = row.first().and_then(Cell::text).and_then(run_number);
        match (title, blocks.last_mut()) {
            // `Cycle 3` directly under `Run12` is a subtitle.
            (Some(run), Some((_, rows))) if !rows.is_empty() => blocks.push((run, Vec::new())),
            (Some(run), Some((number @ 0, _))) => *number = run,
            (None, Some((_, rows))) if row.len() > 1 => rows.push(row),
            _ => {}
        }
    }
    blocks.into_iter().filter_map(|(run, rows)| Some((run, setup(&rows)?))).collect()
}

fn setup(rows: &[&[Cell]]) -> Option<Setup> {
    let row = |name: &str| rows.iter().copied().find(|row| row[0].text() == Some(name));
    let modes = row("Operation Mode").or_else(|| row("Forcing Function"))?;
    let swept = modes.iter().position(|mode| mode.text().is_some_and(|mode| mode.contains("Sweep")))?;
    let forces_current = modes[swept].text()?.starts_with("Current");
    let of_swept = |name: &str| row(name)?.get(swept);
    let forced = of_swept("Name").and_then(Cell::text).map(str::to_owned);
    let (voltage, current) = if forces_current { (None, forced) } else { (forced, None) };
    let compliance = of_swept("Compliance").and_then(Cell::value).filter(|_| !forces_current);
    Some(Setup { voltage, current, forces_current, compliance, wiring: None })
}
