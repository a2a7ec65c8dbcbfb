//! `transition`, by section 4.5.8 of the Verilog-AMS reference manual.
//!
//! The output ramps towards a *goal*, which is the delayed input. A jump of the goal counts from the end of the step
//! that finds it, so the output follows from the past alone and is continuous. A goal that moves smoothly, as one that
//! follows a supply does, counts from the start of the step, so the output does not lag by a step.

use memspice_devices::kernel::Break;

use super::code::Code;
use super::delays::Change;
use super::{Lowering, arguments, cone};
use crate::ir::graph::{Op, Query};
use crate::ir::{Clock, Value, Variable};
use crate::veriloga::problem::{Place, Result};
use crate::veriloga::read::syntax::Expression;

/// A step lands on the end of a ramp only if that is so many times steeper than the goal's own motion, and higher
/// than this share of the goal.
const STEEP: f64 = 10.0;
const LOWEST_RAMP: f64 = 1e-7;
/// A goal that has jumped in so many steps in a row does so in every step. Restarting for it would stall the run.
const RESTLESS: f64 = 4.0;

#[derive(Clone, Copy)]
struct Ramp {
    value: Value,
    goal: Value,
    /// The level from which the ramp would take its full time.
    origin: Value,
    /// The origin if the ramp turns round: the goal, or how far that had got before it began to come back.
    furthest: Value,
    ends: Value,
}

impl Ramp {
    fn from_parts([value, goal, origin, furthest, ends]: [Value; 5]) -> Self {
        Self { value, goal, origin, furthest, ends }
    }

    fn parts(self) -> [Value; 5] {
        [self.value, self.goal, self.origin, self.furthest, self.ends]
    }

    fn or_if(self, code: &Code, condition: Value, other: Self) -> Self {
        Self::from_parts(std::array::from_fn(|k| code.select(condition, other.parts()[k], self.parts()[k])))
    }

    /// With a new goal from the time `at`. An interrupted ramp takes the slope that a whole one to that goal would have.
    fn redirected(self, code: &Code, at: Value, goal: Value, [rise, fall]: [Value; 2]) -> Self {
        let (way, old_way) = (code.sub(goal, self.value), code.sub(self.goal, self.value));
        let goes_on = code.less(Value::ZERO, code.mul(way, old_way));
        let origin = code.select(old_way, code.select(goes_on, self.origin, self.furthest), self.value);
        let share = code.select(old_way, code.div(way, code.sub(goal, origin)), Value::ONE);
        let ends = code.add(at, code.mul(share, code.select(code.less(way, Value::ZERO), fall, rise)));
        let comes_back = code.and(goes_on, code.less(Value::ZERO, code.mul(way, code.sub(self.furthest, goal))));
        Self { goal, origin, furthest: code.select(comes_back, self.furthest, goal), ends, ..self }
    }
}

/// The input of the ramp in this step.
struct Goal {
    level: Value,
    has_jumped: Value,
    edges: [Value; 2],
}

impl<'a> Lowering<'a> {
    pub fn transition(&mut self, given: &'a [Expression], place: Place) -> Result<Value> {
        let code = self.code;
        let ([level], rest) = arguments("transition", given, 4, place)?;
        let (level, delay) = (self.value(level)?, self.optional(rest, 0)?.unwrap_or(Value::ZERO));
        let default = self.module.default_transition.as_ref().map_or(Ok(Value::ZERO), |time| self.value(time))?;
        let rise = self.optional(rest, 1)?.unwrap_or(Value::ZERO);
        let edges = [rise, self.optional(rest, 2)?.unwrap_or(rise)];
        let edges = edges.map(|time| code.select(code.less(Value::ZERO, time), time, code.max(default, Value::ZERO)));

        let change = code.sub(level, self.before(level));
        let decided = self.decision_has_changed(level, place)?;
        let mut goal = Goal { level, has_jumped: code.and(change, decided.unwrap_or(Value::ONE)), edges };
        if delay != Value::ZERO {
            goal = self.delayed(&goal, change, delay, decided.is_some());
        }
        Ok(self.ramp_to(&goal, level, decided.is_some()))
    }

    /// For a level that can move smoothly, whether one of the conditions or stairs in it has changed in this step.
    fn decision_has_changed(&mut self, level: Value, place: Place) -> Result<Option<Value>> {
        let code = self.code;
        self.spend(code.with(|builder| builder.graph().nodes.len()) / 64, place)?;
        let decisions = code.with(|builder| {
            let (graph, mut decisions) = (builder.graph(), Vec::new());
            let varying = graph.moving()[level].then(|| graph.varying())?;
            cone::reach([level], |value| match (graph[value].op, graph[value].operands()) {
                (Op::Select, &[condition, then, otherwise]) => {
                    decisions.push(condition);
                    vec![then, otherwise]
                }
                (Op::Recall(_) | Op::Idt(_), _) => Vec::new(),
                (op, _) if op.is_flat() => {
                    decisions.push(value);
                    Vec::new()
                }
                (_, operands) => operands.to_vec(),
            });
            decisions.retain(|&value| varying[value] && !matches!(graph[value].op, Op::Clock(_)));
            decisions.sort_unstable();
            decisions.dedup();
            Some(decisions)
        });
        Ok(decisions.map(|decisions| {
            decisions.into_iter().fold(Value::ZERO, |any, one| code.or(any, code.unequal(one, self.before(one))))
        }))
    }

    /// Any number of changes can wait, and each cancels those that would come after it.
    fn delayed(&mut self, input: &Goal, change: Value, delay: Value, can_glide: bool) -> Goal {
        let code = self.code;
        let (now, soon, delay) = (code.clock(Clock::Time), self.just_after_now(), code.max(delay, Value::ZERO));
        let stepping = code.clock(Clock::Stepping);
        let ends = code.add(now, delay);
        let begins = code.select(input.has_jumped, ends, code.add(code.previous(self.last_time), delay));
        let (value, edges) = (input.level, input.edges);
        let line =
            self.delay_line(&Change { happens: change, times: [begins, ends], value, edges, window: [now, ends] });

        let jumps = code.select(stepping, self.recall(line, Query::Jumps, soon), code.number(-1.0));
        let last_jumps = self.before(jumps);
        let falls_due = code.and(code.at_most(Value::ZERO, last_jumps), code.less(last_jumps, jumps));
        let (mut level, mut tolerance) = (self.recall(line, Query::Value, soon), Value::ZERO);
        let mut sets_off = input.has_jumped;
        if can_glide {
            let glide = code.select(input.has_jumped, Value::ZERO, change);
            level = code.add(level, code.mul(self.share_passed(delay), glide));
            tolerance = self.delay_tolerance(input.level);
            sets_off = code.or(sets_off, code.and(glide, code.not(self.before(code.and(stepping, glide)))));
        }
        // This step's own change is not on the line yet.
        let own = code.select(sets_off, begins, code.number(f64::INFINITY));
        let corner = self.next_corner(line, soon, tolerance);
        let is_immediate = code.and(change, code.at_most(ends, soon));
        // A delay that is always 0 needs no line.
        let passes = if code.inputs_of(delay).is_some() { code.not(delay) } else { is_immediate };
        code.only_if(code.and(stepping, code.not(passes)), || {
            code.with(|builder| [own, corner].into_iter().for_each(|time| builder.next_event(time)));
        });
        let passes = code.or(passes, is_immediate);
        let has_begun = code.or(passes, code.and(change, code.less(begins, now)));
        let edge = |k: usize, query| code.select(has_begun, edges[k], self.recall(line, query, soon));
        Goal {
            level: code.select(passes, input.level, level),
            has_jumped: code.select(passes, input.has_jumped, falls_due),
            edges: [edge(0, Query::Rise), edge(1, Query::Fall)],
        }
    }

    /// `at_rest` is the output at a static point.
    fn ramp_to(&mut self, goal: &Goal, at_rest: Value, can_glide: bool) -> Value {
        let code = self.code;
        let (now, soon, stepping) = (code.clock(Clock::Time), self.just_after_now(), code.clock(Clock::Stepping));
        let last_time = code.previous(self.last_time);
        let state: [Variable; 5] = std::array::from_fn(|_| self.memory());
        let mut ramp = Ramp::from_parts(state.map(|variable| code.previous(variable)));
        let change = code.sub(goal.level, ramp.goal);
        let mut glide = Value::ZERO;
        if can_glide {
            glide = code.select(goal.has_jumped, Value::ZERO, change);
            let follows = code.and(code.not(goal.has_jumped), code.or(change, code.equal(ramp.value, ramp.goal)));
            ramp = ramp.or_if(code, follows, ramp.redirected(code, last_time, goal.level, goal.edges));
        }
        let left = code.div(code.sub(ramp.ends, now), code.sub(ramp.ends, last_time));
        let under_way = code.add(ramp.goal, code.mul(code.sub(ramp.value, ramp.goal), left));
        ramp.value = code.select(code.less(soon, ramp.ends), under_way, ramp.goal);

        let jumps = if can_glide { code.and(goal.has_jumped, change) } else { code.unequal(change, Value::ZERO) };
        let after_jump = Ramp { furthest: goal.level, ..ramp.redirected(code, now, goal.level, goal.edges) };
        ramp = ramp.or_if(code, jumps, after_jump);
        self.mark_corners(ramp, code.and(stepping, jumps), glide, goal.edges);
        ramp = Ramp::from_parts([at_rest, at_rest, at_rest, at_rest, Value::ZERO]).or_if(code, stepping, ramp);
        state.into_iter().zip(ramp.parts()).for_each(|(variable, value)| code.set(variable, value));
        ramp.value
    }

    /// Makes steps land on both ends of a ramp. One that takes no time is a jump.
    fn mark_corners(&mut self, ramp: Ramp, begins: Value, glide: Value, [rise, fall]: [Value; 2]) {
        let (code, soon, stepping) = (self.code, self.just_after_now(), self.code.clock(Clock::Stepping));
        let height = code.abs(code.sub(ramp.goal, ramp.origin));
        let mut lands = code.and(stepping, code.less(soon, ramp.ends));
        if glide != Value::ZERO {
            let drift = code.mul(code.scaled(code.abs(glide), STEEP), code.max(rise, fall));
            lands = code.and(lands, code.less(drift, code.mul(height, code.clock(Clock::Length))));
            lands = code.and(lands, code.less(code.scaled(code.abs(ramp.goal), LOWEST_RAMP), height));
        }
        let landing = code.select(lands, ramp.ends, code.number(f64::INFINITY));
        code.with(|builder| builder.next_event(landing));
        let arrives = code.and(stepping, code.at_most(self.before(landing), soon));

        let streak = self.memory();
        code.set(streak, code.select(begins, code.add(code.previous(streak), Value::ONE), Value::ZERO));
        let begins = code.and(begins, code.at_most(code.get(streak), code.number(RESTLESS)));
        let is_instant = code.and(begins, code.at_most(ramp.ends, soon));
        code.only_if(code.or(begins, arrives), || code.with(|builder| builder.discontinuity(Break::Corner)));
        code.only_if(is_instant, || code.with(|builder| builder.discontinuity(Break::Jump)));
    }
}
