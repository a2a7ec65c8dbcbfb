//! Translates code into a cranelift function that loops over pairs of devices, one in each lane.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64X2, I32, I64, I64X2};
use cranelift_codegen::ir::{
    self as clif, AbiParam, Block, BlockArg, Endianness, Function, InstBuilder, MemFlagsData, Signature, StackSlotData,
    StackSlotKind,
};
use cranelift_codegen::isa::TargetFrontendConfig;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use foldhash::HashMap;
use memspice_devices::delay::DelayLine;
use memspice_devices::kernel::Pack;

use super::elementary::{Arithmetic, fused};
use super::interpret::apply_among;
use super::machine::{Frame, SPACES};
use super::{Strides, Target};
use crate::ir::graph::{Graph, Node, Op, Space};
use crate::ir::{Binary, Unary, Value};
use crate::passes::rewrite::Code;

const PACK: usize = size_of::<Pack>();
const PAIR: usize = size_of::<[f64; 2]>();

/// The tables that the function reads.
#[derive(Default)]
pub(super) struct Pool {
    pub numbers: Vec<[u64; 2]>,
    /// The operations that it leaves to [`call_host`].
    pub calls: Vec<Op>,
}

extern "C" fn call_host(op: &Op, operands: &mut [[f64; 2]; 4], lines: &&[DelayLine]) {
    operands[0] = [0, 1].map(|lane| apply_among(lines, *op, operands.map(|pair| pair[lane])));
}

/// A computed value. Truth stays a mask of all ones or all zeros until a number is needed.
#[derive(Clone, Copy)]
enum Held {
    Number(clif::Value),
    Mask(clif::Value),
}

struct Emitter<'a> {
    builder: FunctionBuilder<'a>,
    graph: &'a Graph,
    held: Vec<Option<Held>>,
    frame: clif::Value,
    clocks: clif::Value,
    numbers: clif::Value,
    /// By [`Space`]: the address of this pair's first column.
    rows: [clif::Value; 8],
    pool: Pool,
    pooled: HashMap<u64, usize>,
    /// The first blocks of the open loops.
    loops: Vec<Block>,
    host: (clif::SigRef, clif::StackSlot),
}

/// Arrays are aligned only as doubles are.
fn memory() -> MemFlagsData {
    MemFlagsData::new().with_notrap()
}

pub(super) fn emit(
    function: &mut Function,
    config: TargetFrontendConfig,
    code: &Code,
    targets: &[Target],
    strides: &Strides,
) -> Pool {
    let mut context = FunctionBuilderContext::new();
    let mut b = FunctionBuilder::new(function, &mut context);
    let [entry, body, done] = [(); 3].map(|()| b.create_block());
    b.append_block_params_for_function_params(entry);
    b.switch_to_block(entry);
    let [frame, first, end] = [0, 1, 2].map(|k| b.block_params(entry)[k]);
    let clocks = b.ins().load(I64, memory(), frame, offset_of!(Frame, clocks) as i32);
    let numbers = b.ins().load(I64, memory(), frame, offset_of!(Frame, numbers) as i32);
    let no_flags = b.ins().iconst(I32, 0);
    let (pair, mut flags) = (b.append_block_param(body, I64), b.append_block_param(body, I32));
    b.ins().jump(body, &[first.into(), no_flags.into()]);
    b.switch_to_block(body);
    let rows = rows(&mut b, frame, pair, strides);
    let mut signature = Signature::new(config.default_call_conv);
    signature.params.extend([AbiParam::new(I64); 3]);
    let operands = b.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, 4 * PAIR as u32, 4));
    let host = (b.import_signature(signature), operands);
    let (graph, held) = (&code.graph, vec![None; code.graph.nodes.len()]);
    let (pool, pooled, loops) = Default::default();
    let mut emitter = Emitter { builder: b, graph, held, frame, clocks, numbers, rows, pool, pooled, loops, host };

    // Storing each result as soon as it exists frees its register.
    let stores = code.roots.iter().copied().zip(targets.iter().copied());
    let (last, mut stores): (Vec<_>, Vec<_>) =
        stores.partition(|(_, target)| matches!(target, Target::Column(Space::Scratch, _)));
    stores.sort_by_key(|&(root, _)| root);
    let mut stores = stores.into_iter().peekable();
    for value in graph.values() {
        emitter.held[value.index()] = emitter.compute(value);
        let ready = emitter.loops.is_empty();
        while let Some((root, target)) = stores.next_if(|&(root, _)| ready && root <= value) {
            flags = emitter.store(root, target, flags);
        }
    }
    // The scratch is also read, so everything is loaded before anything is stored.
    for &(root, _) in last.iter().filter(|(root, _)| graph[*root].op.is_leaf()) {
        emitter.held[root.index()] = Some(Held::Number(emitter.number(root)));
    }
    for (root, target) in last {
        flags = emitter.store(root, target, flags);
    }

    let Emitter { builder: mut b, pool, .. } = emitter;
    let one = b.ins().iconst(I64, 1);
    let next = b.ins().iadd(pair, one);
    let more = b.ins().icmp(IntCC::UnsignedLessThan, next, end);
    b.ins().brif(more, body, &[next.into(), flags.into()], done, &[]);
    b.switch_to_block(done);
    b.ins().return_(&[flags]);
    b.seal_all_blocks();
    b.finalize(config);
    pool
}

fn rows(b: &mut FunctionBuilder<'_>, frame: clif::Value, pair: clif::Value, strides: &Strides) -> [clif::Value; 8] {
    let times = |b: &mut FunctionBuilder<'_>, x, factor: usize| {
        let factor = b.ins().iconst(I64, factor as i64);
        b.ins().imul(x, factor)
    };
    let one = b.ins().iconst(I64, 1);
    let (chunk, odd) = (b.ins().ushr(pair, one), b.ins().band(pair, one));
    let within = times(b, odd, PAIR);
    SPACES.map(|space| {
        let offset = if space == Space::Constants {
            let table = b.ins().load(I64, memory(), frame, offset_of!(Frame, constants_at) as i32);
            let entry = times(b, chunk, size_of::<u32>());
            let entry = b.ins().iadd(table, entry);
            let at = b.ins().uload32(memory(), entry, 0);
            times(b, at, PACK)
        } else {
            times(b, chunk, strides[space as usize] * PACK)
        };
        let array = b.ins().load(I64, memory(), frame, (offset_of!(Frame, arrays) + 8 * space as usize) as i32);
        let row = b.ins().iadd(array, offset);
        b.ins().iadd(row, within)
    })
}

impl Emitter<'_> {
    fn cast(&mut self, to: clif::Type, x: clif::Value) -> clif::Value {
        self.builder.ins().bitcast(to, MemFlagsData::new().with_endianness(Endianness::Little), x)
    }

    fn pooled(&mut self, kind: clif::Type, bits: u64) -> clif::Value {
        let at = *self.pooled.entry(bits).or_insert_with(|| {
            self.pool.numbers.push([bits; 2]);
            self.pool.numbers.len() - 1
        });
        self.builder.ins().load(kind, memory(), self.numbers, (at * PAIR) as i32)
    }

    fn column(&mut self, space: Space, column: u32) -> clif::Value {
        self.builder.ins().load(F64X2, memory(), self.rows[space as usize], (column as usize * PACK) as i32)
    }

    /// Leaves are loaded anew at each use, so that they take no register.
    fn number(&mut self, value: Value) -> clif::Value {
        match (self.held[value.index()], self.graph[value].op) {
            (Some(Held::Number(number)), _) => number,
            (Some(Held::Mask(mask)), _) => {
                let one = self.pooled(I64X2, 1f64.to_bits());
                let bits = self.builder.ins().band(mask, one);
                self.cast(F64X2, bits)
            }
            (None, Op::Const(bits)) => self.pooled(F64X2, bits),
            (None, Op::Load(space, column)) => self.column(space, column),
            (None, Op::Clock(clock)) => {
                self.builder.ins().load(F64X2, memory(), self.clocks, (clock as usize * PAIR) as i32)
            }
            (None, _) => self.constant(f64::NAN),
        }
    }

    fn mask(&mut self, value: Value) -> clif::Value {
        if let Some(Held::Mask(mask)) = self.held[value.index()] {
            return mask;
        }
        self.compare(FloatCC::NotEqual, value, Value::ZERO)
    }

    fn compare(&mut self, condition: FloatCC, a: Value, b: Value) -> clif::Value {
        let (a, b) = (self.number(a), self.number(b));
        self.builder.ins().fcmp(condition, a, b)
    }

    fn blend(&mut self, mask: clif::Value, then: clif::Value, otherwise: clif::Value) -> clif::Value {
        let mask = self.cast(F64X2, mask);
        self.builder.ins().bitselect(mask, then, otherwise)
    }

    fn store(&mut self, root: Value, target: Target, flags: clif::Value) -> clif::Value {
        match target {
            Target::Column(space, column) => {
                let number = self.number(root);
                self.builder.ins().store(memory(), number, self.rows[space as usize], (column * PACK) as i32);
                flags
            }
            Target::Flag(bits) => {
                let mask = self.mask(root);
                let any = self.builder.ins().vany_true(mask);
                let bits = self.builder.ins().iconst(I32, i64::from(bits));
                let raised = self.builder.ins().bor(flags, bits);
                self.builder.ins().select(any, raised, flags)
            }
        }
    }

    fn compute(&mut self, value: Value) -> Option<Held> {
        let node = self.graph[value];
        let [a, b, c, _] = node.args;
        Some(match node.op {
            op if op.is_leaf() => return None,
            Op::Begin(id) => {
                self.begin_loop(id);
                return None;
            }
            Op::Carried(..) => return self.held[value.index()],
            Op::End(id) => {
                self.end_loop(id);
                return None;
            }
            Op::Exit(id, k) => return self.held[self.graph.loops[id as usize].carries[k as usize].current.index()],
            Op::Unary(Unary::Not) => {
                let mask = self.mask(a);
                Held::Mask(self.builder.ins().bnot(mask))
            }
            Op::Binary(Binary::Less) => Held::Mask(self.compare(FloatCC::LessThan, a, b)),
            Op::Binary(Binary::LessEqual) => Held::Mask(self.compare(FloatCC::LessThanOrEqual, a, b)),
            Op::Binary(Binary::Equal) => Held::Mask(self.compare(FloatCC::Equal, a, b)),
            Op::Binary(Binary::NotEqual) => Held::Mask(self.compare(FloatCC::NotEqual, a, b)),
            Op::Binary(function @ (Binary::And | Binary::Or)) => {
                let (a, b) = (self.mask(a), self.mask(b));
                let ins = self.builder.ins();
                Held::Mask(if function == Binary::And { ins.band(a, b) } else { ins.bor(a, b) })
            }
            Op::Select => {
                let mask = self.mask(a);
                let (then, otherwise) = (self.number(b), self.number(c));
                Held::Number(self.blend(mask, then, otherwise))
            }
            Op::Put => Held::Number(self.only_if_any(node, b)),
            Op::Call(_) => Held::Number(self.only_if_any(node, Value::ZERO)),
            _ => Held::Number(self.arithmetic(node)),
        })
    }

    /// Skips a call whose condition holds in no lane, and whose result is then `otherwise`.
    fn only_if_any(&mut self, node: Node, otherwise: Value) -> clif::Value {
        let (mask, otherwise) = (self.mask(node.args[0]), self.number(otherwise));
        let (any, calling, after) =
            (self.builder.ins().vany_true(mask), self.builder.create_block(), self.builder.create_block());
        self.builder.ins().brif(any, calling, &[], after, &[otherwise.into()]);
        self.builder.switch_to_block(calling);
        let result = self.arithmetic(node);
        self.builder.ins().jump(after, &[result.into()]);
        self.builder.switch_to_block(after);
        self.builder.append_block_param(after, F64X2)
    }

    fn arithmetic(&mut self, node: Node) -> clif::Value {
        let operands: Vec<_> = node.operands().iter().map(|&operand| self.number(operand)).collect();
        match (node.op, operands.as_slice()) {
            (Op::Unary(Unary::Neg), &[x]) => {
                let sign = self.constant(-0.0);
                self.builder.ins().bxor(x, sign)
            }
            (Op::Unary(Unary::Abs), &[x]) => self.keep_bits(x, u64::MAX >> 1),
            (Op::Unary(Unary::Sqrt), &[x]) => self.builder.ins().sqrt(x),
            (Op::Unary(Unary::Exp), &[x]) => self.exp(x),
            (Op::Unary(Unary::Ln), &[x]) => self.ln(x),
            // Any processor that fuses can also round vectors.
            (Op::Unary(Unary::Floor), &[x]) if fused() => self.builder.ins().floor(x),
            (Op::Unary(Unary::Trunc), &[x]) if fused() => self.builder.ins().trunc(x),
            (Op::Wrapped(function @ (Binary::Add | Binary::Sub)), &[a, b]) if fused() => {
                let exact = if function == Binary::Add { self.add(a, b) } else { self.builder.ins().fsub(a, b) };
                let [per_turn, half, back] = [2f64.powi(-32), 0.5, -2f64.powi(32)].map(|number| self.constant(number));
                let turns = self.mul_add(exact, per_turn, half);
                let turns = self.builder.ins().floor(turns);
                self.mul_add(turns, back, exact)
            }
            (Op::ExpM1, &[x]) => self.exp_m1(x),
            (Op::FlipSign, &[a, b]) => {
                let sign = self.keep_bits(b, 1 << 63);
                self.builder.ins().bxor(a, sign)
            }
            (Op::Binary(Binary::Add), &[a, b]) => self.add(a, b),
            (Op::Binary(Binary::Sub), &[a, b]) => self.builder.ins().fsub(a, b),
            (Op::Binary(Binary::Mul), &[a, b]) => self.mul(a, b),
            (Op::Binary(Binary::Div), &[a, b]) => self.div(a, b),
            (Op::Binary(Binary::Min), &[a, b]) => self.if_less(b, a, b, a),
            (Op::Binary(Binary::Max), &[a, b]) => self.if_less(a, b, b, a),
            (op, operands) => self.call(op, operands),
        }
    }

    fn call(&mut self, op: Op, operands: &[clif::Value]) -> clif::Value {
        let (signature, slot) = self.host;
        let buffer = self.builder.ins().stack_addr(I64, slot, 0);
        for k in 0..4 {
            let operand = operands.get(k).copied().unwrap_or_else(|| self.constant(0.0));
            self.builder.ins().store(memory(), operand, buffer, (k * PAIR) as i32);
        }
        let b = &mut self.builder;
        let table = b.ins().load(I64, memory(), self.frame, offset_of!(Frame, calls) as i32);
        let offset = b.ins().iconst(I64, size_of_val(self.pool.calls.as_slice()) as i64);
        self.pool.calls.push(op);
        let (entry, callee) = (b.ins().iadd(table, offset), b.ins().iconst(I64, call_host as *const () as i64));
        let lines = b.ins().load(I64, memory(), self.frame, offset_of!(Frame, lines) as i32);
        b.ins().call_indirect(signature, callee, &[entry, buffer, lines]);
        b.ins().load(F64X2, memory(), buffer, 0)
    }

    fn begin_loop(&mut self, id: u32) {
        let head = self.builder.create_block();
        let carries = &self.graph.loops[id as usize].carries;
        let starts: Vec<BlockArg> = carries.iter().map(|carry| self.number(carry.start).into()).collect();
        for carry in carries {
            self.held[carry.current.index()] = Some(Held::Number(self.builder.append_block_param(head, F64X2)));
        }
        self.builder.ins().jump(head, &starts);
        self.builder.switch_to_block(head);
        self.loops.push(head);
    }

    /// A lane that has finished keeps its variables while the other goes on.
    fn end_loop(&mut self, id: u32) {
        let owner = &self.graph.loops[id as usize];
        let active = self.mask(owner.condition);
        let mut nexts: Vec<BlockArg> = Vec::new();
        for carry in &owner.carries {
            let (next, current) = (self.number(carry.next), self.number(carry.current));
            nexts.push(self.blend(active, next, current).into());
        }
        let Some(head) = self.loops.pop() else { return };
        let (any, after) = (self.builder.ins().vany_true(active), self.builder.create_block());
        self.builder.ins().brif(any, head, &nexts, after, &[]);
        self.builder.switch_to_block(after);
    }

    fn on_bits(&mut self, x: clif::Value, change: impl FnOnce(&mut Self, clif::Value) -> clif::Value) -> clif::Value {
        let bits = self.cast(I64X2, x);
        let bits = change(self, bits);
        self.cast(F64X2, bits)
    }
}

impl Arithmetic for Emitter<'_> {
    type Number = clif::Value;

    fn constant(&mut self, number: f64) -> clif::Value {
        self.pooled(F64X2, number.to_bits())
    }

    fn add(&mut self, a: clif::Value, b: clif::Value) -> clif::Value {
        self.builder.ins().fadd(a, b)
    }

    fn mul(&mut self, a: clif::Value, b: clif::Value) -> clif::Value {
        self.builder.ins().fmul(a, b)
    }

    fn div(&mut self, a: clif::Value, b: clif::Value) -> clif::Value {
        self.builder.ins().fdiv(a, b)
    }

    fn mul_add(&mut self, a: clif::Value, b: clif::Value, c: clif::Value) -> clif::Value {
        if fused() {
            return self.builder.ins().fma(a, b, c);
        }
        let product = self.mul(a, b);
        self.add(product, c)
    }

    fn if_less(&mut self, a: clif::Value, b: clif::Value, then: clif::Value, or: clif::Value) -> clif::Value {
        let mask = self.builder.ins().fcmp(FloatCC::LessThan, a, b);
        self.blend(mask, then, or)
    }

    fn add_bits(&mut self, a: clif::Value, bits: u64) -> clif::Value {
        let addend = self.pooled(I64X2, bits);
        self.on_bits(a, |this, a| this.builder.ins().iadd(a, addend))
    }

    fn keep_bits(&mut self, a: clif::Value, bits: u64) -> clif::Value {
        let mask = self.pooled(F64X2, bits);
        self.builder.ins().band(a, mask)
    }

    fn shift_up(&mut self, a: clif::Value) -> clif::Value {
        let places = self.builder.ins().iconst(I32, 52);
        self.on_bits(a, |this, a| this.builder.ins().ishl(a, places))
    }

    fn shift_down(&mut self, a: clif::Value) -> clif::Value {
        let places = self.builder.ins().iconst(I32, 52);
        self.on_bits(a, |this, a| this.builder.ins().ushr(a, places))
    }
}
