//! Keysight B1500 EasyEXPERT exports: test records of tagged lines.

use super::table::{Setup, Table, TableFinder};
use super::text::{LONGEST_LINE, Layout, fields};
use super::{Doubt, Notes, ReadOptions};

/// The character after the `DataName` tag, if the text is such an export.
pub(super) fn separator(text: &str) -> Option<char> {
    let after_tag = |line: &str| line.trim_start_matches('"').strip_prefix("DataName")?.chars().find(|&c| c != '"');
    text.lines().find_map(after_tag).filter(|c| matches!(c, ',' | ';' | '\t'))
}

#[derive(Default)]
struct TestRecord<'a> {
    /// The lines that matter of the header, each without its tag.
    settings: Vec<Vec<String>>,
    data: Vec<(usize, &'a str)>,
}

impl TestRecord<'_> {
    fn setting(&self, name: &str) -> &[String] {
        self.settings.iter().find(|fields| fields[0] == name).map_or(&[], |fields| &fields[1..])
    }

    fn setup(&self) -> Setup {
        let swept = self.setting("Channel.Func").iter().position(|function| function == "VAR1");
        let of_swept = |name: &str| self.setting(name).get(swept?).cloned();
        let forces_current = of_swept("Channel.Mode").is_some_and(|mode| mode.starts_with('I'));
        let compliance = self.setting("Measurement.Primary.Compliance").first();
        let unit = |text: &String| text.split(':').next().unwrap_or(text).to_owned();
        Setup {
            voltage: of_swept("Channel.VName"),
            current: of_swept("Channel.IName"),
            forces_current,
            compliance: compliance.and_then(|text| text.replace(',', ".").parse().ok()).filter(|_| !forces_current),
            wiring: match (self.setting("Channel.Unit"), swept) {
                ([first, second], Some(0)) | ([second, first], Some(1)) => Some([unit(first), unit(second)]),
                _ => None,
            },
        }
    }

    /// Sorts by when the record was taken: year, month, day, time of day, iteration.
    fn moment(&self) -> Option<[u32; 7]> {
        let stamp = self.setting("TestRecord.RecordTime").first()?;
        let numbers: Vec<u32> = stamp.split(|c: char| !c.is_ascii_digit()).filter_map(|n| n.parse().ok()).collect();
        let &[month, day, year, hour, minute, second] = numbers.as_slice() else { return None };
        let iteration = self.setting("TestRecord.IterationIndex").first().and_then(|text| text.parse().ok());
        (month <= 12 && !stamp.ends_with('M')).then_some([year, month, day, hour, minute, second, iteration?])
    }
}

pub(super) fn tables(
    name: &str,
    text: &str,
    separator: char,
    options: &ReadOptions,
    notes: &mut Notes,
) -> Result<Vec<Table>, Doubt> {
    const WANTED: [&str; 3] = ["Channel.", "Measurement.Primary.", "TestRecord."];
    let mut records = Vec::new();
    let mut record = TestRecord::default();
    for (index, line) in text.lines().enumerate().filter(|(_, line)| line.len() < LONGEST_LINE) {
        let Some((tag, rest)) = line.split_once(separator) else { continue };
        let tag = tag.trim().trim_matches('"');
        if matches!(tag, "SetupTitle" | "TestParameter" | "MetaData" | "DataName") && !record.data.is_empty() {
            records.push(std::mem::take(&mut record));
        }
        if matches!(tag, "DataName" | "DataValue") {
            record.data.push((index + 1, rest));
        } else if WANTED.iter().any(|prefix| rest.trim_start_matches([' ', '"']).starts_with(prefix)) {
            let mut setting = fields(rest, separator);
            while setting.len() > 1 && setting.last().is_some_and(String::is_empty) {
                setting.pop();
            }
            record.settings.push(setting);
        }
    }
    records.push(record);
    if records.iter().all(|record| record.moment().is_some()) && !records.is_sorted_by_key(TestRecord::moment) {
        records.sort_by_cached_key(TestRecord::moment);
        notes.note(format!("{name}: the test records are put in the order of their time stamps"));
    }

    let layout = Layout::new(separator);
    let mut tables = Vec::new();
    let mut cells = 0;
    for record in &records {
        let mut finder = TableFinder::new(options);
        finder.cells = cells;
        for &(line, text) in &record.data {
            finder.row(line, layout.cells(text))?;
        }
        cells = finder.cells;
        let setup = record.setup();
        tables.extend(finder.finish().into_iter().map(|table| Table { setup: setup.clone(), ..table }));
    }
    Ok(tables)
}
