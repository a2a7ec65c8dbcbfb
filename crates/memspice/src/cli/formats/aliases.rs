//! ngspice's names for our signals, under which saved graphs and scripts look for them.

use std::collections::HashSet;

use memspice_engine::Column;

/// What ngspice calls the currents into an element's terminals, by the element's letter.
fn terminal_currents(letter: char) -> &'static [&'static str] {
    match letter {
        'm' | 'j' => &["id", "ig", "is", "ib"],
        'q' => &["ic", "ib", "ie", "is"],
        'd' => &["id"],
        'i' => &["current"],
        // A source's current is a branch alone. An N device has neither, and arrays have many of those.
        'v' | 'n' | 'x' => &[],
        _ => &["i"],
    }
}

/// An element's letter, and its name with that letter in front if it lies in a subcircuit.
fn qualified(element: &str) -> Option<(char, String)> {
    if !element.chars().all(|c| !c.is_whitespace() && !"(),*/".contains(c)) {
        return None;
    }
    let inner = element.rsplit_once('.').filter(|_| element.starts_with('x')).map(|(_, inner)| inner);
    let letter = inner.unwrap_or(element).chars().next()?;
    Some((letter, if inner.is_some() { format!("{letter}.{element}") } else { element.into() }))
}

fn names_for(column: &Column) -> Option<Vec<String>> {
    if let Some(quantity) = column.name.strip_prefix('@') {
        let (element, parameter) = quantity.split_once('[').filter(|(_, rest)| rest.ends_with(']'))?;
        let name = format!("@{}[{parameter}", qualified(element)?.1);
        return Some(vec![match column.unit {
            "A" => format!("i({name})"),
            "V" => format!("v({name})"),
            _ => name,
        }]);
    }
    let (terminal, element) = column.name.strip_prefix('i')?.strip_suffix(')')?.split_once('(')?;
    let terminal = if terminal.is_empty() { 0 } else { terminal.parse::<usize>().ok()?.checked_sub(1)? };
    let (letter, element) = qualified(element)?;
    let branch = (terminal == 0 && "vlehb".contains(letter)).then(|| format!("i({element})"));
    let current = terminal_currents(letter).get(terminal).map(|current| format!("i(@{element}[{current}])"));
    Some(branch.into_iter().chain(current).collect())
}

/// The further names, each with the index of its column.
pub fn aliases(columns: &[Column]) -> Vec<(usize, String)> {
    let taken: HashSet<&str> = columns.iter().map(|column| column.name.as_str()).collect();
    let mut added = HashSet::new();
    let names = columns
        .iter()
        .enumerate()
        .flat_map(|(index, column)| names_for(column).into_iter().flatten().map(move |name| (index, name)));
    names.filter(|(_, name)| !taken.contains(name.as_str()) && added.insert(name.clone())).collect()
}
