//! Limits the time step for models that integrate by themselves.
//!
//! Many models take their own Euler step, `x = x + rate * ($abstime - last)`, or feed an integral
//! from its value at the last point. The engine sees no error there, so each such variable may
//! move by only a small share of its size in one step. Its motion is what it would not have done
//! in a step of no length: a jump at a threshold or an event does not shrink with the step, and
//! does not count. An Euler step must also follow its rate closely, or the edge of a weak pulse
//! would count as much as its top.

use super::names::Retained;
use super::{Input, cone};
use crate::ir::graph::{Graph, Op};
use crate::ir::program::{self, Request};
use crate::ir::{Binary, Clock, Program, Unary, Value};
use crate::veriloga::problem::Problem;

/// The share of its size that a variable may move in one step, in units of `reltol`. One that takes an Euler step
/// may move further, since the error of that is judged too.
const SHARE: f64 = 1.2;
const EULER_SHARE: f64 = 2.5;
/// The error of an Euler step may be these shares of its motion and of the variable's size, in units of `reltol`.
const DRIFT_OF_MOTION: f64 = 10.0;
const DRIFT_OF_SIZE: f64 = 1e-7;
/// The second share is multiplied in each step: by the first factor if the error zigzags, as noise does; by the second
/// if the step needs that share and hardly moves, as in chatter; and by the third otherwise.
const LENIENCY_FACTORS: [f64; 3] = [8.0, 1.15, 0.9];
const MOST_LENIENCY: f64 = 1e7;
/// The foot of a weak pulse hardly moves either. It is chatter only once such steps outnumber the others by this.
const CHATTER_STEPS: f64 = 300.0;
/// A variable near 0 is measured against this share of its range.
const NEAR_ZERO: f64 = 0.03;
/// The shortest step, as a share of the run, for a variable that is leaving 0 and has no known range.
const LEAVING_ZERO: f64 = 1e-5;
/// The shortest step as a share of the time. It lets a jump at a given time pass.
const RESOLUTION: f64 = 1e-13;
const SHORTEST: f64 = 1e-21;

pub(super) fn govern(program: &mut Program, variables: &[Retained], last_time: Value, warnings: &mut Vec<Problem>) {
    let graph = &program.graph;
    let used = cone::reach(program.flows.iter().map(|(_, flow)| *flow), |value| match graph[value].op {
        Op::Retained(index) => vec![program.retained[index as usize].next],
        _ => cone::operands(graph, value),
    });
    let mut matters = vec![false; program.retained.len()];
    for &value in &used {
        if let Op::Retained(index) = graph[value].op {
            matters[index as usize] = true;
        }
    }
    let mut moving = Vec::new();
    for variable in variables.iter().filter(|variable| !variable.whole) {
        let (graph, retained) = (&program.graph, &mut program.retained[variable.index]);
        let is_time = |value: &Value| graph[*value].op == Op::Clock(Clock::Time);
        if cone::alternatives(graph, retained.next).iter().any(is_time) {
            // A run from a saved state starts its time at 0 again.
            retained.name = None;
        } else if matters[variable.index] {
            moving.push(variable);
        }
    }
    let timed = used.iter().any(|&value| matches!(program.graph[value].op, Op::Clock(Clock::Time) | Op::Idt(_)));
    if !timed {
        warnings.extend(moving.iter().find_map(|variable| counts_steps(program, variable)));
    } else if !moving.is_empty() {
        let still = without_time_passing(program, last_time);
        for variable in moving {
            let next = program.retained[variable.index].next;
            if still[next.index()] != next {
                limit(program, variable.index, still[next.index()]);
            }
        }
    }
}

/// Warns of `x = x + something` in a model that never looks at the time.
fn counts_steps(program: &Program, variable: &Retained) -> Option<Problem> {
    let graph = &program.graph;
    let next = program.retained[variable.index].next;
    let is_itself = |operand: Value| {
        let mut sources = cone::alternatives(graph, operand);
        sources.retain(|&source| cone::inputs_of(graph, source).is_none());
        matches!(sources[..], [only] if graph[only].op == Op::Retained(variable.index as u32))
    };
    let accumulates = cone::alternatives(graph, next).into_iter().any(|value| {
        matches!(graph[value].op, Op::Binary(Binary::Add | Binary::Sub))
            && graph[value].operands().iter().any(|&operand| is_itself(operand))
    });
    let is_latch =
        |value: Value| matches!(graph[value].op, Op::Retained(k) if program.retained[k as usize].name.is_none());
    let on_events = || cone::cone(graph, next).into_iter().any(is_latch);
    (accumulates && !on_events()).then(|| {
        let name = &variable.name;
        let message = format!("`{}` advances once per time step, however long the step is", name.text);
        Problem::new(name.place, message).remedy(
            "the result depends on the steps: make the largest step of .tran equal to the one that the model assumes, \
             or let the model measure it with $abstime",
        )
    })
}

/// Adds a retained value, and returns it as of the last point, with its index.
fn remember(program: &mut Program) -> (Value, usize) {
    let index = program.retained.len();
    let kept = program.graph.push(Op::Retained(index as u32), &[]);
    program.retained.push(program::Retained { name: None, is_lagged: false, start: Value::ZERO, next: kept });
    (kept, index)
}

/// What each value would be if this step had no length.
fn without_time_passing(program: &mut Program, last_time: Value) -> Vec<Value> {
    let count = program.graph.nodes.len();
    let integrals: Vec<Value> =
        program.graph.values().filter(|&one| matches!(program.graph[one].op, Op::Idt(_))).collect();
    let mut before = foldhash::HashMap::default();
    for integral in integrals {
        let (kept, index) = remember(program);
        program.retained[index].next = integral;
        before.insert(integral, kept);
    }
    cone::substitute(&mut program.graph, count, |graph, value, _| match graph[value].op {
        Op::Clock(Clock::Time) => Some(last_time),
        Op::Clock(Clock::Length) => Some(Value::ZERO),
        Op::Idt(_) => before.get(&value).copied(),
        Op::Ddt | Op::Ddx(_) | Op::Call(_) | Op::Watch(_) => Some(value),
        _ => None,
    })
}

fn distance(graph: &mut Graph, a: Value, b: Value) -> Value {
    let difference = graph.sub(a, b);
    graph.unary(Unary::Abs, difference)
}

/// The lowest and highest of the fixed values that a variable is set to, as a clamp does.
fn bounds(graph: &mut Graph, next: Value) -> [Value; 2] {
    let mut fixed = cone::alternatives(graph, next);
    fixed.truncate(64);
    fixed.retain(|&value| cone::inputs_of(graph, value).is_some());
    [Binary::Min, Binary::Max]
        .map(|pick| fixed.iter().copied().reduce(|a, b| graph.binary(pick, a, b)).unwrap_or(Value::ZERO))
}

/// The size that a variable's motion is measured against, and the shortest step that it may ask for.
fn yardstick(program: &mut Program, next: Value) -> (Value, Value) {
    let ((peak, peak_index), (from_zero, from_zero_index)) = (remember(program), remember(program));
    let graph = &mut program.graph;
    let size = graph.unary(Unary::Abs, next);
    program.retained[peak_index].next = graph.binary(Binary::Max, peak, size);
    let (stepping, is_zero) = (graph.clock(Clock::Stepping), graph.unary(Unary::Not, next));
    program.retained[from_zero_index].next = graph.select(stepping, from_zero, is_zero);

    let [low, high] = bounds(graph, next);
    let (range, signs) = (graph.sub(high, low), graph.mul(high, low));
    let (spans_zero, bounded) = (graph.with(Binary::LessEqual, signs, 0.0), graph.with(Binary::Less, range, 1e15));
    let range = graph.select(bounded, range, Value::ZERO);
    let known_range = graph.select(spans_zero, range, Value::ZERO);
    let reach = graph.binary(Binary::Max, peak, known_range);
    let least = graph.with(Binary::Mul, reach, NEAR_ZERO);
    // A narrow range far from 0, such as that of a filament's length, is itself the size.
    let narrowest = graph.with(Binary::Mul, size, 0.1);
    let narrow = graph.binary(Binary::Max, range, narrowest);
    let narrow = graph.binary(Binary::Min, narrow, size);
    let own = graph.select(range, narrow, size);
    let yardstick = graph.binary(Binary::Max, own, least);

    let growing = graph.binary(Binary::LessEqual, peak, size);
    let leaving_zero = graph.binary(Binary::And, from_zero, growing);
    let stop_time = graph.push(Op::Param(Input::StopTime.column() as u32), &[]);
    let coarse = graph.with(Binary::Mul, stop_time, LEAVING_ZERO);
    let coarse = graph.select(known_range, Value::ZERO, coarse);
    let coarse = graph.select(leaving_zero, coarse, Value::ZERO);
    let time = graph.clock(Clock::Time);
    let fine = graph.with(Binary::Mul, time, RESOLUTION);
    let fine = graph.with(Binary::Max, fine, SHORTEST);
    (yardstick, graph.binary(Binary::Max, coarse, fine))
}

fn limit(program: &mut Program, index: usize, still: Value) {
    let next = program.retained[index].next;
    let (yardstick, shortest) = yardstick(program, next);
    let graph = &mut program.graph;
    let kept = graph.push(Op::Retained(index as u32), &[]);
    let (length, reltol, stepping) =
        (graph.clock(Clock::Length), graph.clock(Clock::Reltol), graph.clock(Clock::Stepping));
    let (by_time, in_all) = (distance(graph, next, still), distance(graph, next, kept));
    let motion = graph.binary(Binary::Min, by_time, in_all);

    // A variable that only counts time is exact at any step.
    let (drift, slack) = (distance(graph, by_time, length), graph.with(Binary::Mul, length, 1e-3));
    let more_than_clock = graph.binary(Binary::Less, slack, drift);
    // One that changes by a share of its motion even in no time, as in a bounce off an end stop, is being reset.
    let reset = distance(graph, still, kept);
    let (most_reset, least) = (graph.with(Binary::Mul, by_time, 0.1), graph.mul(reltol, yardstick));
    let most_reset = graph.binary(Binary::Max, most_reset, least);
    let integrates = graph.binary(Binary::LessEqual, reset, most_reset);
    // A step without motion counts too: the rate may have stopped anywhere within it.
    let counts =
        [more_than_clock, integrates].into_iter().fold(stepping, |all, one| graph.binary(Binary::And, all, one));

    let is_clock = |value: Value| matches!(graph[value].op, Op::Clock(Clock::Time | Clock::Length));
    let takes_euler_step = cone::cone(graph, next).into_iter().any(is_clock);
    let share = graph.with(Binary::Mul, reltol, if takes_euler_step { EULER_SHARE } else { SHARE });
    let allowed = graph.mul(share, yardstick);
    let mut error = graph.div(motion, allowed);
    if takes_euler_step {
        let moved = graph.sub(next, still);
        let moved = graph.select(motion, moved, Value::ZERO);
        let moved = graph.select(counts, moved, Value::ZERO);
        let drift = euler_error(program, moved, yardstick);
        error = program.graph.binary(Binary::Max, error, drift);
    }
    let graph = &mut program.graph;
    let most = graph.div(length, shortest);
    let error = graph.binary(Binary::Min, error, most);
    let error = graph.select(counts, error, Value::ZERO);
    let asked = &mut program.requests[Request::Error as usize];
    *asked = graph.binary(Binary::Max, *asked, error);
}

/// Half of how far the step `moved` a variable from where the last step's rate would have, over the tolerance.
fn euler_error(program: &mut Program, moved: Value, yardstick: Value) -> Value {
    let (last_rate, index) = remember(program);
    let graph = &mut program.graph;
    let (length, reltol) = (graph.clock(Clock::Length), graph.clock(Clock::Reltol));
    let length_or_tiny = graph.with(Binary::Max, length, f64::MIN_POSITIVE);
    program.retained[index].next = graph.div(moved, length_or_tiny);
    let expected = graph.mul(last_rate, length);
    let (miss, motion) = (graph.sub(moved, expected), graph.unary(Unary::Abs, moved));
    let leniency = noise_leniency(program, [miss, motion], yardstick);
    let graph = &mut program.graph;
    let of_motion = graph.with(Binary::Mul, motion, 2.0 * DRIFT_OF_MOTION);
    let of_size = graph.with(Binary::Mul, yardstick, 2.0 * DRIFT_OF_SIZE);
    let of_size = graph.mul(of_size, leniency);
    let allowed = graph.add(of_motion, of_size);
    let allowed = graph.mul(allowed, reltol);
    let (miss, allowed) = (graph.unary(Unary::Abs, miss), graph.with(Binary::Max, allowed, f64::MIN_POSITIVE));
    graph.div(miss, allowed)
}

/// A factor of at least 1 on the absolute tolerance. No shorter step reduces an error that comes from noise or
/// chatter.
fn noise_leniency(program: &mut Program, [miss, motion]: [Value; 2], yardstick: Value) -> Value {
    let [(last_sign, sign_index), (flipped, flip_index), (leniency, index)] = [(); 3].map(|()| remember(program));
    let (streak, streak_index) = remember(program);
    let graph = &mut program.graph;
    let leniency = graph.with(Binary::Max, leniency, 1.0);
    // Rounding zigzags too, far below the tolerance.
    let (size, reltol) = (graph.unary(Unary::Abs, miss), graph.clock(Clock::Reltol));
    let tolerance = [reltol, leniency].into_iter().fold(yardstick, |product, factor| graph.mul(product, factor));
    let least = graph.with(Binary::Mul, tolerance, 0.1 * DRIFT_OF_SIZE);
    let (matters, sign) = (graph.binary(Binary::Less, least, size), graph.unary(Unary::Sign, miss));
    let sign = graph.select(matters, sign, Value::ZERO);
    let product = graph.mul(sign, last_sign);
    let flips = graph.binary(Binary::Less, product, Value::ZERO);
    let zigzags = graph.binary(Binary::And, flips, flipped);
    let [for_noise, for_chatter, decay] = LENIENCY_FACTORS.map(|factor| graph.constant(factor));
    let most_creep = graph.with(Binary::Mul, tolerance, 8.0 * DRIFT_OF_SIZE);
    let is_slight = graph.binary(Binary::Less, motion, most_creep);
    let (longer, shorter) = (graph.add(streak, matters), graph.sub(streak, Value::ONE));
    let streak = graph.select(is_slight, longer, shorter);
    let streak = graph.with(Binary::Max, streak, 0.0);
    program.retained[streak_index].next = graph.with(Binary::Min, streak, 2.0 * CHATTER_STEPS);
    let least_streak = graph.constant(CHATTER_STEPS);
    let persists = graph.binary(Binary::Less, least_streak, streak);
    let chatters = graph.binary(Binary::And, is_slight, persists);
    let in_chatter = graph.select(matters, for_chatter, Value::ONE);
    let factor = graph.select(chatters, in_chatter, decay);
    let factor = graph.select(zigzags, for_noise, factor);
    let next = graph.mul(leniency, factor);
    program.retained[index].next = graph.with(Binary::Min, next, MOST_LENIENCY);
    (program.retained[sign_index].next, program.retained[flip_index].next) = (sign, flips);
    leniency
}
