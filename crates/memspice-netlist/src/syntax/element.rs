//! Element lines.

use super::controlled::{behavioural, controlled};
use super::expression::Extent;
use super::foreign::{code_model, xyce_device};
use super::number;
use super::source::source;
use super::token::*;
use super::tree::{Element, ElementKind, ElementLine, Form, Local, Passive, Probe, Role, Term, Value};
use super::value::*;
use crate::Diagnostic;
use crate::circuit::{Drives, Run};

pub fn element(input: Text) -> Parsed<()> {
    let (rest, mut name) = word.required("an element or a dot card").parse(input)?;
    let (letter, of) = (name.as_bytes()[0], |form| rest.usage(form));
    let (rest, form) = match letter {
        b'r' => passive(Passive::Resistor, of("Rname node node value [tc1=..] [m=..]")),
        b'c' => passive(Passive::Capacitor, of("Cname node node value [ic=..] [m=..]")),
        b'l' => passive(Passive::Inductor, of("Lname node node value [ic=..] [m=..]")),
        b'k' => coupling(of("Kname inductor inductor factor")),
        b'v' => source(
            Drives::Voltage,
            of("Vname node node [dc] value | pulse(..) | sin(..) | pwl(..) | exp(..) [icomp=..]"),
        ),
        b'i' => source(
            Drives::Current,
            of("Iname node node [dc] value | pulse(..) | sin(..) | pwl(..) | exp(..) [vcomp=..]"),
        ),
        b'b' => behavioural(of("Bname node node v=expression | i=expression")),
        b'e' => controlled(letter, of("Ename node node (node node gain | value={expression})")),
        b'g' => controlled(letter, of("Gname node node (node node gain | value={expression})")),
        b'f' => controlled(letter, of("Fname node node source gain")),
        b'h' => controlled(letter, of("Hname node node source gain")),
        b'd' => device(letter, [2, 2], &["area"], of("Dname anode cathode model [area]")),
        b'j' => device(letter, [3, 3], &["area"], of("Jname drain gate source model [area]")),
        b'm' => device(letter, [3, 4], &["l", "w"], of("Mname drain gate source bulk model [w=..] [l=..]")),
        // The fifth is VBIC's thermal node, which leaves the refusal to the model's level.
        b'q' => device(letter, [3, 5], &["area"], of("Qname collector base emitter [substrate] model [area]")),
        b's' => device(letter, [4, 4], &[], of("Sname node node node node model [on|off]")),
        b'w' => current_switch(of("Wname node node source model [on|off]")),
        b'n' => instance(letter, of("Nname node node model [name=value ...]")),
        b'x' => instance(letter, of("Xname node ... subcircuit [name=value ...]")),
        b'a' => code_model(name, rest),
        b'y' if name.len() > 1 => xyce_device(name, rest).map(|(rest, (words, form))| {
            name = words;
            (rest, form)
        }),
        _ => Err(unsupported_element(name).into()),
    }?;
    let name_length = u16::try_from(name.len()).map_err(|_| name.error("this name is too long"))?;
    input.scope().cards.push(ElementLine { span: input.line.span, name_length, branch: input.branch(), form });
    Ok((rest, ()))
}

pub fn other(input: Text, nodes: [Local; 2], kind: ElementKind, arguments: Run) -> Form {
    let mut tree = input.tree();
    tree.elements.push(Element { nodes, kind, arguments });
    Form::Other((tree.elements.len() - 1) as u32)
}

fn passive<'a>(passive: Passive, input: Text<'a>) -> Parsed<'a, Form> {
    let own_keys: &[&str] = match passive {
        Passive::Resistor => &["r", "res", "resistance", "value"],
        Passive::Capacitor => &["c", "cap", "capacitance", "value", "q"],
        Passive::Inductor => &["l", "ind", "inductance", "value", "flux"],
    };
    let value_or_model = || {
        let is_value = (commas, not(eof), not(key), not(char('*')).required("`name=value`"));
        opt(preceded(is_value, positional(Role::Behaviour, Extent::Word)))
    };
    let (rest, (nodes, first, second)) = (node_pair, value_or_model(), value_or_model()).parse(input)?;
    if let (Some(Value::Number(value)), None, true) = (first, second, end.matches(rest)) {
        return Ok((rest, Form::Plain { passive, nodes, value }));
    }
    let (mut value, mut stored) = (None, false);
    let own_value = |input: Text<'a>| {
        let ((rest, name), first_term) = (key_among(own_keys).parse(input)?, input.tree().terms.len());
        let (rest, given) = value_of(name, Role::Behaviour).parse(rest)?;
        (value, stored) = (Some(given.value), matches!(name.text, "q" | "flux"));
        if stored {
            bind_x(input, first_term, passive, nodes);
        }
        Ok((rest, ()))
    };
    let (rest, arguments) = pooled(to_end(alt((own_value, argument(Role::Constant))))).parse(rest)?;
    if value.is_none() && first.is_none() {
        return Err(rest.expected("a value").into());
    }
    Ok((rest, other(input, nodes, ElementKind::Passive { passive, value, stored, words: [first, second] }, arguments)))
}

/// In a charge or a flux, `x` is the element's own voltage or current.
fn bind_x(input: Text, first_term: usize, passive: Passive, nodes: [Local; 2]) {
    let own = match passive {
        Passive::Inductor => Probe::Current(input.intern(input.line.code.split(' ').next().unwrap_or("")), 0),
        _ => input.tree().voltage_between(input.body(), nodes),
    };
    let x = Term::Name(input.intern("x"));
    input.tree().terms[first_term..].iter_mut().filter(|term| **term == x).for_each(|term| *term = Term::Probe(own));
}

fn add_terminal(word: Text) {
    let node = local(word);
    word.tree().terminals.push(node);
}

fn terminals_since(start: usize, input: Text) -> Run {
    Run { start: start as u32, len: (input.tree().terminals.len() - start) as u32 }
}

/// X and N: any number of nodes, then the name of a subcircuit or model.
pub fn instance<'a>(letter: u8, input: Text<'a>) -> Parsed<'a, Form> {
    let start = input.tree().terminals.len();
    let (rest, first) = node_word.required("a node").parse(input)?;
    let shift = |node: Text, next| {
        // Netlists extracted from a layout put a slash before the subcircuit's name.
        if node.text != "/" {
            add_terminal(node);
        }
        next
    };
    let (mut rest, mut last) = fold_many0(node_word, || first, shift).parse(rest)?;
    if let Some((parameters, name)) = (letter == b'x').then(|| name_after_parameters(rest)).flatten() {
        (rest, last) = (parameters, shift(last, name));
    }
    let (terminals, target) = (terminals_since(start, input), last.symbol());
    let role = if letter == b'x' { Role::Argument } else { Role::Constant };
    let (rest, arguments) = preceded(skip_params, arguments(role)).parse(rest)?;
    let mut tree = input.tree();
    tree.multiplies |= letter == b'x' && tree.argument(arguments, "m").is_some();
    Ok((rest, Form::Instance { letter, target, terminals, arguments }))
}

/// Cuts off a subcircuit's name that ends the line, as in `X1 a b w={w} name`.
fn name_after_parameters(input: Text) -> Option<(Text, Text)> {
    let (before, name) = input.text.trim_end_matches(' ').rsplit_once(' ')?;
    let is_name = (identifier, eof).matches(input.with(name)) && !["on", "off", "noiseless"].contains(&name);
    let follows_value = before.trim_end_matches(' ').ends_with(['}', '\'']) && !before.contains(" *");
    (is_name && follows_value).then(|| (input.with(before), input.with(name)))
}

/// D, J, M, Q and S: nodes, a model, and perhaps numbers that stand for the keys `unnamed`.
fn device<'a>(letter: u8, [fewest, most]: [usize; 2], unnamed: &[&str], input: Text<'a>) -> Parsed<'a, Form> {
    let start = input.tree().terminals.len();
    let terminal = node_word.required("a node").map(add_terminal);
    let (rest, (_, first)) =
        (nom::multi::count(terminal, fewest), node_word.required("a model's name")).parse(input)?;
    // `2n2222` is a name, although it could be read as 2.2222 nano.
    let is_area = |word: &str| matches!(number::signed(word), Ok(("", _))) && !word.trim_end_matches('n').contains('n');
    let model = delimited(separators, verify(word, |word: &Text| !is_area(word) && word.text != "off"), not(equals));
    let shift = |node: Text, next| {
        add_terminal(node.with(node.text.trim_matches(['[', ']'])));
        next
    };
    let (rest, model) = nom::multi::fold_many_m_n(0, most - fewest, model, || first, shift).parse(rest)?;
    if letter == b'm' && terminals_since(start, input).len == 3 {
        // Without a bulk node, the bulk is the source.
        input.tree().terminals.extend_from_within(start + 2..);
    }
    let (terminals, target) = (terminals_since(start, input), model.symbol());
    let arguments = pooled((separators, unnamed_arguments(unnamed), arguments(Role::Constant)));
    arguments.map(|arguments| Form::Instance { letter, target, terminals, arguments }).parse(rest)
}

fn current_switch(input: Text) -> Parsed<Form> {
    let (rest, (nodes, sensed, model, arguments)) =
        (node_pair, element_name, name("a model's name"), arguments(Role::Constant)).parse(input)?;
    Ok((rest, other(input, nodes, ElementKind::CurrentSwitch { sensed, model }, arguments)))
}

fn coupling(input: Text) -> Parsed<Form> {
    let is_inductor = peek((commas, before("l"), word, not(equals), not((spaces, eof))));
    let (rest, (first, second, more, factor)) =
        (element_name, element_name, many0(preceded(is_inductor, element_name)), delimited(opt(key), value, finish))
            .parse(input)?;
    let inductors = [vec![first, second], more].concat();
    Ok((rest, other(input, [0; 2], ElementKind::Coupling { inductors, factor }, Run::default())))
}

pub fn unsupported_element(name: Text) -> Diagnostic {
    let written = name.original();
    let unsupported = |what: &str, remedy: &str| name.error(format!("{what} not supported")).remedy(remedy);
    let built_in = "use an N line with a built-in model (`memspice models`), a B source, or Verilog-A (`.hdl`)";
    let is_prose = !name.line.written.contains(|c: char| c.is_ascii_digit() || c == '=');
    match if is_prose { b' ' } else { name.as_bytes()[0] } {
        b'a' => unsupported("A elements (XSPICE code models and LTspice's special functions) are", built_in),
        b'z' => unsupported("MESFETs are", "load a Verilog-A model of the device with `.hdl`"),
        b't' | b'o' | b'u' | b'p' => {
            unsupported("transmission lines, ports and digital devices are", "write a line as a ladder of R, L and C")
        }
        b'+' => name.error("this line continues nothing").remedy("a deck's first line is its title"),
        _ => name
            .error(format!("`{written}` is neither an element nor a dot card"))
            .remedy("start a comment with `*`, and a continuation line with `+`"),
    }
}
