//! Xyce's Y lines, the memristor of ngspice's XSPICE, and Xyce's names for a device's outputs.

use super::element::{instance, unsupported_element};
use super::expression::element_path;
use super::pwl_file::points_file;
use super::request::ModuleLine;
use super::token::*;
use super::tree::{Argument, Form, Key, Probe, Role, Term, Value};
use super::value::{arguments, local, node_word};
use crate::circuit::Run;
use crate::syntax::expression::registered;

fn two_terminal<'a>(letter: u8, nodes: [Text<'a>; 2], model: Text<'a>, input: Text<'a>) -> Parsed<'a, Form> {
    let (nodes, target) = (nodes.map(local), model.symbol());
    let terminals = Run { start: input.tree().terminals.len() as u32, len: 2 };
    input.tree().terminals.extend(nodes);
    arguments(Role::Constant).map(|arguments| Form::Instance { letter, target, terminals, arguments }).parse(input)
}

/// What follows `YMEMRISTOR`, or a `Y` with a module's name. The element is called `ymemristor!name`, as in Xyce, and the
/// text of both words is returned.
pub fn xyce_device<'a>(kind: Text<'a>, input: Text<'a>) -> Parsed<'a, (Text<'a>, Form)> {
    let is_memristor = kind.text == "ymemristor";
    let input = input.usage(match is_memristor {
        true => "YMEMRISTOR name node node model [name=value ...]",
        false => "Ymodule name node ... [model] [name=value ...]",
    });
    let (after_name, name) = word.required("the device's name").parse(input)?;
    input.intern(&format!("{}!{}", kind.text, name.text));
    let words = kind.with(&kind.line.code[kind.before().len()..after_name.before().len()]);
    if !is_memristor {
        return module_line(kind, after_name).map(|(rest, form)| (rest, (words, form)));
    }
    let node = || node_word.required("a node");
    let (rest, (plus, minus, model)) = (node(), node(), node_word.required("a model's name")).parse(after_name)?;
    two_terminal(b'y', [plus, minus], model, rest).map(|(rest, form)| (rest, (words, form)))
}

/// As an N line. Whether its last word is a model or a node is settled once the whole deck is read.
fn module_line<'a>(kind: Text<'a>, input: Text<'a>) -> Parsed<'a, Form> {
    let (rest, form) = instance(b'y', input)?;
    let (module, card) = (input.intern(&kind.text[1..]), input.scope().cards.len());
    input.tree().requests.module_lines.push(ModuleLine { module, body: input.body(), card });
    Ok((rest, form))
}

/// An A line with one port and a model, which only a `memristor` may be.
pub fn code_model<'a>(name: Text<'a>, input: Text<'a>) -> Parsed<'a, Form> {
    let node = || verify(node_word, |word: &Text| !word.contains(['%', '[', ']']));
    match (opt(keyword(&["%gd"])), node(), node(), node(), (separators, eof)).parse(input) {
        Ok((rest, (_, plus, minus, model, _))) if input.line.written.contains(|c: char| c.is_ascii_digit()) => {
            two_terminal(b'a', [plus, minus], model, rest)
        }
        _ => Err(unsupported_element(name).into()),
    }
}

/// The value of a card's parameter that names a file of two columns.
pub fn table_file<'a>(name: Text<'a>) -> impl Rule<'a, Argument> {
    let file = consumed(|input| points_file("x and the window's value, such as `0.5, 0.63`", input));
    let keep = file.does(move |(text, points)| {
        // Files of the same name may lie beside different includes.
        let symbol = name.intern(&format!("{} at {:?}", text.original(), text.span()));
        name.tree().data_files.insert(symbol, points);
        name.emit([Term::Text(symbol)]);
    });
    let key = name.symbol();
    registered(Role::Constant, Key::Name(key), keep).map(move |id| Argument { key, value: Value::Expression(id) })
}

/// The inside of Xyce's `n(..)`: a node, `device_node` or `device:output`.
pub fn internal_variable(word: Text) -> Probe {
    let device_ends = match word.find('!') {
        Some(mark) => word.rfind(':').or(word.rfind('_')).filter(|&end| end > mark).or(word.rfind('_')),
        None => word.rfind(':').filter(|&end| !word[..end].rsplit(':').next().is_some_and(|own| own.starts_with('x'))),
    };
    match device_ends {
        Some(end) => Probe::Quantity(word.intern(&element_path(&word[..end])), word.intern(&word[end + 1..])),
        None => Probe::Voltage(word.intern(&word.replace(':', ".")), None),
    }
}
