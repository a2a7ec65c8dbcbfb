use crate::device::*;

pub fn b1500(channels: [u8; 2], limit: f64, minute: u32, sweep: &Sweep) -> String {
    let header = format!(
        "\u{feff}\nSetupTitle, Sweep\nTestParameter, Channel.Unit, SMU{}:HR, SMU{}:HR\n\
         TestParameter, Channel.IName, Ia, Ib\nTestParameter, Channel.VName, Va, Vb\n\
         TestParameter, Channel.Mode, V, COMMON\nTestParameter, Channel.Func, VAR1, CONST\n\
         TestParameter, Measurement.Primary.Compliance, {limit}\n\
         MetaData, TestRecord.RecordTime, 01/02/2024 10:{minute:02}:00\nMetaData, TestRecord.IterationIndex, 1\n\
         Dimension1, 49, 49, 49\nDataName, Ib, Va, Ia\n",
        channels[0], channels[1]
    );
    table(&header, sweep, |_, v, i| format!("DataValue, {}, {v}, {i:E}", -0.9 * i)).replace('\n', "\r\n")
}

#[test]
fn b1500_headers_give_columns_compliance_and_wiring() {
    let set = b1500([1, 2], 5e-4, 0, &CELL.set());
    let reset = b1500([2, 1], 0.1, 1, &scaled(&CELL.reset(), -1.0, -1.0));
    for files in [[&set, &reset], [&reset, &set]] {
        let record = record(&[files[0], files[1]]);
        assert_is_cell(&record);
        assert_says(&record.notes, "SMU2 and SMU1 are swapped");
        assert_says(&record.notes, "compliance 500 uA from the header");
        assert_says(&record.notes, "compliance 100 mA from the header, not reached");
    }
}

#[test]
fn b1500_records_are_put_oldest_first() {
    let device = |k: u32| Device { high: 1e5 * f64::from(k), ..CELL };
    let file = |sweep: fn(Device) -> Sweep, limit| -> String {
        (1..=3).rev().map(|k| b1500([1, 2], limit, k, &sweep(device(k)))).collect()
    };
    let figures = figures(&record(&[&file(Device::set, 5e-4), &file(Device::reset, 0.1)]));
    assert_eq!(figures.len(), 3);
    (1..=3).zip(&figures).for_each(|(k, figures)| device(k).assert_figures(figures, 1.0));
}

#[test]
fn list_displays_carry_units_and_status_letters() {
    for separator in ["\t", "  ", ","] {
        let row = |k: f64, v: f64, i: f64| {
            let status = if i >= CELL.limit { "C" } else { "" };
            let current = if i.abs() < 1e-6 { format!("{} nA", i * 1e9) } else { format!("{} uA", i * 1e6) };
            [format!("{}", k + 1.0), format!(" {} mV", v * 1e3), format!("{status} {current}"), " 1 kohm".into()]
                .join(separator)
        };
        let record = record(&[&table("Index\tVtop\tItop\tResistance\n", &CELL.cycle(), row)]);
        assert_is_cell(&record);
        assert_says(&record.notes, "compliance 500 uA");
    }
}

#[test]
fn a_rawfile_reads_like_its_csv() {
    let sweep = CELL.cycle();
    let header = format!(
        "Title: cell\nPlotname: Transient Analysis\nFlags: real\nNo. Variables: 3\nNo. Points: {}\nVariables:\n\
         \t0\ttime\ttime\n\t1\tv(top)\tvoltage\n\t2\ti(n1)\tcurrent\nBinary:\n",
        sweep.len()
    );
    let values = sweep.iter().enumerate().flat_map(|(k, &(v, i))| [k as f64, v, i]).flat_map(f64::to_le_bytes);
    let bytes: Vec<u8> = header.bytes().chain(values).collect();
    assert_is_cell(&record(&[&bytes]));
    assert!(read_with(&[&&bytes[..bytes.len() - 9]], |_| ()).unwrap_err().cause.contains("ends early"));
}
