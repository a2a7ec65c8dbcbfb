//! Independent sources and their waveforms.

use super::parser::{Extent, Parsed, Parser};
use super::tree::{ElementKind, Form, Role, Shape, Source, Value, Wave};
use crate::circuit::Drives;
use crate::suggest::suggest;

const WAVES: [&str; 9] = ["pulse", "pu", "sin", "sine", "exp", "sffm", "pwl", "pl", "pwlz"];
const UNSUPPORTED_WAVES: [&str; 7] = ["trnoise", "trrandom", "am", "pat", "lfsr", "wavefile", "external"];
/// Words that end a list of values that has no parentheses.
const KEYWORDS: [&str; 2] = ["dc", "ac"];

impl Parser<'_, '_> {
    pub fn source(&mut self, drives: Drives) -> Parsed<Form> {
        let nodes = self.node_pair()?;
        if drives == Drives::Voltage
            && self.peek_word() == "pwlz"
            && self.rest.split([' ', ',', ')']).any(|word| word == "z")
        {
            return self.floating_source(nodes);
        }
        let limit_keys = Source::limit_keys(drives);
        let (mut source, start) = (Source::default(), self.tree.arguments.len());
        while !self.at_end() {
            let word = self.peek_word();
            if self.at_wave() {
                if source.wave.is_some() {
                    let remedy = "put two sources in series to add their waveforms";
                    return Err(self.error(word, "a source takes one waveform").remedy(remedy));
                }
                source.wave = Some(self.wave()?);
            } else if UNSUPPORTED_WAVES.contains(&word) && self.after(word).is_some() {
                let remedy = "use a B source with a function of `time`, or `pwl file=`";
                return Err(self.error(word, format!("`{word}` sources are not supported")).remedy(remedy));
            } else if self.keyword(&["dc", "tran"]).is_some() {
                self.eat(b'=');
                if !self.at_end() && !self.at_wave() && self.peek_word() != "ac" {
                    source.dc = Some(self.level()?);
                }
            } else if self.keyword(&["ac", "distof1", "distof2"]).is_some() {
                self.eat(b'=');
                self.values_while(2, Self::at_bare_value)?;
            } else if let Some(side) = limit_keys.iter().position(|key| *key == word) {
                self.consume(word);
                self.expect(b'=')?;
                source.limits[side] = Some(match self.at_wave() {
                    true => self.wave()?,
                    false => Wave::Shape(Shape::Constant, vec![self.value()?]),
                });
            } else if self.at_key() {
                self.argument(Role::Constant)?;
            } else {
                self.refuse_misspelt_wave()?;
                if source.dc.is_some() || source.wave.is_some() {
                    return Err(self.expected("a waveform or `name=value`"));
                }
                source.dc = Some(self.level()?);
            }
        }
        let arguments = self.arguments_from(start, Role::Constant)?;
        Ok(self.other(nodes, ElementKind::Source { drives, source: Box::new(source) }, arguments))
    }

    fn level(&mut self) -> Parsed<Value> {
        let key = self.next_position();
        self.value_as(Role::Behaviour, key, Extent::Word)
    }

    fn at_wave(&mut self) -> bool {
        let word = self.peek_word();
        WAVES.contains(&word) && self.after(word).is_some()
    }

    fn refuse_misspelt_wave(&mut self) -> Parsed<()> {
        let word = self.peek_word();
        let is_list = self.after(word) == Some(b'(') && self.rest.trim_end().contains(' ');
        match suggest(word, WAVES).filter(|_| is_list) {
            Some(wave) => Err(self
                .error(word, format!("there is no waveform `{word}`"))
                .remedy(format!("did you mean `{wave}`?"))),
            None => Ok(()),
        }
    }

    pub fn at_bare_value(&mut self) -> bool {
        let word = self.peek_word();
        let ends = self.at_end() || matches!(self.peek(), Some(b')' | b'*'));
        !ends && !self.at_key() && !KEYWORDS.contains(&word) && !UNSUPPORTED_WAVES.contains(&word) && !self.at_wave()
    }

    fn values_while(&mut self, most: usize, more: impl Fn(&mut Self) -> bool) -> Parsed<Vec<Value>> {
        let mut values = Vec::new();
        while values.len() < most && more(self) {
            values.push(self.value()?);
        }
        Ok(values)
    }

    fn wave(&mut self) -> Parsed<Wave> {
        let word = self.word("a waveform")?;
        self.eat(b'=');
        let outer = self.usage;
        let (shape, most);
        (shape, most, self.usage) = match word {
            "pl" => (None, 0, "pl(value time value time ...)"),
            "pwl" | "pwlz" => (None, 0, "pwl(time value time value ...) [r=time] [td=delay]"),
            "pulse" | "pu" => (Some(Shape::Pulse), 8, "pulse(low high delay rise fall width period cycles)"),
            "exp" => (Some(Shape::Exponential), 6, "exp(low high rise_delay rise_tau fall_delay fall_tau)"),
            "sffm" => (Some(Shape::Fm), 7, "sffm(offset amplitude carrier index signal)"),
            _ => (Some(Shape::Sine), 7, "sin(offset amplitude frequency delay damping phase cycles)"),
        };
        let wave = match shape {
            None => Wave::Pwl(self.pwl(word == "pl")?),
            Some(shape) => {
                let opened = self.eat(b'(');
                let is_inside = |parser: &mut Self| !parser.at_end() && parser.peek() != Some(b')');
                let values = self.values_while(most, if opened { is_inside } else { Self::at_bare_value })?;
                if values.len() < 2 {
                    return Err(self.expected("at least two values"));
                }
                // SPICE forgives a missing `)` at the end of the line.
                if opened && !self.at_end() {
                    self.expect(b')')?;
                }
                Wave::Shape(shape, values)
            }
        };
        self.usage = outer;
        Ok(wave)
    }
}
