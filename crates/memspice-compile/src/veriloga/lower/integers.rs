//! Integers, which have 32 bits and wrap around.

use super::{Lowering, Term};
use crate::exec::interpret::low_bits as bits;
use crate::ir::graph::Op;
use crate::ir::{Binary, Unary, Value};
use crate::veriloga::read::syntax::{Expression, Form};

/// Any integer is at most this large.
const LARGEST: f64 = i32::MAX as f64;

/// The lowest `count` bits.
fn mask(count: f64) -> i32 {
    !(-1_i32).unbounded_shl(count as u32)
}

impl<'a> Lowering<'a> {
    /// A bound on an integer's size, from a look `depth` operations back.
    fn size_of(&self, value: Value, depth: usize) -> f64 {
        let node = self.code.with(|builder| builder.graph()[value]);
        let size = |k: usize| if depth == 0 { LARGEST } else { self.size_of(node.args[k], depth - 1) };
        let bound = match node.op {
            Op::Const(bits) => return f64::from_bits(bits).abs(),
            op if op.is_truth() => 1.0,
            Op::Select => size(1).max(size(2)),
            Op::Unary(Unary::Neg) => size(0),
            Op::Binary(Binary::Add | Binary::Sub) => size(0) + size(1),
            Op::Binary(Binary::Mul) => size(0) * size(1),
            _ => LARGEST,
        };
        bound.min(LARGEST)
    }

    /// `exact` is `function` of the two terms as reals. Flags and signs, which cannot overflow, keep that cheaper form.
    pub fn wrapped(&self, function: Binary, [left, right]: [Term; 2], exact: Value) -> Value {
        let (code, whole) = (self.code, self.code.and(left.whole, right.whole));
        if whole == Value::ZERO {
            return exact;
        }
        let [a, b] = [left, right].map(|term| self.size_of(term.value, 4));
        let fits = match function {
            Binary::Add | Binary::Sub => a + b <= LARGEST,
            Binary::Mul => a * b <= LARGEST,
            _ => false,
        };
        if fits {
            exact
        } else {
            code.select(whole, code.push(Op::Wrapped(function), &[left.value, right.value]), exact)
        }
    }

    /// A product of plain numbers and parameters that overflows is a slip. One of variables is often a random generator.
    pub fn warn_of_overflow(&mut self, product: &'a Expression, [a, b]: [Value; 2], result: Term) {
        let (code, mut is_plain, mut size) = (self.code, self.calls.is_empty() && result.whole != Value::ZERO, 0);
        let Form::Binary(operator @ ("*" | "**"), _) = product.form else { return };
        if is_plain {
            product.visit(&mut |part| {
                size += 1;
                is_plain &= match &part.form {
                    Form::Name(name) => self.names.visible(name).is_some_and(|storage| storage.variables.is_empty()),
                    form => !matches!(form, Form::Call(..) | Form::Element(..)),
                };
            });
        }
        self.work += size / 16;
        if is_plain {
            let exact = code.binary(if operator == "*" { Binary::Mul } else { Binary::Pow }, a, b);
            let overflows = code.and(result.whole, code.less(code.number(LARGEST), code.unary(Unary::Abs, exact)));
            let (unit, place) = (self.unit.clone(), product.place);
            let wording = move |result: &[f64]| {
                let (result, line) = (result[0], unit.sources.line(place));
                format!(
                    "a product of integers overflows and gives {result}; write one as a real, such as 10.0 ({line})"
                )
            };
            code.with(|builder| builder.note_if(overflows, &[result.value], wording));
        }
    }

    pub fn bitwise(&self, operator: &str, left: Term, right: Term) -> Value {
        let code = self.code;
        let [a, b] = [left, right].map(|term| self.converted(term, Value::ONE));
        let truths = code.operation(a).is_truth() && code.operation(b).is_truth();
        let helper: fn(f64, f64, f64) -> f64 = match operator {
            "&" if truths => return code.and(a, b),
            "|" if truths => return code.or(a, b),
            "&" => |a, b, _| (bits(a) & bits(b)).into(),
            "|" => |a, b, _| (bits(a) | bits(b)).into(),
            "^" => |a, b, _| (bits(a) ^ bits(b)).into(),
            "<<" | "<<<" => |a, b, _| bits(a).unbounded_shl(bits(b) as u32).into(),
            ">>" => |a, b, _| ((bits(a) as u32).unbounded_shr(bits(b) as u32) as i32).into(),
            ">>>" => |a, b, _| bits(a).unbounded_shr(bits(b) as u32).into(),
            _ => |a, b, _| (!(bits(a) ^ bits(b))).into(),
        };
        code.call(helper, [a, b, Value::ZERO])
    }

    /// `count` bits of an integer, from the bit `low` up.
    pub fn bits_of(&self, integer: Value, [low, count]: [Value; 2]) -> Value {
        self.code
            .call(|all, low, count| (bits(all).unbounded_shr(low as u32) & mask(count)).into(), [integer, low, count])
    }

    /// The integer with those bits replaced by the lowest of `value`.
    pub fn with_bits(&self, integer: Value, [low, count]: [Value; 2], value: Value) -> Value {
        let xor = |a, b| self.bitwise("^", Term::integer(a), Term::integer(b));
        let placed = |part, low, count| (bits(part) & mask(count)).unbounded_shl(low as u32).into();
        xor(integer, self.code.call(placed, [xor(self.bits_of(integer, [low, count]), value), low, count]))
    }

    /// `$clog2`: the bits that are needed to number so many things.
    pub fn address_bits(&self, count: Term) -> Value {
        let helper = |count, _, _| (u32::BITS - (bits(count) as u32).saturating_sub(1).leading_zeros()).into();
        self.code.call(helper, [self.converted(count, Value::ONE), Value::ZERO, Value::ZERO])
    }
}
