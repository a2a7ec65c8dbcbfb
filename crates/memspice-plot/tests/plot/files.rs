use super::*;

fn read(content: impl AsRef<[u8]>) -> Result<Figure, memspice_plot::Error> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("result");
    std::fs::write(&path, content).unwrap();
    let mut plot = Plot::new("");
    plot.read(&path, "result")?;
    plot.finish()
}

const CLEAN: &str = "time,\"v(a,b)\"\n0,0.5\n1e-6,1.5\n2e-6,1\n";

fn raw_header(title: &str, points: usize) -> String {
    format!(
        "Title: {title}\nDate: today\nPlotname: Transient Analysis\nFlags: real\nNo. Variables: 2\n\
         No. Points: {points}\nVariables:\n\t0\ttime\ttime\n\t1\tv(a,b)\tvoltage\n"
    )
}

fn binary_raw(title: &str, points: usize) -> Vec<u8> {
    let values = [0.0, 0.5, 1e-6, 1.5, 2e-6, 1.0].map(f64::to_le_bytes);
    [raw_header(title, points).as_bytes(), b"Binary:\n", values.as_flattened()].concat()
}

#[test]
fn files_as_people_save_them_draw_like_a_clean_one() {
    let utf16: Vec<u8> = format!("\u{feff}{CLEAN}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let variants = [
        format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")).into_bytes(),
        CLEAN.replace('\n', "\r").into_bytes(),
        format!("# a note\n\n{CLEAN}\n,\n").into_bytes(),
        b"time;v(a,b);\n0;0,5;\n1E-06;1,5;\n2E-06;1;".to_vec(),
        b"time\tv(a,b)\n 0\t0.5\n1e-6\t1.5 \n2e-6\t1\n".to_vec(),
        utf16,
        binary_raw("", 3),
        binary_raw("", 0),
        format!("{}Values:\n0\t0\n\t0.5\n\n1\t1e-6\n\t1.5\n\n2\t2e-6\n\t1\n\n", raw_header("", 3)).into_bytes(),
    ];
    let clean = text(&read(CLEAN).unwrap(), Format::Svg);
    for (index, variant) in variants.iter().enumerate() {
        assert!(text(&read(variant).unwrap(), Format::Svg) == clean, "variant {index}");
    }
}

#[test]
fn the_plots_of_a_rawfile_are_a_family() {
    let figure =
        read([binary_raw("Sweep [run 0: r=1000]", 3), binary_raw("Sweep [run 1: r=2000]", 3)].concat()).unwrap();
    assert_shows(&figure, &["Sweep", "r = 1000", "r = 2000"]);
}

#[test]
fn a_complex_rawfile_is_a_bode_plot() {
    let header = raw_header("", 2).replace("real", "complex").replace("time", "frequency");
    let figure = read(format!("{header}Values:\n 0\t1,0\n\t1,-0.1\n\n 1\t1e3,0\n\t0,-0.01\n")).unwrap();
    assert_shows(&figure, &["Frequency", "1 kHz", "Magnitude (dB)", "Phase (°)"]);
}

#[test]
fn saved_states_are_a_heat_map() {
    let figure = read("device,state,value\nn0_0,gap,1e-9\nn0_1,gap,2e-9\nn1_0,gap,1e-9\nn1_1,gap,2e-9\n").unwrap();
    assert_shows(&figure, &["Row", "Column", "Gap (nm)"]);
}

#[test]
fn what_is_left_out_is_reported() {
    assert!(read(binary_raw("", 5)).unwrap().warnings()[0].contains("3 of its 5 points"));
    assert!(read(format!("{CLEAN}3e-6")).unwrap().warnings()[0].contains("line 5"));
    assert!(read(format!("{CLEAN}3e-6,oops\n")).unwrap().warnings()[0].contains("line 5"));
}

#[test]
fn a_file_that_is_no_result_is_refused() {
    for (content, cause) in [
        ("", "it is empty"),
        ("1,2\n3,4\n", "column names"),
        ("time,v(a)\n", "nothing to plot"),
        ("time,v(a)\n0,1,5\n", "line 2 has 3 cells"),
        ("Title: cut\nFlags: real\n", "inside a header"),
    ] {
        let message = read(content).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
