//! Dot cards that stand on their own, and the choice among them.

use super::analysis::{ac, dc, op, step, temperature, tran};
use super::definition::{function, model, parameters};
use super::expression::Extent;
use super::measure::measure;
use super::output::outputs;
use super::request::Placed;
use super::token::*;
use super::tree::{ALWAYS, Argument, Initial, Key, Role, TOP, Value};
use super::value::*;
use crate::Diagnostic;
use crate::suggest::did_you_mean;

const CARDS: [&str; 34] = [
    ".param", ".func", ".model", ".subckt", ".ends", ".include", ".lib", ".endl", ".global", ".options", ".temp",
    ".ic", ".nodeset", ".print", ".plot", ".probe", ".save", ".op", ".dc", ".ac", ".tran", ".measure", ".meas",
    ".step", ".data", ".enddata", ".if", ".else", ".endif", ".control", ".endc", ".hdl", ".alter", ".end",
];

/// Xyce's groups of options. Only `timeint`, `device` and `parser` hold any that memspice shares.
const PACKAGES: [&str; 12] = [
    "timeint",
    "device",
    "nonlin",
    "nonlin-tran",
    "nonlin-hb",
    "linsol",
    "output",
    "parser",
    "restart",
    "measure",
    "loca",
    "topology",
];

/// The refusal of an analysis that memspice does not have, by its name without the dot.
fn unsupported_analysis(name: &str) -> Option<Diagnostic> {
    let (what, remedy) = match name {
        "sp" | "lin" | "net" => ("network", "drive each port in turn in an `.ac` analysis"),
        "noise" => ("noise", "switch on a model's own noise (`noise=1`) in a `.tran` analysis"),
        "tf" | "sens" => ("small-signal DC", "take the slope from a `.dc` sweep, or from `.step`"),
        "pz" | "disto" | "hb" | "pss" | "stb" => ("frequency-domain", "use a `.tran` analysis"),
        _ => return None,
    };
    Some(Diagnostic::error(format!("{what} analysis (`{name}`) is not supported")).remedy(remedy))
}

pub fn directive(input: Text) -> Parsed<()> {
    let (rest, card) = word.required("a dot card").parse(input)?;
    match card.text {
        ".param" | ".params" | ".parameter" | ".parameters" | ".para" | ".global_param" => return parameters(rest),
        ".func" | ".function" => return function(rest),
        ".model" => return model(rest),
        ".ic" | ".dcvolt" => return initials(false, rest.usage(".ic v(node)=value ...")),
        ".nodeset" => return initials(true, rest.usage(".nodeset v(node)=value ...")),
        ".global" => {
            let (_, names) = terminated(many0(node_word.map(Text::symbol)), (separators, finish)).parse(rest)?;
            input.tree().globals.extend(names);
        }
        ".preprocess" if !rest.contains("replaceground") => return skip_rest(rest),
        ".preprocess" => {
            input.tree().reading.rules.gnd_is_ground |= rest.contains("true");
        }
        ".title" | ".width" | ".backanno" | ".prot" | ".protect" | ".unprot" | ".unprotect" | ".watch" => {}
        ".four" | ".fourier" | ".fft" | ".wave" | ".savebias" | ".biaschk" | ".result" | ".stim" => card.warn(
            format!("`{}` is not supported, and is skipped", card.text),
            "work from the saved waveforms, or use `.measure`",
        ),
        _ => return request(card, rest),
    }
    Ok((rest, ()))
}

/// The cards that concern the whole run, wherever they stand.
fn request<'a>(card: Text<'a>, input: Text<'a>) -> Parsed<'a, ()> {
    let is_nested = input.body() != TOP;
    if is_nested {
        input.line.place.set((TOP, ALWAYS));
    }
    match card.text {
        ".print" | ".plot" | ".probe" | ".save" | ".graph" | ".meas" | ".measure" if is_nested => {
            let remedy = "move it to the top level, and name signals as in `v(x1.node)`";
            Ok((input, card.warn(format!("`{}` inside a subcircuit is skipped", card.text), remedy)))
        }
        ".print" | ".plot" | ".probe" | ".save" | ".graph" | ".probe64" => outputs(card, input),
        ".meas" | ".measure" => measure(input),
        ".op" => op(input),
        ".dc" => dc(input),
        ".ac" => ac(input),
        ".tran" | ".tr" | ".tran/op" => tran(input),
        ".step" => step(input),
        ".temp" => temperature(input),
        ".option" | ".options" | ".opt" => options(input.usage(".options name=value ...")),
        ".csparam" => {
            let constant = key.flat_map(|name| value_of(name, Role::Constant)).map(|given| input.placed(given));
            terminated(many0(constant), finish).map(|all| input.tree().requests.constants.extend(all)).parse(input)
        }

        ".connect" => Err(card.error("`.connect` is not supported").remedy("join the nodes with a 0 V source"))?,
        name => Err(match unsupported_analysis(&name[1..]) {
            Some(error) => error.at(card.span()),
            None => {
                let remedy = did_you_mean(name, CARDS, "remove it, or make it a comment with `*`");
                card.error(format!("the card `{name}` is not known")).remedy(remedy)
            }
        })?,
    }
}

/// `v(node)=value`, `node=value` or `node value`.
fn initials<'a>(is_guess: bool, input: Text<'a>) -> Parsed<'a, ()> {
    let initial = |input: Text<'a>| {
        let refusal = |remedy: &'static str| move |word: Text| word.error("`.ic` takes voltages only").remedy(remedy);
        let state = "give a state's first value on the device's line, as in `N1 a b cell gap=1n`";
        let voltage = node_word.required("a node");
        let target = alt((
            terminated(keyword(&["i"]), before("(")).refused(refusal("put `ic=` on the inductor's line")),
            preceded(before("@"), word).refused(refusal(state)),
            delimited((keyword(&["v"]), sign('(')), voltage, (opt(keyword(&["0", "gnd"])), commas, closing)),
            word.required("`v(node)`"),
        ));
        let (rest, (target, assigned)) = (target, opt(equals)).parse(input)?;
        let (node, extent) = (local(target), if assigned.is_some() { Extent::Greedy } else { Extent::Word });
        let (rest, value) = value_as(Role::Constant, Key::Name(target.symbol()), extent).parse(rest)?;
        Ok((rest, Initial { node, value, is_guess, branch: input.branch(), span: input.up_to(rest).span() }))
    };
    to_end(initial).map(|all| input.scope().initials.extend(all)).parse(input)
}

fn options<'a>(input: Text<'a>) -> Parsed<'a, ()> {
    let (rest, package) = opt(terminated(keyword(&PACKAGES), not(equals))).parse(input)?;
    if package.is_some_and(|package| !["timeint", "device", "parser"].contains(&package.text)) {
        return Ok((rest, ()));
    }
    let option = |input: Text<'a>| {
        let (rest, name) = word.required("an option's name").parse(input)?;
        let has_value = alt((equals, at_number, verify(success(' '), |_| name.text == "method")));
        let (rest, given) = opt(preceded(has_value, number_or_text(name))).parse(rest)?;
        let item = given.unwrap_or(Argument { key: name.symbol(), value: Value::Number(1.0) });
        if package.is_none_or(|package| package.text == "device")
            || ["reltol", "method", "delmax", "temp", "tnom", "gmin", "scale"].contains(&name.text)
        {
            input.tree().requests.options.push(Placed { span: input.up_to(rest).span(), ..input.placed(item) });
        }
        Ok((rest, ()))
    };
    to_end(option).gives(()).parse(rest)
}
