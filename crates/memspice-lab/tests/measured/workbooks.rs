use std::io::{Cursor, Write};

use crate::device::*;

/// A name, and rows of cells separated by commas.
type Sheet = (String, String);

fn cells(text: &str) -> impl Iterator<Item = (usize, usize, &str)> {
    let rows = text.lines().enumerate();
    rows.flat_map(|(row, line)| line.split(',').enumerate().map(move |(column, cell)| (row, column, cell)))
        .filter(|cell| !cell.2.is_empty())
}

pub fn xlsx(sheets: &[Sheet]) -> Vec<u8> {
    const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let mut part = |name: &str, xml: String| {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(xml.as_bytes()).unwrap();
    };
    let (mut list, mut links) = (String::new(), String::new());
    for (k, (name, text)) in sheets.iter().enumerate() {
        list += &format!(r#"<sheet name="{name}" sheetId="{k}" r:id="r{k}"/>"#);
        links += &format!(r#"<Relationship Id="r{k}" Type="{RELATIONS}/worksheet" Target="worksheets/s{k}.xml"/>"#);
        let cell = |(row, column, text): (usize, usize, &str)| {
            let kind = if text.starts_with('#') { "e" } else { text.parse::<f64>().map_or("str", |_| "n") };
            format!(r#"<c r="{}{}" t="{kind}"><v>{text}</v></c>"#, (b'A' + column as u8) as char, row + 1)
        };
        let data: String = cells(text).map(cell).collect();
        part(
            &format!("xl/worksheets/s{k}.xml"),
            format!("<worksheet><sheetData><row>{data}</row></sheetData></worksheet>"),
        );
    }
    let root = format!(r#"<Relationship Id="r" Type="{RELATIONS}/officeDocument" Target="xl/workbook.xml"/>"#);
    part("_rels/.rels", format!("<Relationships>{root}</Relationships>"));
    part("xl/workbook.xml", format!(r#"<workbook xmlns:r="{RELATIONS}"><sheets>{list}</sheets></workbook>"#));
    part("xl/_rels/workbook.xml.rels", format!("<Relationships>{links}</Relationships>"));
    archive.finish().unwrap().into_inner()
}

pub fn xls(sheets: &[Sheet]) -> Vec<u8> {
    let words = |words: &[usize]| words.iter().flat_map(|&word| (word as u16).to_le_bytes()).collect::<Vec<u8>>();
    let record = |kind: usize, data: &[u8]| [&words(&[kind, data.len()]), data].concat();
    let begin = |kind: usize| record(0x809, &words(&[0x600, kind, 0, 0, 0, 0, 0, 0]));
    let cell = |(row, column, text): (usize, usize, &str)| match text.parse::<f64>() {
        Ok(number) => record(0x203, &[&words(&[row, column, 0])[..], &number.to_le_bytes()].concat()),
        Err(_) => record(0x204, &[&words(&[row, column, 0, text.len()])[..], &[0], text.as_bytes()].concat()),
    };
    let body = |text: &str| [begin(0x10), cells(text).flat_map(cell).collect(), record(0x0a, &[])].concat();
    let mut offset = 24 + sheets.iter().map(|sheet| 12 + sheet.0.len()).sum::<usize>();
    let mut stream = begin(5);
    for (name, text) in sheets {
        stream.extend(record(
            0x85,
            &[&(offset as u32).to_le_bytes(), &[0, 0, name.len() as u8, 0], name.as_bytes()].concat(),
        ));
        offset += body(text).len();
    }
    stream.extend(record(0x0a, &[]));
    stream.extend(sheets.iter().flat_map(|sheet| body(&sheet.1)));
    let mut file = cfb::CompoundFile::create(Cursor::new(Vec::new())).unwrap();
    file.create_stream("/Workbook").unwrap().write_all(&stream).unwrap();
    file.into_inner().into_inner()
}

fn device(run: u32) -> Device {
    Device { high: 1e4 * f64::from(run), ..CELL }
}

/// Runs 9 to 11 as Clarius saves them: the newest, the settings, then the older ones.
pub fn clarius() -> Vec<Sheet> {
    let run = |run: u32| {
        let row =
            |k: f64, v, i: f64| format!("{k},{},{i},{v},{}", i.abs(), if k == 0.0 { "#REF!,1e-4" } else { "1e-7" });
        (format!("Run{run}"), table("Time,I,AI,AV,ID,ILRS\n", &device(run).cycle(), row))
    };
    let block = |run: u32| {
        format!(
            "====\nRun{run}\n====\nCycle 1\nName,BV,AV\nOperation Mode,Common,Voltage Linear Sweep\nCompliance,0.105,0.0{run}\n"
        )
    };
    let settings = ("Settings".into(), [11, 10, 9].map(block).concat());
    vec![run(11), ("Calc".into(), String::new()), settings, run(10), run(9)]
}

#[test]
fn keithley_sheets_are_read_oldest_first_with_their_settings() {
    for bytes in [xlsx(&clarius()), xls(&clarius())] {
        let record = record(&[&bytes]);
        assert_eq!((record.cycles.len(), &record.warnings[..]), (3, &[][..]));
        (9..).zip(figures(&record)).for_each(|(run, figures)| device(run).assert_figures(&figures, 1.0));
        assert_says(&record.notes, "voltage `AV` in V, current `AI` in A, time `Time` in s");
        assert_eq!(record.points[60].limit, 0.09);
    }
}

#[test]
fn a_sheet_can_be_chosen() {
    let choose = |name: &str| read_with(&[&xlsx(&clarius())], |options| options.sheets = vec![name.into()]);
    device(10).assert_figures(&figures(&choose("run10").unwrap())[0], 1.0);
    assert!(choose("Run1").unwrap_err().remedy.contains("Run11"));
}

#[test]
fn a_workbook_that_unpacks_past_the_limit_is_refused() {
    let packed = xlsx(&[("Data".into(), "x".repeat(2_000_000))]);
    let spread = xls(&[("Data".into(), format!("1{}{}1", "\n".repeat(60_000), ",".repeat(1500)))]);
    for bytes in [packed, spread] {
        assert!(bytes.len() < 100_000);
        assert!(
            read_with(&[&bytes], |options| options.max_bytes = 1_000_000).unwrap_err().remedy.contains("--max-size")
        );
    }
}
