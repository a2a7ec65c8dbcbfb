//! The lines of elements that have a model.

use super::flatten::{Done, Flattener, Target};
use crate::circuit::{Kind, Run};
use crate::syntax::tree::{ElementLine, Local, Symbol};

impl Flattener<'_, '_> {
    pub fn device(
        &mut self,
        card: &ElementLine,
        letter: u8,
        target: Symbol,
        nodes: &[Local],
        arguments: Run,
        sensed: Option<Symbol>,
    ) -> Done {
        let mut model = self.model_card(card, letter, target, arguments)?;
        let terminals = Run { start: self.circuit.terminals.len() as u32, len: nodes.len() as u32 };
        for &local in nodes {
            let node = self.connect(local);
            self.circuit.terminals.push(node);
        }
        let (start, depth) = (self.circuit.settings.len(), self.scope.depth());
        let (mut copies, declares_m) = (1.0, self.declaring_m.contains(&self.circuit.models[model as usize].kind));
        for argument in arguments.of(&self.tree.arguments) {
            if let Some(word) =
                self.scope.word(depth, argument.value).filter(|_| takes_words(letter, self.tree.name(argument.key)))
            {
                model = self.card_with_word(model, argument.key, word, card.span);
                continue;
            }
            let key = self.tree.name(argument.key);
            // A spread that is overridden must not be reported as drawn. The new value is set below.
            if !self.changes.is_empty() && self.changed(&[key]).is_some() {
                continue;
            }
            let (value, traits) = self.scope.traced(depth, argument.value)?;
            if key == "m" && !declares_m {
                copies = value;
            } else {
                let index = self.set(start, key, value);
                if traits.drawn && self.circuit.drawn_settings.last().is_none_or(|&last| last < index) {
                    self.circuit.drawn_settings.push(index);
                }
            }
        }
        for change in self.changes {
            let key = change.key_for(&self.scope.path, self.scope.site.element).filter(|key| !key.is_empty());
            match key.and_then(|key| Some((key, change.take_number()?))) {
                Some(("m", value)) if !declares_m => copies = value,
                Some((key, value)) => drop(self.set(start, key, value)),
                None => {}
            }
        }
        if letter == b'm' {
            self.size_channel(start);
        }
        let settings = Run { start: start as u32, len: (self.circuit.settings.len() - start) as u32 };
        let multiplier = self.copies(card, copies)? * self.scope.multiplier();
        let element = self.add(card, Kind::Device { model, terminals, settings, sensed: None, multiplier });
        if let Some(sensed) = sensed {
            self.refer(sensed, Target::Element(element, 0), card.span);
        }
        Ok(())
    }

    fn setting_name(&mut self, key: &str) -> u32 {
        let names = &mut self.circuit.setting_names;
        let id = self.setting_names.intern(key);
        if id as usize == names.len() {
            names.push(key.to_owned());
        }
        id
    }

    /// Sets a value among the settings from `start` on, and returns its index.
    fn set(&mut self, start: usize, key: &str, value: f64) -> u32 {
        let name = self.setting_name(key);
        let settings = &mut self.circuit.settings;
        let index =
            settings[start..].iter().position(|setting| setting.0 == name).map_or(settings.len(), |at| start + at);
        settings.resize(settings.len().max(index + 1), (name, value));
        settings[index].1 = value;
        index as u32
    }

    /// Applies `.option scale`, `defl` and `defw`.
    fn size_channel(&mut self, start: usize) {
        for (key, default) in ["l", "w"].into_iter().zip(self.options.channel) {
            let Some(default) = default else { continue };
            let name = self.setting_name(key);
            if self.circuit.settings[start..].iter().all(|setting| setting.0 != name) {
                self.circuit.settings.push((name, default));
            }
        }
        let scale = self.options.solver.scale;
        if scale != 1.0 {
            for (name, value) in &mut self.circuit.settings[start..] {
                match self.circuit.setting_names[*name as usize].as_str() {
                    "l" | "w" | "pd" | "ps" | "sa" | "sb" | "sd" | "sc" => *value *= scale,
                    "ad" | "as" => *value *= scale * scale,
                    _ => {}
                }
            }
        }
    }
}

fn takes_words(letter: u8, key: &str) -> bool {
    matches!(letter, b'n' | b'x' | b'y') && key != "m"
}
