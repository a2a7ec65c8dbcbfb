//! Small programs, each for one promise of the builder.

use std::sync::Arc;

use memspice_devices::kernel::{Break, GROUND, Kernel, Phase, Step};
use memspice_devices::model::Placement;

use super::{OPERATING_POINT, Rig};
use crate::Compiled;
use crate::ir::{Binary, Builder, Clock, Program, Severity, Unary, Value};

const STEP: Step = Step {
    time: 1.0,
    length: 0.5,
    gain: 2.0,
    span: 0.5,
    reltol: 1e-3,
    iteration: 0,
    phase: Phase::Transient,
    first: false,
};

/// A current to ground, as a function of the voltage across it.
fn branch(current: impl FnOnce(&mut Builder, Value) -> Value) -> Program {
    let mut b = Builder::new(1);
    let voltage = b.control(1, GROUND);
    let current = current(&mut b, voltage);
    b.flow(1, GROUND, current);
    b.finish()
}

#[test]
fn ddx_can_be_nested_and_differentiated() {
    let program = branch(|b, v| {
        let four = b.constant(4.0);
        let power = b.binary(Binary::Pow, v, four);
        let first = b.ddx(power, 1);
        b.ddx(first, 1)
    });
    assert_eq!(Rig::general(program, &[]).load(&OPERATING_POINT, &[2.0]), [48.0, 48.0]);
}

#[test]
fn slots_follow_the_step() {
    let program = branch(|b, v| {
        let (start, square) = (b.parameter(0), b.binary(Binary::Mul, v, v));
        let (state, current) = (b.idt("x", v, start), b.ddt(square));
        b.binary(Binary::Add, state, current)
    });
    let mut rig = Rig::general(program, &[10.0]);
    assert_eq!(rig.load(&OPERATING_POINT, &[3.0]), [10.0, 0.0, 6.0]);
    assert_eq!(rig.load(&STEP, &[3.0]), [11.5 + 18.0, 0.5, 6.0]);
}

#[test]
fn an_endless_loop_is_a_fault() {
    let program = branch(|b, v| {
        b.begin_loop(1_000_000);
        b.loop_while(v);
        b.end_loop("the loop never ends");
        v
    });
    let mut rig = Rig::general(program, &[]);
    assert_eq!(rig.settle(&STEP, &[0.0]).fault, None);
    rig.with_batch(|kernel, batch| (0..200).for_each(|_| kernel.settle(&STEP, batch, &mut Default::default())));
    assert_eq!(rig.settle(&STEP, &[1.0]).fault, Some((0, "the loop never ends".into())));
}

#[test]
fn only_variables_that_remember_are_retained() {
    let program = branch(|b, v| {
        let [sum, temporary, once] = ["sum", "temporary", "once"].map(|name| b.retained(Some(name), Value::ONE));
        let (first, gain) = (b.clock(Clock::First), b.parameter(0));
        b.begin_if(first);
        b.set(once, gain);
        b.end_if();
        let scaled = b.binary(Binary::Mul, v, b.get(once));
        b.set(temporary, scaled);
        let total = b.binary(Binary::Add, b.get(sum), b.get(temporary));
        b.set(sum, total);
        total
    });
    let mut rig = Rig::general(program, &[10.0]);
    assert_eq!(rig.kernel.shape().saved, [("sum".to_owned(), 0)]);
    rig.settle(&STEP, &[5.0]);
    rig.settle(&STEP, &[2.0]);
    rig.accept();
    assert_eq!(rig.load(&STEP, &[3.0]), [51.0, 10.0]);
}

#[test]
fn parameters_choose_kernels_and_raise_messages() {
    let program = branch(|b, v| {
        let (parameter, charge) = (b.parameter(0), b.ddt(v));
        let negative = b.binary(Binary::Less, parameter, Value::ZERO);
        b.begin_if(negative);
        b.message(Severity::Note, &[parameter], |values| format!("{} is negative", values[0]));
        b.end_if();
        b.select(negative, charge, v)
    });
    assert_eq!(Rig::specialised(program.clone(), &[-2.0]).placement.warnings[0].message, "-2 is negative");
    let compiled = Compiled::new(program);
    let [a, b, c] = [1.0, 2.0, -1.0].map(|parameter| compiled.place(&[parameter], &mut Placement::default()).unwrap());
    assert!(Arc::ptr_eq(&a, &b));
    assert_eq!([a, c].map(|kernel| kernel.shape().slots.len()), [0, 1]);
}

#[test]
fn a_junction_is_limited_but_a_smooth_step_is_not() {
    let junction = branch(|b, v| b.unary(Unary::Exp, v));
    let smooth_step = branch(|b, v| {
        let exponential = b.unary(Unary::Exp, v);
        let sum = b.binary(Binary::Add, Value::ONE, exponential);
        b.binary(Binary::Div, exponential, sum)
    });
    for (program, limited) in [(junction, true), (smooth_step, false)] {
        let mut rig = Rig::general(program, &[]);
        rig.set(&[5000.0]);
        assert_eq!(rig.with_batch(|kernel, batch| kernel.load(&STEP, batch)), limited);
        assert!(rig.out.iter().all(|pack| pack[0].abs() < 1e8));
    }
}

#[test]
fn only_a_jump_is_an_event() {
    for (above, jumps) in [(1.0, false), (2.0, true)] {
        let program = branch(|b, v| {
            let (below, above) = (b.watched_binary(Binary::Less, v, Value::ONE), b.constant(above));
            b.select(below, v, above)
        });
        let mut rig = Rig::general(program, &[]);
        rig.settle(&OPERATING_POINT, &[0.0]);
        rig.accept();
        let review = rig.settle(&STEP, &[4.0]);
        if !jumps {
            assert_eq!((review.retry, review.ends_in), (None, Break::None));
            continue;
        }
        let share = review.retry.unwrap();
        assert!((0.25..0.2502).contains(&share));
        assert_eq!(rig.load(&STEP, &[4.0 * share])[0], 4.0 * share, "the guard is held");
        let review = rig.settle(&STEP, &[4.0 * share]);
        assert_eq!((review.retry, review.ends_in), (None, Break::Jump));
        rig.accept();
        assert_eq!(rig.load(&STEP, &[4.0 * share])[0], 2.0);
    }
}
