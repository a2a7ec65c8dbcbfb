//! What each value depends on.

use crate::ir::graph::{Graph, Op, Space, Stair};
use crate::ir::{Binary, Clock, Unary, Value};

/// One yes or no for each value of a graph.
pub(crate) struct Marks(Vec<bool>);

impl std::ops::Index<Value> for Marks {
    type Output = bool;

    fn index(&self, value: Value) -> &bool {
        &self.0[value.index()]
    }
}

impl Marks {
    pub fn any(&self, values: &[Value]) -> bool {
        values.iter().any(|&value| self[value])
    }
}

impl Op {
    /// Whether it changes during a run even if its operands do not.
    pub fn varies(self) -> bool {
        matches!(self, Self::Clock(_) | Self::Retained(_) | Self::Load(..) | Self::Ddt | Self::Idt(_))
    }
}

impl Graph {
    /// Marks the values for which `rule` says so, or, where it has no answer, that have a marked
    /// operand. The variables of a loop are marked together.
    pub fn mark(&self, rule: impl Fn(Value, &Marks) -> Option<bool>) -> Marks {
        let mut marks = Marks(vec![false; self.nodes.len()]);
        let mut loops = vec![false; self.loops.len()];
        loop {
            for value in self.values() {
                marks.0[value.index()] = match self[value].op {
                    Op::Begin(id) | Op::Carried(id, _) | Op::End(id) | Op::Exit(id, _) => loops[id as usize],
                    _ => rule(value, &marks).unwrap_or_else(|| marks.any(self[value].operands())),
                };
            }
            let mut settled = true;
            for (marked, owner) in loops.iter_mut().zip(&self.loops) {
                if !*marked && (marks[owner.condition] || owner.carries.iter().any(|c| marks.any(&[c.start, c.next]))) {
                    (*marked, settled) = (true, false);
                }
            }
            if settled {
                return marks;
            }
        }
    }

    /// The values that need more than parameters.
    pub fn varying(&self) -> Marks {
        self.mark(|value, _| self[value].op.varies().then_some(true))
    }

    /// The values that can move continuously within a step.
    pub fn moving(&self) -> Marks {
        self.mark(|value, marks| match self[value].op {
            Op::Clock(Clock::Time | Clock::Length) | Op::Load(Space::Controls, _) | Op::Ddt | Op::Idt(_) => Some(true),
            Op::Select => Some(marks.any(&self[value].args[1..3])),
            op => op.is_flat().then_some(false),
        })
    }

    /// The values that can turn round while the signals move in straight lines.
    pub fn curved(&self) -> Marks {
        let moving = self.moving();
        self.mark(|value, marks| {
            let [a, b, c, _] = self[value].args;
            match self[value].op {
                Op::Binary(Binary::Add | Binary::Sub) | Op::Unary(Unary::Neg) => None,
                Op::Binary(Binary::Mul) if !(moving[a] && moving[b]) => None,
                Op::Binary(Binary::Div) if !moving[b] => None,
                Op::Select => Some(marks.any(&[b, c])),
                Op::Ddt | Op::Idt(_) => Some(false),
                op => Some(moving[value] && !op.is_leaf()),
            }
        })
    }

    /// The values that follow the present solution in a transient.
    pub fn following_circuit(&self) -> Marks {
        self.mark(|value, marks| match self[value].op {
            Op::Load(..) | Op::Ddt | Op::Idt(_) => Some(true),
            Op::Select if self[self[value].args[0]].op == Op::Clock(Clock::Stepping) => {
                Some(marks[self[value].args[1]])
            }
            _ => None,
        })
    }

    /// The values that need more than parameters and time.
    pub fn following_signals(&self) -> Marks {
        self.mark(|value, _| {
            matches!(self[value].op, Op::Retained(_) | Op::Load(..) | Op::Ddt | Op::Idt(_)).then_some(true)
        })
    }

    /// The values whose course in time a long step could miss. A plain comparison with time
    /// changes once, so it is always found.
    pub fn following_time(&self) -> Marks {
        let is_time = |value: Value| self[value].op == Op::Clock(Clock::Time);
        self.mark(|value, marks| match self[value].op {
            Op::Watch(Stair::Negative | Stair::NotPositive) => {
                Some(self[value].operands().iter().any(|&side| marks[side] && !is_time(side)))
            }
            _ => is_time(value).then_some(true),
        })
    }
}
