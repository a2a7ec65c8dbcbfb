//! The HTML page in headless Chromium. `CHROMIUM` names the browser if it is not on the path.

use std::process::Command;

use super::*;

const MARKUP: &str = "</script><b>&\"bold\"\\</b>";

/// The page after its scripts have run, or `None` on a developer's machine with no browser.
fn rendered(page: &str) -> Option<String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("page.html");
    std::fs::write(&path, page).unwrap();
    let mut browser = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    browser.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]);
    browser.args(["--disable-background-networking", "--disable-component-update", "--window-size=1300,900"]);
    // Chromium refuses to start its sandbox as root.
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::uid(&path.metadata().unwrap()) == 0 {
        browser.arg("--no-sandbox");
    }
    browser.arg(format!("--user-data-dir={}", folder.path().join("profile").display()));
    match browser.arg("--dump-dom").arg(&path).output() {
        Ok(output) => {
            assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
            Some(String::from_utf8_lossy(&output.stdout).into_owned())
        }
        Err(error) => {
            assert!(std::env::var_os("CI").is_none(), "cannot start chromium: {error}");
            eprintln!("skipped, because chromium does not start: {error}");
            None
        }
    }
}

#[test]
fn the_page_zooms_reads_out_toggles_and_keeps_names_as_text() {
    let mut plot = Plot::new(MARKUP);
    let rows = cell_rows().into_iter().map(|[time, v, i, _]| [time, v, i, 1.0]);
    add(&mut plot, &format!("time v(top) i(n1) {MARKUP}"), rows);
    add(&mut plot, "run a b energy", (0..4).map(|run| [run, run / 2, run % 2, 10 + run].map(f64::from)));
    plot.measure(MARKUP, "1.5 V");
    let figure = plot.finish().unwrap();
    assert!(!text(&figure, Format::Svg).contains("<b>"));
    let page = text(&figure, Format::Html);
    assert!(!page.contains("http:") && !page.contains("https:") && !page.contains(" src="));

    let user = format!("<script>{}</script></body>", include_str!("user.js"));
    let Some(dom) = rendered(&page.replace("</body>", &user)) else { return };
    let report = dom.rsplit_once("<pre id=\"report\">").unwrap().1.split_once("</pre>").unwrap().0;
    let name = MARKUP.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    let expected = format!(
        "charts: 5\nmarkup elements: 0\ntitle: {name}\nmeasures: {name} 1.5 V\ncurve is painted: true\n\
         readout: Time: 1 µs | v(top): 1 V | i(n1): 100 µA | {name}: 1\n\
         hidden curve is painted: false\nshown again: true\n\
         middle after zoom: Time: 1.5 µs\nmiddle after pan: Time: 1 µs\nmiddle after double click: Time: 2 µs\n\
         middle after wheel: Time: 1.6 µs\nmiddle after reset: Time: 2 µs\n\
         loop: i(n1) | v(top): 1 V | |Current|: 100 µA\nmap: a: 1 | b: 0 | energy: 12\nerrors: 0\n"
    );
    assert_eq!(report, expected);
}
