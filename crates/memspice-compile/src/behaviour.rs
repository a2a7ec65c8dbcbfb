//! The front end for behavioural sources.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;
use foldhash::fast::FixedState;
use memspice_devices::kernel::{GROUND, Kernel, Nature, Pin};
use memspice_devices::model::Placement;
use memspice_netlist::circuit::{Behaviour, Drives, LocalInput};
use memspice_netlist::formula::{Op, OpId};

use crate::Compiled;
use crate::ir::{Binary, Builder, Clock, Program, Unary, Value};

/// A signal that should rest at 0 can lie this far below it, which must not cost it its square root.
const ROUNDING_NOISE: f64 = 1e-9;

type Entry = (Arc<Behaviour>, Arc<CompiledBehaviour>);

/// Compiles each distinct behaviour once, for all threads and runs.
#[derive(Default)]
pub struct Behaviours {
    by_fingerprint: Mutex<HashMap<u64, Vec<Entry>>>,
}

/// Its terminals are the local nodes from 1 on, then one for each sensed current. Flow `k` is the
/// current of source `k`; the equations of the voltage sources follow.
pub struct CompiledBehaviour(Compiled);

impl Behaviours {
    pub fn get(&self, behaviour: &Arc<Behaviour>) -> Result<Arc<CompiledBehaviour>, String> {
        let mut cache = self.by_fingerprint.lock().unwrap_or_else(PoisonError::into_inner);
        let entries = cache.entry(fingerprint(behaviour)).or_default();
        if let Some((_, compiled)) =
            entries.iter().find(|(known, _)| Arc::ptr_eq(known, behaviour) || known == behaviour)
        {
            return Ok(Arc::clone(compiled));
        }
        let compiled = Arc::new(CompiledBehaviour(Compiled::new(translate(behaviour)?)));
        entries.push((Arc::clone(behaviour), Arc::clone(&compiled)));
        Ok(compiled)
    }
}

impl CompiledBehaviour {
    /// Fills the empty `placement` for one use of the behaviour, and returns its equations.
    pub fn place(&self, params: &[f64], placement: &mut Placement) -> Arc<dyn Kernel> {
        self.0.place_anyway(params, placement).0
    }
}

fn fingerprint(behaviour: &Behaviour) -> u64 {
    let mut hasher = FixedState::default().build_hasher();
    (&behaviour.sources, &behaviour.inputs).hash(&mut hasher);
    for op in &behaviour.formula.ops {
        match op {
            Op::Const(number) => number.to_bits().hash(&mut hasher),
            Op::Unary(function, x) => (function, x).hash(&mut hasher),
            Op::Binary(function, a, b) => (function, a, b).hash(&mut hasher),
            _ => std::mem::discriminant(op).hash(&mut hasher),
        }
    }
    hasher.finish()
}

fn translate(behaviour: &Behaviour) -> Result<Program, String> {
    let nodes = behaviour.nodes.max(1) as usize;
    let sensed = |input: &LocalInput| if let LocalInput::Current(k) = input { *k as usize + 1 } else { 0 };
    let terminals = nodes - 1 + behaviour.inputs.iter().map(sensed).max().unwrap_or(0);
    if terminals + behaviour.sources.len() > usize::from(Pin::MAX) {
        return Err(format!(
            "the behavioural sources of one subcircuit can have {} nodes and branches at most; split the subcircuit",
            Pin::MAX
        ));
    }
    let mut builder = Builder::new(terminals);
    let (mut values, mut integrals) = (Vec::with_capacity(behaviour.formula.ops.len()), 0);
    for op in &behaviour.formula.ops {
        let of = |id: &OpId| values[*id as usize];
        let value = match op {
            Op::Const(number) => builder.constant(*number),
            Op::Param(index) => builder.parameter(*index as usize),
            Op::Input(index) => match behaviour.inputs[*index as usize] {
                LocalInput::Voltage([plus, minus]) => builder.control(plus as Pin, minus as Pin),
                LocalInput::Current(k) => builder.control((nodes + k as usize) as Pin, GROUND),
            },
            Op::Time => builder.clock(Clock::Time),
            Op::Unary(Unary::Sqrt, x) => square_root(&mut builder, of(x)),
            Op::Unary(function, x) => builder.watched_unary(*function, of(x)),
            Op::Binary(function, a, b) => builder.watched_binary(*function, of(a), of(b)),
            Op::Select { condition, then, otherwise } => builder.select(of(condition), of(then), of(otherwise)),
            Op::Table { x, points } => {
                let points: Vec<_> = points.iter().map(|(x, y)| (of(x), of(y))).collect();
                table(&mut builder, of(x), &points)
            }
            Op::Ddt(x) => builder.ddt(of(x)),
            Op::Idt { rate, start } => {
                integrals += 1;
                builder.idt(&format!("idt{integrals}"), of(rate), of(start))
            }
        };
        values.push(value);
    }
    let mut equations = Vec::new();
    for (k, source) in behaviour.sources.iter().enumerate() {
        let ([from, to], value) = (source.nodes.map(|node| node as Pin), values[source.value as usize]);
        if source.drives == Drives::Current {
            builder.flow(from, to, value);
            continue;
        }
        let branch = builder.internal(&format!("branch{}", k + 1), Nature::Current);
        let current = builder.control(branch, GROUND);
        builder.flow(from, to, current);
        // As two flows, so that the equation stays solvable while the expression has no value.
        equations.extend([(branch, builder.control(from, to)), (branch, builder.unary(Unary::Neg, value))]);
    }
    for (branch, value) in equations {
        builder.flow(branch, GROUND, value);
    }
    Ok(builder.finish())
}

fn square_root(builder: &mut Builder, x: Value) -> Value {
    let least = builder.constant(-ROUNDING_NOISE);
    let (negative, clipped) = (builder.binary(Binary::Less, x, least), builder.binary(Binary::Max, x, Value::ZERO));
    let argument = builder.select(negative, x, clipped);
    builder.unary(Unary::Sqrt, argument)
}

/// Selects the segment's corner and slope, then draws a single line.
fn table(builder: &mut Builder, x: Value, points: &[(Value, Value)]) -> Value {
    let Some(&first) = points.first() else { return builder.constant(f64::NAN) };
    let mut segment = [first.0, first.1, Value::ZERO];
    for (k, &(left, level)) in points.iter().enumerate() {
        let slope = points.get(k + 1).map_or(Value::ZERO, |&(right, next)| {
            let (rise, run) = (builder.binary(Binary::Sub, next, level), builder.binary(Binary::Sub, right, left));
            builder.binary(Binary::Div, rise, run)
        });
        // A repeated abscissa is a jump.
        let repeats = |other: Option<&(Value, Value)>| other.is_some_and(|other| other.0 == left);
        let reached = if repeats(points.get(k + 1)) || repeats(points.get(k.wrapping_sub(1))) {
            builder.watched_binary(Binary::LessEqual, left, x)
        } else {
            builder.binary(Binary::LessEqual, left, x)
        };
        let here = [left, level, slope];
        segment = std::array::from_fn(|part| builder.select(reached, here[part], segment[part]));
    }
    let [left, level, slope] = segment;
    let run = builder.binary(Binary::Sub, x, left);
    let rise = builder.binary(Binary::Mul, slope, run);
    builder.binary(Binary::Add, level, rise)
}
