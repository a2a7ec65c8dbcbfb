//! `.param`, `.func`, `.model` and `.subckt`.

use super::expression::{Extent, expression};
use super::token::*;
use super::tree::{ALWAYS, Argument, BIN_EDGES, Bin, Body, BodyId, Function, Key, Model, Role, Symbol, Tree, Value};
use super::value::*;
use crate::{Diagnostic, Span};

const SUBCIRCUIT_USAGE: &str = ".subckt name node ... [name=value ...]";

fn named<'a>(wanted: &str) -> impl Rule<'a, Text<'a>> {
    preceded(commas, identifier.required(wanted))
}

/// Keeps a rule's error, for a definition whose errors count only if it is used.
fn deferred<'a, T>(mut rule: impl Rule<'a, T>) -> impl Rule<'a, Result<T, Diagnostic>> {
    move |input: Text<'a>| match rule.parse(input) {
        // An error that may come of a `*` comment goes to the reader, which tries again without the comment.
        Err(nom::Err::Failure(Fault::Refusal(error))) if !may_be_comment(input, &error) => Ok((input, Err(*error))),
        result => result.map(|(rest, parsed)| (rest, Ok(parsed))),
    }
}

fn may_be_comment(input: Text, error: &Diagnostic) -> bool {
    let line = input.line;
    let failed_at = error.span.map_or(0, |span| span.start.saturating_sub(line.span.start) as usize);
    let is_model = line.code.starts_with(".model");
    if is_model {
        line.code.get(failed_at..).is_some_and(|rest| rest.starts_with('*') || rest.contains(" *"))
    } else {
        line.written.contains(" *")
    }
}

pub fn parameters(input: Text) -> Parsed<()> {
    let parameter = named("a parameter's name").flat_map(|name| {
        let head = (before("("), take_till(|c| c == ')'), char(')'), equals);
        let is_function = peek(alt((recognize(char('(')), recognize(head))));
        let lone = end.refused(move |_| {
            name.error(format!("`{}` has no value", name.original()))
                .remedy("write `name=value`, and a unit without a space, as in `100uA`")
        });
        alt((preceded(is_function, function_named(name)), lone, preceded((commas, opt(equals)), define(name))))
    });
    to_end(parameter).gives(()).parse(input.usage(".param name=value ..."))
}

fn define<'a>(name: Text<'a>) -> impl Rule<'a, ()> {
    value_of(name, Role::Definition)
        .does(move |Argument { key, value }| name.scope().parameters.define(key, name.branch(), (value, name.span())))
}

pub fn function(input: Text) -> Parsed<()> {
    let (rest, name) = named("a function's name").parse(input.usage(".func name(argument, ...) {expression}"))?;
    let (rest, result) = deferred((function_named(name), finish)).parse(rest)?;
    if let Err(error) = result {
        let symbol = name.symbol();
        input.scope().functions.insert(symbol, Function { parameters: Vec::new(), value: Err(error) });
    }
    Ok((rest, ()))
}

fn function_named<'a>(name: Text<'a>) -> impl Rule<'a, ()> {
    let parameter = preceded((commas, not(eof), not(char(')'))), named("an argument's name")).map(Text::symbol);
    let head = terminated(opt(delimited(sign('('), many0(parameter), (commas, closing))), opt(equals));
    let body = move |input| expression(Role::FunctionBody, Key::Name(name.symbol()), Extent::Greedy).parse(input);
    (head, body).then(move |(parameters, body)| {
        let (symbol, mut scope, mut value) = (name.symbol(), name.scope(), Ok(body));
        if name.branch() != ALWAYS && scope.functions.contains_key(&symbol) {
            let error = name.error(format!("`.if` cannot choose between two functions named `{}`", name.text));
            value = Err(error.remedy("put the condition inside one function, as in `condition ? a : b`"));
        }
        scope.functions.insert(symbol, Function { parameters: parameters.unwrap_or_default(), value });
        Ok(())
    })
}

pub fn model(input: Text) -> Parsed<()> {
    let base =
        preceded((commas, lexed(nom::bytes::complete::tag("ako:"))), word.required("a model's name")).then(|word| {
            let (base, tree) = (word.symbol(), word.tree());
            let base = tree.lineage(word.body()).find_map(|body| tree.body(body).models.last(base));
            let base = base.map(|base| &tree.models[base as usize]).map(|base| (base.kind, base.parameters.clone()));
            base.ok_or_else(|| word.error(format!("no model `{}` is defined above this line", word.text)))
        });
    let (rest, (model, base)) =
        (name("a model's name"), opt(base)).parse(input.usage(".model name type (name=value ...)"))?;
    let (rest, kind) = opt(terminated(word, not(equals)).map(Text::symbol)).parse(commas(rest)?.0)?;
    let kind = kind.or(base.as_ref().map(|base| base.0)).ok_or_else(|| rest.expected("the model's type"))?;
    let (rest, own) = deferred(preceded(skip_params, to_end(terminated(model_parameter, skip_params)))).parse(rest)?;
    let parameters = base.map_or(Ok(Vec::new()), |base| base.1).and_then(|mut inherited| {
        let mut own = own?;
        inherited.retain(|(old, _)| own.iter().all(|(new, _)| new.key != old.key));
        own.splice(0..0, inherited);
        Ok(own)
    });
    let (mut tree, (body, branch), span) = (input.tree(), input.line.place.get(), input.line.span);
    let (index, body) = (tree.models.len() as u32, body as usize);
    tree.models.push(Model { name: model, kind, parameters, span });
    let earlier = tree.bodies[body].models.find(model, |other| other == branch);
    let earlier_span = earlier.map(|earlier| tree.models[earlier as usize].span);
    if tree.replaces("model", model, earlier_span, span) {
        tree.bodies[body].models.define(model, branch, index);
        if let Some((family, edges)) = tree.bin_of(index) {
            let bins = tree.bodies[body].bins.entry(family).or_default();
            earlier.into_iter().for_each(|replaced| bins.retain(|bin| bin.model != replaced));
            bins.push(Bin { family, model: index, branch, edges });
        }
    }
    Ok((rest, ()))
}

fn model_parameter(input: Text) -> Parsed<(Argument, Span)> {
    let (rest, name) = named("a parameter's name").parse(input)?;
    let (rest, given) = opt(preceded(alt((equals, at_number)), number_or_text(name))).parse(rest)?;
    let argument = given.unwrap_or_else(|| Argument { key: name.symbol(), value: Value::Number(1.0) });
    Ok((rest, (argument, input.up_to(rest).span())))
}

impl Tree {
    /// The family and the edges of a model that is named `family.suffix`, if it is a bin.
    fn bin_of(&mut self, model: u32) -> Option<(Symbol, [Option<Value>; 4])> {
        let written = &self.models[model as usize];
        let family = self.name(written.name).rsplit_once('.')?.0.to_owned();
        let parameters = written.parameters.as_deref().unwrap_or_default();
        let edges = BIN_EDGES.map(|key| {
            let key = self.symbols.find(key)?;
            parameters.iter().rfind(|(given, _)| given.key == key).map(|(given, _)| given.value)
        });
        (edges.iter().any(Option::is_some) || written.parameters.is_err())
            .then(|| (self.symbols.intern(&family), edges))
    }

    /// Whether the statement at `span` takes the place of an `earlier` one that defines the same name.
    fn replaces(&mut self, what: &str, name: Symbol, earlier: Option<Span>, span: Span) -> bool {
        let Some(earlier) = earlier.filter(|_| self.alteration.begun == 0) else { return true };
        let last_wins = self.reading.rules.last_definition_wins;
        if earlier != span && self.warnings.len() < 10 {
            let message = format!(
                "the {what} `{}` is already defined at {}; the {} definition is used",
                self.name(name),
                self.sources.place(earlier),
                if last_wins { "last" } else { "first" }
            );
            self.warn(Diagnostic::warning(message).at(span).remedy("remove or rename one of them"));
        }
        last_wins
    }
}

/// Adds the body that a `.subckt` line names.
pub fn open_subcircuit(input: Text) -> Parsed<BodyId> {
    let (rest, name) = preceded(word, name("a subcircuit's name")).parse(input.usage(SUBCIRCUIT_USAGE))?;
    let (mut tree, (parent, branch), span) = (input.tree(), input.line.place.get(), input.line.span);
    let id = tree.bodies.len() as BodyId;
    tree.bodies.push(Body::new(name, span, Some(parent)));
    let earlier = tree.body(parent).subcircuits.find(name, |other| other == branch).map(|body| tree.body(body).span);
    if tree.replaces("subcircuit", name, earlier, span) {
        tree.bodies[parent as usize].subcircuits.define(name, branch, id);
    }
    Ok((rest, id))
}

/// The ports and parameters of a `.subckt` line, read within its body.
pub fn subcircuit_head(input: Text) -> Parsed<()> {
    input.scope().ports.clear();
    let mut highest = 0;
    let port = node_word.then(|word| {
        let port = local(word);
        if port != 0 && port <= highest {
            return Err(word.error(format!("the port `{}` is named twice", word.text)).remedy("rename one of them"));
        }
        highest = highest.max(port);
        word.scope().ports.push(port);
        Ok(())
    });
    let default = terminated(named("a parameter's name"), equals.required("`=`")).flat_map(define);
    (word, word, many0(port), skip_params, to_end((default, skip_params)))
        .gives(())
        .parse(input.usage(SUBCIRCUIT_USAGE))
}
