//! What a module keeps from step to step.

use super::{bench, dut, run};
use crate::support::assert_near;

/// Moves at 1e-6 · exp(20 v) per second, by its own Euler step.
const EULER: &str = "parameter real x0 = 0; real x, before;
    analog begin
        @(initial_step) x = x0;
        x = x + 1e-6 * exp(20 * V(p, n)) * ($abstime - before);
        if (x > 1) x = 1; else if (x < 0) x = 0;
        before = $abstime;
        I(p, n) <+ V(p, n) * (1u + 1m * x);
    end";

#[test]
fn a_threshold_does_not_depend_on_the_print_step() {
    for print_step in ["1", "10m", "1m"] {
        let ran = run(
            EULER,
            &format!(
                "V1 a 0 PWL(0 0 1 1)\nX1 a 0 dut\nX2 a 0 dut x0=0.4\n.tran {print_step} 1
                .measure tran first when @x1[x]=0.5\n.measure tran second when @x2[x]=0.5"
            ),
        );
        assert_near(ran.measure("first"), (0.5 * 20e6_f64).ln() / 20.0, 1e-3);
        assert_near(ran.measure("second"), (0.1 * 20e6_f64).ln() / 20.0, 2e-3);
    }
}

#[test]
fn a_runaway_may_be_faster_than_time_can_resolve() {
    let ran = run(
        &EULER.replace("1e-6 * exp(20 * V(p, n))", "1e-3 * exp(V(p, n) * 45 * x)"),
        "V1 a 0 1\nX1 a 0 dut\n.tran 1 30\n.measure tran switched when @x1[x]=0.9",
    );
    assert_near(ran.measure("switched"), 1e3 / 45.0, 2e-2);
}

#[test]
fn an_integral_may_feed_on_its_last_value() {
    let ran = run(
        "real x, rate; analog begin rate = -x * V(p, n); x = idt(rate, 1); I(p, n) <+ 1m * x * V(p, n); end",
        "V1 a 0 1\nX1 a 0 dut\n.tran 1 2\n.measure tran x find @x1[x] at=2",
    );
    assert_near(ran.measure("x"), (-2.0_f64).exp(), 5e-3);
}

#[test]
fn only_accepted_steps_count() {
    // The diode makes Newton iterate, and the crossings make the engine retry.
    let items = "integer points, crossings; real elapsed, before;
        analog begin
            points = points + 1;
            elapsed = elapsed + ($abstime - before);
            before = $abstime;
            @(cross(V(p, n) - 0.3)) crossings = crossings + 1;
            I(p, n) <+ 1e-14 * exp(V(p, n) / 0.025);
        end";
    let deck = "V1 a 0 SIN(0 5 1)\nR1 a b 1k\nX1 b 0 dut\n.tran 0.1 2\n.print tran @x1[points] @x1[elapsed]";
    let folder = bench(&dut(items), deck);
    let ran = folder.run("run deck.cir --stats").succeeds();
    let table = folder.table("deck.csv");
    assert_near(*table.column("@x1[elapsed]").last().unwrap(), 2.0, 1e-12);
    let points = *table.column("@x1[points]").last().unwrap();
    let said = ran.stdout + &ran.stderr;
    let mut steps = said.split(|c: char| !c.is_ascii_digit()).filter_map(|word| word.parse::<f64>().ok());
    assert!(steps.any(|steps| (points - steps).abs() <= 1.0), "{points} points, but {said}");
}

#[test]
fn bound_step_is_kept() {
    let items = "real longest, before;
        analog begin
            $bound_step(1m);
            longest = max(longest, $abstime - before);
            before = $abstime;
            @(final_step) $strobe(\"longest step %.6f\", longest);
        end";
    let ran = run(items, "V1 a 0 1\nX1 a 0 dut\n.tran 1 1");
    assert!(format!("{}{}", ran.stdout, ran.stderr).contains("longest step 0.001000"), "{ran:?}");
}

#[test]
fn a_jump_at_a_given_time_is_passed() {
    let ran = run(
        "real g; analog begin @(initial_step) g = 1m; if ($abstime > 0.33) g = 2m; I(p, n) <+ g * V(p, n); end",
        "V1 a 0 1\nX1 a 0 dut\n.tran 0.1 1\n.measure tran moment when i(v1)=-1.5m",
    );
    assert_near(ran.measure("moment"), 0.33, 1e-4);
}

#[test]
fn a_saved_state_outlives_the_initial_step() {
    let items = format!("real charge; analog charge = idt(V(p, n), 0);\n{EULER}");
    let measures = ".measure tran x find @x1[x] at=1\n.measure tran charge find @x1[charge] at=1";
    let folder = bench(&dut(&items), &format!("V1 a 0 0.6\nX1 a 0 dut x0=0.1\n.tran 0.1 1\n{measures}"));
    let moved = 1e-6 * 12_f64.exp();
    assert_near(folder.run("run deck.cir --save-states one.csv").succeeds().measure("x"), 0.1 + moved, 1e-4);
    let second = folder.run("run deck.cir --load-states one.csv").succeeds();
    assert_near(second.measure("x"), 0.1 + 2.0 * moved, 1e-4);
    assert_near(second.measure("charge"), 1.2, 1e-4);
}

const DRAWS: &str = "integer seed, count; real offset, draw, sum, squares, highest;
    analog begin
        @(initial_step) offset = $rdist_normal(seed, 10, 2);
        @(timer(0, 1m)) begin
            draw = $rdist_uniform(seed, -1, 3);
            count = count + 1; sum = sum + draw; squares = squares + draw * draw;
            highest = max(highest, $dist_uniform(seed, 1, 6));
        end
    end";

#[test]
fn draws_follow_their_distribution_whatever_the_steps() {
    let measures =
        ["count", "sum", "squares", "highest"].map(|name| format!(".measure tran {name} find @x1[{name}] at=1.9995\n"));
    let with = |options: &str| {
        run(DRAWS, &format!("V1 a 0 SIN(0 1 7)\nX1 a 0 dut\n{options}\n.tran 1m 2\n{}", measures.concat()))
    };
    let (ran, finer) = (with(""), with(".options reltol=1e-5"));
    assert_eq!([ran.measure("count"), ran.measure("highest")], [2000.0, 6.0]);
    assert_near(ran.measure("sum") / 2000.0, 1.0, 0.1);
    assert_near(ran.measure("squares") / 2000.0, 7.0 / 3.0, 0.1);
    assert_eq!(ran.measure("sum"), finer.measure("sum"));
}

#[test]
fn draws_differ_by_instance_and_run_and_repeat_by_seed() {
    let deck = "V1 a 0 1\nX1 a 0 dut\nX2 a 0 dut\n.tran 1u 2u
        .measure tran one find @x1[offset] at=2u\n.measure tran two find @x2[offset] at=2u";
    let folder = bench(&dut(DRAWS), deck);
    folder.run("run deck.cir --runs 400 --seed 3 --measures a.csv").succeeds();
    folder.run("run deck.cir --runs 400 --seed 3 --threads 1 --measures b.csv").succeeds();
    assert_eq!(folder.read("a.csv"), folder.read("b.csv"));
    let [one, two] = ["one", "two"].map(|name| folder.table("a.csv").column(name));
    assert_near(one.iter().sum::<f64>() / 400.0, 10.0, 0.04);
    let squared_difference = one.iter().zip(&two).map(|(one, two)| (one - two).powi(2)).sum::<f64>() / 400.0;
    assert_near(squared_difference, 8.0, 0.25);
}

#[test]
fn a_model_that_counts_steps_is_warned_of() {
    let items = "parameter real dt = 1m; real x; analog begin x = x + dt * V(p, n); I(p, n) <+ x * V(p, n); end";
    run(items, "V1 a 0 1\nX1 a 0 dut\n.tran 1m 10m").complains("`x` advances once per time step");
}

#[test]
fn a_loaded_state_wins_over_the_one_that_a_module_forces_at_the_start() {
    let items = "electrical s; analog begin I(p, n) <+ V(p, n) * V(s);\n\
                 if (analysis(\"static\")) V(s) <+ 0.3; else I(s) <+ ddt(V(s)) - V(p, n); end";
    for uic in ["", "uic"] {
        let measures = ".meas tran first find i(x1) at=0\n.meas tran last find v(x1.s) at=1";
        let folder = bench(&dut(items), &format!("V1 a 0 0.5\nX1 a 0 dut\n.tran 1m 1 {uic}\n{measures}"));
        assert_near(folder.run("run deck.cir --save-states s.csv").succeeds().measure("last"), 0.8, 1e-6);
        let ran = folder.run("run deck.cir --load-states s.csv").succeeds();
        assert_near(ran.measure("first"), 0.4, 1e-6);
        assert_near(ran.measure("last"), 1.3, 1e-6);
    }
}

#[test]
fn a_module_that_draws_is_named_as_a_source_of_variation() {
    let deck = "V1 a 0 1\nX1 a 0 dut\n.op\n.meas op i find i(v1)";
    let drawing = bench(&dut("parameter real g = $rdist_uniform(1, 1, 2); analog I(p, n) <+ g * V(p, n);"), deck);
    drawing.run("run deck.cir --runs 2").succeeds().prints("varies: dut");
    bench(&dut("analog I(p, n) <+ V(p, n);"), deck).run("run deck.cir --runs 2").succeeds().complains("nothing in");
}

#[test]
fn a_loaded_variable_that_the_module_overwrites_gives_a_warning() {
    let items =
        "real x; analog begin if (analysis(\"static\")) x = 0.1; if (V(p) > 1) x = 0.6; I(p, n) <+ x * V(p, n); end";
    let folder = bench(&dut(items), "V1 a 0 pwl(0 0 1 2)\nX1 a 0 dut\n.tran 0.1 1");
    folder.run("run deck.cir --save-states s.csv").succeeds();
    folder.run("run deck.cir --load-states s.csv").succeeds().complains("sets `x1[x]` anew");
}
