use crate::device::*;

#[test]
fn a_table_reads_the_same_however_it_is_laid_out() {
    type Row = fn(f64, f64, f64) -> String;
    let layouts: [(&str, Row); 17] = [
        ("Voltage Current Time\n", |k, v, i| format!("{v}\t{i:E}\t{}", k / 4.0)),
        ("Sample 7, die 3\n\nDate: 2024-01-02\nU / V;I / A;\n", |_, v, i| format!("{v};{i:e};").replace('.', ",")),
        ("\"I (mA)\",\"V (mV)\"\n", |_, v, i| format!("\"{}\",\"{}\"", i * 1e3, v * 1e3).replace('.', ",")),
        ("Bias (V)  Current (uA)\n", |_, v, i| format!("  {v}   {}", i * 1e6)),
        ("# voltage_V current_nA\n", |_, v, i| format!("{v} {}", i * 1e9)),
        ("Voltage\tCurrent\nV\tµA\nforced\tmeasured\n", |_, v, i| format!("{v}\t{}", i * 1e6)),
        ("", |_, v, i| format!("{v},{i}\n,")),
        ("", |_, v, i| format!("{i}, {v}")),
        ("", |k, v, i| format!("{} {} {i} {v} {}", k + 1.0, k * 0.3, i.abs())),
        ("absI,R,I1,V1,V2\n", |_, v, i| format!("{},{},{i},{v},0", i.abs(), v / i)),
        ("V,|I|\n", |_, v, i| format!("{v},{}", i.abs())),
        ("time,v(in),i(v1)\n", |k, v, i| format!("{k},{v},{}", -i)),
        ("Item,Smu1.Time[1][1],Smu1.V[1][1],Smu1.I[1][1],\n", |k, v, i| format!("{k},{k},{v},{i},")),
        ("Vtop,Itop,Ibot,Igate\n", |k, v, i| format!("{v},{i},{},{}", -i, 1e-12 * k)),
        ("Spannung [mV];Strom [A]\n", |_, v, i| format!("{};{i}", (v * 1e3).round()).replace("1000;", "1,000;")),
        ("V,I\n", |_, v, i| format!("{v},{i}").replace('-', "\u{2212}")),
        ("电压,电流\n", |_, v, i| format!("{v},{i}")),
    ];
    for (header, row) in layouts {
        println!("{header}{}", row(1.0, 0.05, 5e-7));
        let record = record(&[&table(header, &CELL.cycle(), row)]);
        assert_is_cell(&record);
        assert_eq!((record.points.len(), record.warnings.len()), (98, 0), "{:?}", record.warnings);
    }
}

#[test]
fn encodings_and_line_ends_do_not_matter() {
    let text = table("Prüfung\nV (V),I (µA)\n", &CELL.cycle(), |_, v, i| format!("{v},{}", i * 1e6));
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let files = [
        format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        text.chars().map(|c| c as u8).collect(),
        utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
        utf16(&text, u16::to_le_bytes),
    ];
    files.iter().for_each(|bytes| assert_is_cell(&record(&[bytes])));
}

#[test]
fn a_current_too_large_for_amperes_asks_for_its_unit() {
    let text = table("", &CELL.cycle(), |_, v, i| format!("{v},{}", i * 1e6));
    assert!(read_with(&[&text], |_| ()).unwrap_err().remedy.contains("--current-unit"));
    assert_is_cell(&read_with(&[&text], |options| options.current_unit = Some(1e-6)).unwrap());
}

#[test]
fn a_logarithm_is_not_taken_for_a_current_in_any_unit() {
    let log = |i: f64| (i.abs() + 1e-12).log10();
    for name in ["log10(I)", "ln|I|", "logI", "log_I", "Log current (A)"] {
        let text = table(&format!("V,{name}\n"), &CELL.cycle(), |_, v, i| format!("{v},{}", log(i)));
        for unit in [None, Some(1e-6)] {
            let doubt = read_with(&[&text], |options| options.current_unit = unit).unwrap_err();
            assert!(doubt.cause.contains("is a logarithm"), "{doubt}");
        }
        let both = table(&format!("V,{name},I\n"), &CELL.cycle(), |_, v, i| format!("{v},{},{i}", log(i)));
        assert_is_cell(&record(&[&both]));
    }
}

#[test]
fn a_current_density_is_not_taken_for_a_current() {
    let text = table("V,I (A/cm2)\n", &CELL.cycle(), |_, v, i| format!("{v},{i}"));
    assert!(read_with(&[&text], |_| ()).unwrap_err().cause.contains("A/cm2"));
}

#[test]
fn two_voltages_ask_for_a_choice() {
    let text = table("time,v(a),v(b),i(n1)\n", &CELL.cycle(), |k, v, i| format!("{k},{},{v},{i}", 2.0 * v));
    let doubt = read_with(&[&text], |_| ()).unwrap_err();
    assert!(doubt.cause.contains("`v(a)`, `v(b)`") && doubt.remedy.contains("--voltage"), "{doubt}");
    for choice in ["V(B)", "3"] {
        assert_is_cell(&read_with(&[&text], |options| options.voltage = Some(choice.into())).unwrap());
    }
}

#[test]
fn decimal_commas_between_commas_are_refused() {
    let text = table("V,I\n", &CELL.cycle(), |_, v, i| format!("{v:.2},{i:.7}").replace('.', ","));
    assert!(read_with(&[&text], |_| ()).unwrap_err().cause.contains("the header names 2"));
}

#[test]
fn rows_without_a_reading_are_left_out_with_a_warning() {
    for bad in ["NaN", "#DIV/0!", "9.91e37", "", "overload"] {
        let row = |k: f64, v, i: f64| format!("{v},{}", if k == 8.0 { bad.to_owned() } else { i.to_string() });
        let record = record(&[&table("V,I\n", &CELL.cycle(), row)]);
        assert_is_cell(&record);
        assert_says(&record.warnings, "1 row without a voltage or a current, first at line 10");
    }
}

#[test]
fn times_start_at_zero_and_rise() {
    let duration = |stamp: fn(f64) -> String| {
        let record = record(&[&table("Time,V,I\n", &CELL.cycle(), |k, v, i| format!("{},{v},{i}", stamp(k)))]);
        assert!(record.points[0].time == 0.0 && record.points.windows(2).all(|pair| pair[1].time > pair[0].time));
        record.points[97].time
    };
    assert_eq!(duration(|k| (3.8e9 + k / 4.0).to_string()), 24.25);
    assert_eq!(duration(|k| (3.8e9 + (k / 4.0).floor()).to_string()), 24.25);
    assert_eq!(duration(|k| (k % 49.0 / 4.0).to_string()), 24.25);
    assert_eq!(duration(|k| format!("2024-01-02 12:30:{:05.2}", k / 4.0)), 24.25);
}

#[test]
fn without_times_the_sweep_rate_is_stated() {
    let text = csv(&CELL.cycle());
    assert_says(&record(&[&text]).notes, "1 V/s assumed");
    let record = read_with(&[&text], |options| options.sweep_rate = Some(0.1)).unwrap();
    assert!((record.points[24].time - 12.0).abs() < 1e-9);
}
