//! Turns the branches' sums into flows and equations, with as few unknowns as they allow.

use std::collections::BTreeMap;

use memspice_devices::kernel::{GROUND, Pin};

use super::Lowering;
use super::branches::{Branch, Key};
use crate::ir::Value;
use crate::veriloga::problem::{Problem, Result};

impl Lowering<'_> {
    pub fn write_equations(&mut self) -> Result<()> {
        let code = self.code;
        let count = self.branches.list.len();
        self.spend(count * count / 16, self.module.name.place)?;
        let merged = self.merge_shorted_nodes()?;
        let mut flows = Vec::new();
        for (index, merged) in merged.into_iter().enumerate() {
            if !matches!(self.branches.list[index].key, Key::Port(_)) {
                let Branch { ends, multiplier, .. } = self.branches.list[index];
                flows.push((ends, code.mul(multiplier, self.branch_flow(index, merged)?)));
            }
        }
        flows.iter().for_each(|&([from, to], flow)| code.flow(from, to, flow));
        for branch in &self.branches.list {
            if let (Key::Port(port), Some(current)) = (branch.key, branch.current) {
                let unbalanced = flows.iter().fold(code.control(current, GROUND), |rest, &([from, to], flow)| {
                    let rest = if from == port { code.sub(rest, flow) } else { rest };
                    if to == port { code.add(rest, flow) } else { rest }
                });
                code.flow(current, GROUND, unbalanced);
            }
        }
        for &node in self.pins.inner.iter().filter(|&&node| self.branches_at(node) == 0) {
            code.with(|builder| builder.collapse(node, GROUND, Value::ONE));
        }
        Ok(())
    }

    fn branches_at(&self, node: Pin) -> usize {
        self.branches.list.iter().filter(|branch| branch.ends.contains(&node)).count()
    }

    fn is_inner(&self, pin: Pin) -> bool {
        usize::from(pin) > self.plan.terminals
    }

    /// The flow through a branch. `merged` says where its ends have become one node.
    fn branch_flow(&mut self, index: usize, merged: Value) -> Result<Value> {
        let code = self.code;
        let branch = &self.branches.list[index];
        let Branch { ends: [from, to], has_flow, has_potential, current: probed, place, .. } = *branch;
        let flow = code.get(branch.flow);
        if !has_potential && probed.is_none() {
            return Ok(flow);
        }
        // A branch that is only probed is an ammeter.
        let holds_potential = if has_flow || has_potential { code.get(branch.holds_potential) } else { Value::ONE };
        let excess = code.sub(code.control(from, to), code.get(branch.potential));
        if !has_flow && !has_potential && [from, to].iter().all(|&end| !self.is_inner(end) && self.branches_at(end) > 1)
        {
            let problem = Problem::new(place, "nothing contributes to this branch, so reading its flow shorts it");
            self.warnings.push(problem.remedy("read the branch that is contributed to, or I(<port>)"));
        }
        // A node that only shows a value needs no current.
        if holds_potential == Value::ONE
            && probed.is_none()
            && merged == Value::ZERO
            && from != to
            && [from, to].iter().any(|&end| self.is_inner(end) && self.branches_at(end) == 1)
        {
            return Ok(excess);
        }
        let pin = self.current(index)?;
        let current = code.control(pin, GROUND);
        let holds_potential = if from == to { Value::ZERO } else { holds_potential };
        code.flow(pin, GROUND, code.select(holds_potential, excess, code.sub(current, flow)));
        if probed.is_none() {
            code.with(|builder| builder.collapse(pin, GROUND, merged));
            let needless = code.not(holds_potential);
            code.with(|builder| builder.collapse(pin, GROUND, needless));
        }
        Ok(code.select(holds_potential, current, flow))
    }

    /// Whether a branch is a source of zero volts whose current nobody reads, if that can ever be so.
    fn short_condition(&self, branch: &Branch) -> Option<Value> {
        let code = self.code;
        let at_probed_port = |other: &Branch| matches!(other.key, Key::Port(port) if branch.ends.contains(&port));
        let possible = branch.has_potential
            && branch.current.is_none()
            && code.get(branch.potential) == Value::ZERO
            && branch.ends.iter().any(|&end| self.is_inner(end))
            && !self.branches.list.iter().any(at_probed_port);
        possible.then(|| code.get(branch.holds_potential))
    }

    /// Makes one node of those that shorts join. Returns, for each branch, where that has made it needless.
    fn merge_shorted_nodes(&mut self) -> Result<Vec<Value>> {
        let mut merged = vec![Value::ZERO; self.branches.list.len()];
        let shorts = self.branches.list.iter().enumerate();
        let mut shorts: Vec<_> =
            shorts.filter_map(|(k, one)| Some((k, one.ends, self.short_condition(one)?))).collect();
        while let Some(first) = shorts.pop() {
            let mut group = vec![first];
            let shares_node = |a: [Pin; 2], b: [Pin; 2]| a.iter().any(|&end| self.is_inner(end) && b.contains(&end));
            let mut next = 0;
            while let Some(&(_, ends, _)) = group.get(next) {
                group.extend(shorts.extract_if(.., |other| shares_node(ends, other.1)));
                next += 1;
            }
            self.spend(8 * group.len() * group.len(), self.module.name.place)?;
            self.merge_group(&group, &mut merged);
        }
        Ok(merged)
    }

    /// Union-find, in values that follow from the parameters: each node's leader is the lowest pin that it joins.
    fn merge_group(&self, shorts: &[(usize, [Pin; 2], Value)], merged: &mut [Value]) {
        let code = self.code;
        let number = |pin: Pin| code.number(pin.into());
        let mut leaders: BTreeMap<Pin, Value> =
            shorts.iter().flat_map(|short| short.1).map(|pin| (pin, number(pin))).collect();
        // Always true, but known to be so only if parameters decide every short: if one is a switch
        // that moves during the run, the whole group keeps its nodes and currents.
        let closed = shorts.iter().fold(Value::ZERO, |count, short| code.add(count, short.2));
        let settled = code.at_most(Value::ZERO, closed);
        for &(index, ends, holds) in shorts {
            let [a, b] = ends.map(|end| leaders[&end]);
            let (low, high) = (code.min(a, b), code.max(a, b));
            let joins = code.and(holds, code.less(code.number(self.plan.terminals as f64), high));
            let needless = code.or(joins, code.and(holds, code.equal(a, b)));
            merged[index] = code.less(Value::ONE, code.add(needless, settled));
            for (_, leader) in leaders.iter_mut().filter(|(pin, _)| self.is_inner(**pin)) {
                *leader = code.select(code.and(joins, code.equal(*leader, high)), low, *leader);
            }
        }
        for (&pin, &leader) in &leaders {
            for &onto in leaders.keys().filter(|&&onto| onto < pin && self.is_inner(pin)) {
                let follows = code.less(Value::ONE, code.add(code.equal(leader, number(onto)), settled));
                if follows != Value::ZERO {
                    code.with(|builder| builder.collapse(pin, onto, follows));
                }
            }
        }
    }
}
