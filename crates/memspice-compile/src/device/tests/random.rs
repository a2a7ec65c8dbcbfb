//! Seeded random programs, against a direct evaluation of their statements.

use memspice_devices::kernel::{GROUND, Kernel, LANES};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{OPERATING_POINT, Rig};
use crate::exec::Clocks;
use crate::exec::elementary::{Arithmetic, Scalar};
use crate::ir::{Binary, Builder, Program, Unary, Value, Variable};

/// The controls, the parameters, then variables that start at 0.
const CONTROLS: usize = 3;
const PARAMETERS: usize = 2;
const VARIABLES: usize = 8;

#[derive(Debug)]
enum Expression {
    Number(f64),
    Variable(usize),
    Unary(Unary, Box<Self>),
    Binary(Binary, Box<[Self; 2]>),
}

#[derive(Debug)]
enum Statement {
    Assign(usize, Expression),
    If(Expression, Vec<Self>, Vec<Self>),
    /// Three passes at most.
    While(Expression, Vec<Self>),
}

fn expression(rng: &mut ChaCha8Rng, depth: u32) -> Expression {
    use {Binary::*, Unary::*};
    let unary = [
        Neg, Not, Abs, Sqrt, Exp, Ln, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Asinh, Acosh, Atanh, Floor,
        Ceil, Trunc, Nearest, Sign,
    ];
    let binary = [Add, Add, Sub, Sub, Mul, Mul, Div, Rem, Pow, Atan2, Min, Max, Less, LessEqual, And, Or];
    match rng.random_range(0..if depth == 0 { 4 } else { 14 }) {
        0 => Expression::Number([1.0, -1.0, 2.0, 3.0, 0.5, -0.37][rng.random_range(0..6)]),
        1..4 => Expression::Variable(rng.random_range(0..VARIABLES)),
        4..7 => Expression::Unary(unary[rng.random_range(0..unary.len())], expression(rng, depth - 1).into()),
        _ => {
            let operands = [(); 2].map(|()| expression(rng, depth - 1));
            Expression::Binary(binary[rng.random_range(0..binary.len())], operands.into())
        }
    }
}

fn block(rng: &mut ChaCha8Rng, depth: u32) -> Vec<Statement> {
    let condition = |rng: &mut _| Expression::Binary(Binary::Less, [expression(rng, 1), expression(rng, 0)].into());
    (0..rng.random_range(1..4))
        .map(|_| match rng.random_range(0..if depth == 0 { 2 } else { 4 }) {
            0 | 1 => Statement::Assign(rng.random_range(0..VARIABLES), expression(rng, 2)),
            2 => Statement::If(condition(rng), block(rng, depth - 1), block(rng, depth - 1)),
            _ => Statement::While(condition(rng), block(rng, depth - 1)),
        })
        .collect()
}

/// `None` on meeting a value so large, so small or so near a jump that rounding decides the result.
fn evaluate(expression: &Expression, values: &[f64]) -> Option<f64> {
    let (exact, nudged) = match expression {
        Expression::Number(number) => return Some(*number),
        Expression::Variable(k) => return Some(values[*k]),
        Expression::Unary(function, x) => {
            let x = evaluate(x, values)?;
            (function.apply(x), [1e-9, -1e-9].map(|nudge| function.apply(x + nudge)))
        }
        Expression::Binary(function, operands) => {
            let (a, b) = (evaluate(&operands[0], values)?, evaluate(&operands[1], values)?);
            (function.apply(a, b), [1e-9, -1e-9].map(|nudge| function.apply(a + nudge, b - nudge)))
        }
    };
    (exact.abs() < 1e3 && nudged.iter().all(|near| (near - exact).abs() < 1e-6)).then_some(exact)
}

fn execute(block: &[Statement], values: &mut [f64]) -> Option<()> {
    for statement in block {
        match statement {
            Statement::Assign(k, expression) => values[*k] = evaluate(expression, values)?,
            Statement::If(condition, then, otherwise) => {
                execute(if evaluate(condition, values)? != 0.0 { then } else { otherwise }, values)?;
            }
            Statement::While(condition, body) => {
                for _ in 0..3 {
                    if evaluate(condition, values)? != 0.0 {
                        execute(body, values)?;
                    }
                }
            }
        }
    }
    Some(())
}

fn build_expression(b: &mut Builder, expression: &Expression, variables: &[Variable]) -> Value {
    match expression {
        Expression::Number(number) => b.constant(*number),
        Expression::Variable(k) => b.get(variables[*k]),
        Expression::Unary(function, x) => {
            let x = build_expression(b, x, variables);
            b.watched_unary(*function, x)
        }
        Expression::Binary(function, operands) => {
            let [x, y] = [0, 1].map(|k| build_expression(b, &operands[k], variables));
            b.watched_binary(*function, x, y)
        }
    }
}

fn build_block(b: &mut Builder, block: &[Statement], variables: &[Variable]) {
    for statement in block {
        match statement {
            Statement::Assign(k, expression) => {
                let value = build_expression(b, expression, variables);
                b.set(variables[*k], value);
            }
            Statement::If(condition, then, otherwise) => {
                let condition = build_expression(b, condition, variables);
                b.begin_if(condition);
                build_block(b, then, variables);
                b.begin_else();
                build_block(b, otherwise, variables);
                b.end_if();
            }
            Statement::While(condition, body) => {
                let (passes, most) = (b.variable(), b.constant(3.0));
                b.set(passes, Value::ZERO);
                b.begin_loop(1_000_000);
                let (condition, early) =
                    (build_expression(b, condition, variables), b.binary(Binary::Less, b.get(passes), most));
                let goes_on = b.binary(Binary::And, condition, early);
                b.loop_while(goes_on);
                build_block(b, body, variables);
                let next = b.binary(Binary::Add, b.get(passes), Value::ONE);
                b.set(passes, next);
                b.end_loop("endless");
            }
        }
    }
}

/// Each variable's final value is a flow.
fn build(block: &[Statement]) -> Program {
    let mut b = Builder::new(CONTROLS);
    let variables: Vec<_> = (0..VARIABLES).map(|_| b.variable()).collect();
    for (k, &variable) in variables.iter().enumerate().take(CONTROLS + PARAMETERS) {
        let value = if k < CONTROLS { b.control(k as u16 + 1, GROUND) } else { b.parameter(k - CONTROLS) };
        b.set(variable, value);
    }
    build_block(&mut b, block, &variables);
    for variable in variables {
        b.flow(1, GROUND, b.get(variable));
    }
    b.finish()
}

fn direct(block: &[Statement], controls: &[f64], parameters: &[f64]) -> Option<Vec<f64>> {
    let mut values = [controls, parameters].concat();
    values.resize(VARIABLES, 0.0);
    execute(block, &mut values).map(|()| values)
}

#[test]
fn values_match_direct_evaluation_and_slopes_match_differences() {
    let (mut points, mut slopes) = (0, 0);
    for seed in 0..1200 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let block = block(&mut rng, 3);
        let parameters = [2.0, rng.random_range(-2.0..2.0)];
        let mut rig = [Rig::general, Rig::specialised][seed as usize % 2](build(&block), &parameters);
        for _ in 0..6 {
            let controls = [(); CONTROLS].map(|()| rng.random_range(-2.0..2.0));
            let Some(expected) = direct(&block, &controls, &parameters) else { continue };
            let out = rig.load(&OPERATING_POINT, &controls);
            points += 1;
            for (flow, control) in (0..VARIABLES).flat_map(|flow| (0..CONTROLS).map(move |control| (flow, control))) {
                assert!((out[flow] - expected[flow]).abs() < 1e-7, "seed {seed}: {out:?}, not {expected:?}");
                let difference = |h: f64| {
                    let mut moved = controls;
                    moved[control] += h;
                    Some((direct(&block, &moved, &parameters)?[flow] - expected[flow]) / h)
                };
                let (Some(up), Some(down)) = (difference(1e-7), difference(-1e-7)) else { continue };
                if (up - down).abs() < 1e-4 {
                    let at = rig.kernel.shape().jacobian.iter().position(|s| (s.flow, s.control) == (flow, control));
                    let slope = at.map_or(0.0, |at| out[VARIABLES + at]);
                    assert!(
                        (slope - up).abs() < 2e-4 * (1.0 + up.abs()),
                        "{block:?}: flow {flow} by {control} at {controls:?} is {slope}, not {up}"
                    );
                    slopes += usize::from(slope != 0.0 && slope != 1.0);
                }
            }
        }
    }
    assert!(points > 1000 && slopes > 500, "only {points} points and {slopes} slopes were compared");
}

#[test]
fn machine_code_matches_the_interpreter_to_the_last_bit() {
    let special = [0.0, -0.0, 1.0, -1.0, 800.0, -800.0, 1e-310, f64::INFINITY, f64::NAN];
    for seed in 0..150 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut rig = Rig::general(build(&block(&mut rng, 3)), &[2.0, -0.7]);
        for round in 0..8 {
            for control in rig.controls.as_flattened_mut() {
                let odd = round > 3 && rng.random_bool(0.3);
                *control = if odd { special[rng.random_range(0..special.len())] } else { rng.random_range(-2.0..2.0) };
            }
            let scratch = rig.scratch.clone();
            let [interpreted, compiled] = [false, true].map(|compiled| {
                rig.scratch.clone_from(&scratch);
                rig.out.fill([7.0; LANES]);
                let flags = rig.with_batch(|kernel, batch| {
                    let (load, clocks) = (&kernel.routines(batch).load, Clocks::new(&OPERATING_POINT));
                    if compiled {
                        load.run_compiled(&clocks, batch, 0..LANES).expect("the host runs generated code")
                    } else {
                        load.interpret(&clocks, batch, 0..LANES)
                    }
                });
                // As text, all NaNs are alike.
                format!("{flags} {:?} {:?}", rig.out, rig.scratch)
            });
            assert_eq!(interpreted, compiled, "seed {seed}");
        }
    }
}

#[test]
fn exp_and_ln_match_the_library() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..20_000 {
        let x: f64 = rng.random_range(-600.0..600.0) * 0.1f64.powi(rng.random_range(0..12));
        let pairs =
            [(Scalar.exp(x), x.exp()), (Scalar.exp_m1(x.abs()), x.abs().exp_m1()), (Scalar.ln(x.exp()), x.exp().ln())];
        for (ours, theirs) in pairs {
            assert!((ours - theirs).abs() <= 3e-14 * theirs.abs(), "at {x}: {ours}, not {theirs}");
        }
    }
    assert_eq!([Scalar.exp(0.0), Scalar.exp(-1e9), Scalar.ln(1.0), Scalar.ln(0.0)], [1.0, 0.0, 0.0, f64::NEG_INFINITY]);
    assert!(Scalar.exp(1e9).is_finite() && Scalar.exp(f64::NAN).is_nan() && Scalar.ln(-1.0).is_nan());
}
