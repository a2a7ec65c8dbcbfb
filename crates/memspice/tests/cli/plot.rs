use crate::support::Folder;

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("out/cell.csv", "time,v(a),i(r1)\n0,0,0\n1e-6,1,-1e-3\n2e-6,2,-4e-3\n");
    folder
}

#[test]
fn the_default_is_a_page_in_the_working_folder() {
    let folder = folder();
    folder.run("plot out/cell.csv").succeeds().prints("wrote cell.html");
    assert!(folder.read("cell.html").contains("\"name\":\"i(r1)\""));
}

#[test]
fn the_short_options_choose_the_axes() {
    let folder = folder();
    folder.run("plot out/cell.csv -o a.svg -x v(a) -y -i(r1) --log --size 340x260 --title Loop").succeeds();
    let svg = folder.read("a.svg");
    assert!(["width=\"340\"", "v(a) (V)", "\"-i(r1)\"", "\"Loop\""].iter().all(|text| svg.contains(text)));
}

#[test]
fn a_mistake_keeps_the_earlier_picture() {
    let folder = folder();
    folder.write("a.svg", "earlier");
    folder.run("plot out/cell.csv -o a.svg -y v(b)").fails(2).complains("the columns are time, v(a), i(r1)");
    folder.run("plot missing.csv -o a.svg").fails(2).complains("cannot read missing.csv");
    folder.run("plot out/cell.csv -o a.pdf").fails(2).complains(".svg, .png or .html");
    assert_eq!(folder.read("a.svg"), "earlier");
    assert_eq!(folder.names(), ["a.svg", "out"]);
}

#[test]
fn a_condition_that_no_row_meets_is_named() {
    let plot = |panel| folder().run_with(&["plot", "out/cell.csv", "--panel", panel]).fails(2);
    plot("i(r1) where time=99").complains("no row has that value of time; the nearest is 2e-6");
    plot("i(r1) where time=0 where v(a)=1").complains("all the `where` conditions");
}

#[test]
fn signals_multiply_and_other_expressions_get_a_remedy() {
    let folder = folder();
    folder.run("plot out/cell.csv -o a.svg -y v(a)*i(r1)").succeeds();
    assert!(folder.read("a.svg").contains("(mW)"));
    folder.run("plot out/cell.csv -y v(a)+i(r1)").fails(2).complains("print any other expression in the deck");
}
