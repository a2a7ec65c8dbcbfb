use memspice_netlist::analysis::{MeasureKind, Moment};
use memspice_netlist::circuit::Wave;
use memspice_netlist::{Action, AnalysisKind, Elaborated, Piece};

use crate::support::*;

fn script(commands: &str) -> Elaborated {
    elaborate(&format!(
        ".param r=1 t=8\n.csparam stop={{t}}\nV1 a 0 sin(0 1 1)\nR1 a b {{r}}\nR2 b 0 1\n.model m d\nD1 b 0 m\n.tran 1 2\n.control\n{commands}\n.endc"
    ))
}

fn each(run: &Elaborated, name: &str) -> Vec<f64> {
    run.jobs.iter().map(|job| value(&job.circuit, name)).collect()
}

#[test]
fn changes_apply_to_later_analyses() {
    let run = script(
        "run\nlet f = 16/stop\nalter @v1[sin] = [ 0 3 $&f ]\nalter r2 5\naltermod m n=2 rs=3\noption reltol=1e-5
        tran 1 $&stop uic\nalterparam r=7\nreset\nop\nquit\nop",
    );
    assert_eq!((each(&run, "r1"), each(&run, "r2")), (vec![1.0, 1.0, 7.0], vec![1.0, 5.0, 1.0]));
    let second = &run.jobs[1];
    assert!(matches!(second.analysis.kind, AnalysisKind::Tran(tran) if tran.stop == 8.0 && tran.uic));
    assert!(matches!(source(&second.circuit, "v1").wave, Wave::Sine { amplitude: 3.0, frequency: 2.0, .. }));
    assert_eq!(["n", "rs"].map(|key| number(&second.circuit, "d1", key)), [2.0, 3.0]);
    assert_eq!([0, 1].map(|job| run.jobs[job].circuit.options.reltol), [1e-3, 1e-5]);
    assert!(run.warnings.is_empty());
}

#[test]
fn loops_are_unrolled() {
    let run = script(
        "foreach x 1k 2k\nalter r2 = $x\nop\nend\nlet k = 0\nwhile k lt 9\nlet k = k + 1\nif k = 2\ncontinue\nelse
        alter r2 resistance = k * 10\nend\nrepeat 1\nop\nend\nif k >= 3\nbreak\nend\nend",
    );
    assert_eq!(each(&run, "r2"), [1e3, 2e3, 10.0, 30.0]);
}

#[test]
fn outputs_become_requests() {
    let run = script(
        "echo Start\nsave a\nset wr_singlescale name=Out\nrun\nlet g = v(b) / a\nwrdata {$name}.txt g v1#branch
        write \"a b.raw\"\nprint v(a) - v(b) >> log",
    );
    assert_eq!(run.requests[0].action, Action::Echo(vec![Piece::Text("Start".into())]));
    let job = &run.jobs[0];
    let files: Vec<_> =
        job.requests.iter().flat_map(|request| &request.file).map(|file| (file.path.as_str(), file.append)).collect();
    assert_eq!(files, [("Out.txt", false), ("a b.raw", false), ("log", true)]);
    let Action::Wrdata { outputs, single_scale: true, header: false } = &job.requests[0].action else { panic!() };
    assert_eq!(
        (labels(outputs), labels(&job.analysis.outputs)),
        (vec!["g".into(), "i(v1)".into()], vec!["v(a)".into()])
    );
    assert!(matches!(&job.requests[2].action, Action::Print(outputs) if labels(outputs) == ["v(a)-v(b)"]));
}

#[test]
fn single_numbers_become_measures() {
    let run = script(
        "run\nlet p = a * a\nmeas tran e integ p from=0 to=stop\nlet last = v(b)[length(v(b))-1]
        let swing = maximum(v(b)) - last\necho \"got $&swing V\"",
    );
    let job = &run.jobs[0];
    let measures = &job.analysis.measures;
    assert_eq!(measures.iter().map(|measure| &measure.name).collect::<Vec<_>>(), ["e", "last", "swing_3", "swing"]);
    assert_eq!(measures[0].to, 8.0);
    assert!(matches!(measures[1].kind, MeasureKind::Find { moment: Moment::At(2.0), .. }));
    assert_eq!(
        job.requests[0].action,
        Action::Echo(vec![Piece::Text("got ".into()), Piece::Measure(3), Piece::Text(" V".into())])
    );
}

#[test]
fn a_block_without_an_analysis_serves_the_cards() {
    let run = script("alter r2 4\nwrdata out v(b)");
    assert_eq!((each(&run, "r2"), run.jobs[0].requests.len()), (vec![4.0], 1));
}

#[test]
fn a_skipped_value_is_never_printed_stale() {
    let run = script("let x = 1\nrun\nif v(a) > 0\nlet x = 2\nend\necho $&x\nshell rm x\nplot a");
    assert!(run.jobs[0].requests.is_empty());
    let messages: Vec<_> = run.warnings.iter().map(|warning| &warning.message).collect();
    assert_eq!(messages, ["these commands of `.control` are skipped: if, echo, shell, plot"]);
}

#[test]
fn monte_carlo_by_script_draws_anew() {
    let run = elaborate(
        "R1 a 0 {agauss(1,0.1,1)}\nR2 a 0 1\n.control\ndefine around(mean, d) mean + d * sunif(0)
        repeat 3\nreset\nalter r2 = around(max(10, 0), 1)\nop\nend\n.endc",
    );
    for values in [each(&run, "r1"), each(&run, "r2")] {
        assert!(values[0] != values[1] && values[1] != values[2], "{values:?}");
    }
    assert!(each(&run, "r2").iter().all(|ohms| (9.0..11.0).contains(ohms)));
}
