//! The model or subcircuit of a cell or a selector: given inline, or found in a user's file.

use std::path::Path;

use memspice_netlist::decode;

use super::deck::Deck;
use super::{Card, Error, refusal};
use crate::wording::one_line;

fn is_plain(word: &str) -> bool {
    !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "_.+-".contains(c))
}

/// A word that cannot add anything else to a netlist, in lower case.
pub(super) fn plain(word: &str) -> Result<String, Error> {
    let message = || format!("`{}` is neither a name nor a number", one_line(word));
    is_plain(word).then(|| word.to_lowercase()).ok_or_else(|| refusal(message(), "use letters, digits and `_`"))
}

/// A model or a subcircuit, and the line that brings it into a netlist.
#[derive(Clone)]
pub(super) struct Definition {
    pub name: String,
    pub is_subcircuit: bool,
    line: String,
    /// A trial runs from the working folder, so it includes the file by its absolute path.
    trial_line: String,
    /// The parameters that its file defines for the whole netlist.
    globals: Vec<String>,
}

impl Definition {
    /// A `.model` called `cell`. `card` is its type and its parameters.
    pub fn model(card: &str) -> Self {
        let line = format!(".model cell {card}");
        Self { name: "cell".into(), is_subcircuit: false, trial_line: line.clone(), line, globals: Vec::new() }
    }

    pub fn subcircuit(name: &str, text: String) -> Self {
        Self { name: name.into(), is_subcircuit: true, line: text.clone(), trial_line: text, globals: Vec::new() }
    }

    /// `name_option` is the option by which the user chooses among several definitions.
    pub fn read(card: &Card, name_option: &str) -> Result<Self, Error> {
        let file = card.path.display();
        let unreadable =
            |error| refusal(format!("cannot read {file}: {error}"), "give a file with a .model or a .subckt");
        let text = decode(std::fs::read(&card.path).map_err(unreadable)?).to_lowercase();
        let (mut subcircuits, mut models, mut globals) = (Vec::new(), Vec::new(), Vec::new());
        let (mut depth, mut in_parameters) = (0, false);
        for line in
            text.lines().map(|line| line.split(';').next().unwrap_or("").trim()).filter(|line| !line.starts_with('*'))
        {
            let mut words = line.split(|c: char| c.is_whitespace() || c == '(').filter(|word| !word.is_empty());
            let (Some(first), second) = (words.next(), words.next().filter(|name| is_plain(name))) else { continue };
            in_parameters = depth == 0 && (first == ".param" || in_parameters && first.starts_with('+'));
            match first {
                ".subckt" if depth == 0 => subcircuits.extend(second),
                ".model" if depth == 0 => models.extend(second),
                _ if in_parameters => {
                    let assigned = line.rsplit('=').skip(1).filter_map(|before| before.split_whitespace().last());
                    globals.extend(assigned.map(|name| name.trim_start_matches('+').to_owned()));
                }
                _ => {}
            }
            depth += i32::from(first == ".subckt") - i32::from(first == ".ends");
        }
        let wanted = card.name.as_deref().map(str::to_lowercase);
        let candidates = if subcircuits.is_empty() { &models } else { &subcircuits };
        let all = || subcircuits.iter().chain(&models).copied();
        let name = match (wanted, candidates.as_slice()) {
            (_, []) => {
                return Err(refusal(format!("{file} defines nothing"), "give a file with a .model or a .subckt"));
            }
            (Some(wanted), _) if all().any(|name| name == wanted) => wanted,
            (None, [only]) => (*only).into(),
            _ => {
                let names = all().collect::<Vec<_>>().join(", ");
                return Err(refusal(format!("{file} defines {names}"), format!("choose one with {name_option}")));
            }
        };
        let include = |path: &Path| match path
            .to_str()
            .filter(|path| !path.contains(|c: char| c == '"' || c.is_control()))
        {
            Some(path) => Ok(format!(".include \"{path}\"")),
            None => Err(refusal(format!("a netlist cannot name {}", one_line(&file.to_string())), "rename the file")),
        };
        let trial_line = include(&card.path.canonicalize().map_err(unreadable)?)?;
        let line = include(&card.included_as)?;
        Ok(Self { is_subcircuit: subcircuits.contains(&name.as_str()), name, line, trial_line, globals })
    }

    pub fn write_for_trial(&self, deck: &mut Deck) {
        deck.line(&self.trial_line);
    }

    /// The deck's parameters must be declared by now, since one of the same name would change the definition.
    pub fn write(&self, deck: &mut Deck) -> Result<(), Error> {
        if let Some(name) = self.globals.iter().find(|name| deck.parameters.contains(name)) {
            let message = format!("the file of `{}` defines the parameter `{name}`, and so does the array", self.name);
            return Err(refusal(message, "rename it there, or move it into a subcircuit"));
        }
        deck.line(&self.line);
        Ok(())
    }
}
