use memspice_netlist::circuit::{Kind, LocalInput, Source, Value, Wave};
use memspice_netlist::formula::Op;
use memspice_netlist::{Circuit, Deck, Dialect, Elaborated, Output, ReadOptions, Variant};

pub fn read(body: &str, dialect: impl Into<Option<Dialect>>) -> Deck {
    let options = ReadOptions { dialect: dialect.into(), ..ReadOptions::default() };
    Deck::from_text("deck.cir", &format!("title\n{body}\n"), &options).unwrap_or_else(|error| panic!("{error}"))
}

pub fn run(deck: &Deck, variant: &Variant) -> Elaborated {
    deck.elaborate(variant).unwrap_or_else(|error| panic!("{}", deck.render(&error)))
}

pub fn elaborate(body: &str) -> Elaborated {
    run(&read(body, None), &Variant::default())
}

pub fn flat(body: &str) -> Circuit {
    (*elaborate(body).circuit).clone()
}

pub fn flat_in(dialect: Dialect, body: &str) -> Circuit {
    (*run(&read(body, dialect), &Variant::default()).circuit).clone()
}

/// All that a user would be told of a deck.
pub fn messages(text: &str, options: &ReadOptions, variant: &Variant) -> String {
    let deck = match Deck::from_text("deck.cir", text, options) {
        Ok(deck) => deck,
        Err(error) => return error.to_string(),
    };
    let own = deck.elaborate(variant).map_or_else(|error| vec![error], |run| run.warnings);
    deck.warnings().iter().chain(&own).map(|message| deck.render(message)).collect::<Vec<_>>().join("\n")
}

pub fn index(circuit: &Circuit, name: &str) -> usize {
    circuit.element_names.iter().position(|other| other == name).unwrap_or_else(|| panic!("no element {name}"))
}

pub fn kind(circuit: &Circuit, name: &str) -> Kind {
    circuit.elements[index(circuit, name)].kind
}

pub fn source<'c>(circuit: &'c Circuit, name: &str) -> &'c Source {
    match kind(circuit, name) {
        Kind::VoltageSource { source, .. } | Kind::CurrentSource { source, .. } => &circuit.sources[source as usize],
        other => panic!("{name} is {other:?}"),
    }
}

/// An element's one number.
pub fn value(circuit: &Circuit, name: &str) -> f64 {
    match kind(circuit, name) {
        Kind::Resistor { ohms: value, .. }
        | Kind::Capacitor { farads: value, .. }
        | Kind::Inductor { henries: value, .. }
        | Kind::Controlled { gain: value, .. } => value,
        _ => match source(circuit, name).wave {
            Wave::Constant(value) => value,
            ref other => panic!("{name} is {other:?}"),
        },
    }
}

pub fn nodes<'c>(circuit: &'c Circuit, name: &str) -> Vec<&'c str> {
    let nodes = match kind(circuit, name) {
        Kind::Device { terminals, .. } => terminals.of(&circuit.terminals).to_vec(),
        Kind::Resistor { nodes, .. }
        | Kind::Capacitor { nodes, .. }
        | Kind::VoltageSource { nodes, .. }
        | Kind::Behavioural { nodes, .. } => nodes.to_vec(),
        other => panic!("{name} is {other:?}"),
    };
    nodes.into_iter().map(|node| circuit.nodes.get(node)).collect()
}

pub fn settings<'c>(circuit: &'c Circuit, name: &str) -> Vec<(&'c str, f64)> {
    let Kind::Device { settings, .. } = kind(circuit, name) else { panic!("{name} has no model") };
    settings
        .of(&circuit.settings)
        .iter()
        .map(|&(key, value)| (circuit.setting_names[key as usize].as_str(), value))
        .collect()
}

pub fn parameter<'c>(circuit: &'c Circuit, name: &str, key: &str) -> &'c Value {
    let Kind::Device { model, .. } = kind(circuit, name) else { panic!("{name} has no model") };
    &circuit.models[model as usize].parameters.iter().rfind(|parameter| parameter.name == key).unwrap().value
}

pub fn number(circuit: &Circuit, name: &str, key: &str) -> f64 {
    let Value::Number(number) = parameter(circuit, name, key) else { panic!("{key} is a word") };
    *number
}

/// What a behavioural source drives, given node voltages and element currents by name.
pub fn drive(circuit: &Circuit, name: &str, time: f64, signals: &[(&str, f64)]) -> f64 {
    let Kind::Behavioural { usage, index, .. } = kind(circuit, name) else { panic!("{name} has no formula") };
    let usage = &circuit.behaviour_uses[usage as usize];
    let behaviour = &circuit.behaviours[usage.behaviour as usize];
    let mut formula = behaviour.formula.clone();
    formula.ops.truncate(behaviour.sources[index as usize].value as usize + 1);
    for op in &mut formula.ops {
        if let Op::Param(index) = *op {
            *op = Op::Const(usage.params[index as usize]);
        }
    }
    let signal = |name: &str| signals.iter().find(|signal| signal.0 == name).map_or(0.0, |signal| signal.1);
    let voltage = |local: u32| signal(circuit.nodes.get(usage.nodes[local as usize]));
    let input = |index: u32| match behaviour.inputs[index as usize] {
        LocalInput::Voltage([plus, minus]) => voltage(plus) - voltage(minus),
        LocalInput::Current(sensed) => signal(circuit.element_names.get(usage.sensed[sensed as usize])),
    };
    formula.evaluate(time, input, &mut Vec::new())
}

pub fn labels(outputs: &[Output]) -> Vec<String> {
    let label = |output: &Output| match output {
        Output::Trace(trace) => trace.label.clone(),
        Output::Pattern(signal, _) => signal.to_string(),
        Output::All => "all".to_owned(),
    };
    outputs.iter().map(label).collect()
}

#[track_caller]
pub fn assert_near(got: f64, expected: f64) {
    assert!((got - expected).abs() <= 1e-12 * expected.abs(), "{got} is not {expected}");
}
