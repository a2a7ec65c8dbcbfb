//! Independent sources and their waveforms.

use std::sync::Arc;

use super::number::whole_number;
use super::parser::{Extent, Parsed, Parser};
use super::tree::{ElementKind, Form, Pwl, PwlItem, Role, Shape, Source, Value, Wave};
use crate::circuit::Drives;
use crate::limits::exceeded;
use crate::suggest::suggest;
use crate::{Diagnostic, Span};

const WAVES: [&str; 7] = ["pulse", "pu", "sin", "sine", "exp", "sffm", "pwl"];
const UNSUPPORTED_WAVES: [&str; 7] = ["trnoise", "trrandom", "am", "pat", "lfsr", "wavefile", "external"];
/// Words that end a list of values that has no parentheses.
const KEYWORDS: [&str; 6] = ["dc", "ac", "r", "td", "repeat", "endrepeat"];

impl Parser<'_, '_> {
    pub fn source(&mut self, drives: Drives) -> Parsed<Form> {
        let nodes = self.node_pair()?;
        let limit_keys = if drives == Drives::Voltage { ["icomp", "icompn"] } else { ["vcomp", "vcompn"] };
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
            } else if source.dc.is_none() && source.wave.is_none() && !self.at_misspelt_wave()? {
                source.dc = Some(self.level()?);
            } else {
                self.at_misspelt_wave()?;
                return Err(self.expected("a waveform or `name=value`"));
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

    fn at_misspelt_wave(&mut self) -> Parsed<bool> {
        let word = self.peek_word();
        let is_list = self.after(word) == Some(b'(') && self.rest.trim_end().contains(' ');
        match suggest(word, WAVES).filter(|_| is_list) {
            Some(wave) => Err(self
                .error(word, format!("there is no waveform `{word}`"))
                .remedy(format!("did you mean `{wave}`?"))),
            None => Ok(false),
        }
    }

    fn at_bare_value(&mut self) -> bool {
        let word = self.peek_word();
        let ends = self.at_end() || matches!(self.peek(), Some(b')' | b'*'));
        !ends && !self.at_key() && !KEYWORDS.contains(&word) && !self.at_wave()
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
            "pwl" => (None, 0, "pwl(time value time value ...) [r=time] [td=delay]"),
            "pulse" | "pu" => (Some(Shape::Pulse), 8, "pulse(low high delay rise fall width period cycles)"),
            "exp" => (Some(Shape::Exponential), 6, "exp(low high rise_delay rise_tau fall_delay fall_tau)"),
            "sffm" => (Some(Shape::Fm), 7, "sffm(offset amplitude carrier index signal)"),
            _ => (Some(Shape::Sine), 7, "sin(offset amplitude frequency delay damping phase cycles)"),
        };
        let wave = match shape {
            None => Wave::Pwl(self.pwl()?),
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

    fn pwl(&mut self) -> Parsed<Pwl> {
        let mut pwl = Pwl::default();
        pwl.items = self.pwl_items(&mut pwl, 0)?;
        if pwl.items.is_empty() { Err(self.expected("a time and a value")) } else { Ok(pwl) }
    }

    fn pwl_items(&mut self, pwl: &mut Pwl, depth: u64) -> Parsed<Vec<PwlItem>> {
        let mut items = Vec::new();
        let mut numbers = Vec::new();
        let mut open = 0_u32;
        loop {
            self.skip_commas();
            if self.eat(b'(') {
                open += 1;
                continue;
            } else if self.eat(b')') {
                open = open.saturating_sub(1);
                continue;
            }
            let word = self.peek_word();
            let has_points = !items.is_empty() || !numbers.is_empty();
            let item = match word {
                "endrepeat" if depth > 0 => {
                    self.consume(word);
                    break;
                }
                "repeat" if self.after(word).is_some_and(|next| next != b'=') => self.pwl_repeat(pwl, depth)?,
                "file" | "pwlfile" => self.pwl_file(word)?,
                "r" | "repeat" | "td" | "time_scale_factor" | "value_scale_factor"
                    if open == 0 || self.at_key() || self.after(word).is_none_or(|next| next == b')') =>
                {
                    self.consume(word);
                    let has_value = self.eat(b'=') || self.at_number();
                    let value = Some(if has_value { self.value()? } else { Value::Number(0.0) });
                    match word {
                        "td" => pwl.delay = value,
                        "time_scale_factor" => pwl.scales[0] = value,
                        "value_scale_factor" => pwl.scales[1] = value,
                        _ => pwl.repeat = value,
                    }
                    continue;
                }
                _ if self.at_end() || self.at_key() || (open == 0 && has_points && !self.at_bare_value()) => break,
                _ => match self.pwl_point()? {
                    PwlItem::Point { time: Value::Number(time), relative: false, value: Value::Number(value) } => {
                        numbers.push((time, value));
                        continue;
                    }
                    point => point,
                },
            };
            if !numbers.is_empty() {
                items.push(PwlItem::Numbers(std::mem::take(&mut numbers).into()));
            }
            items.push(item);
        }
        items.extend((!numbers.is_empty()).then(|| PwlItem::Numbers(numbers.into())));
        Ok(items)
    }

    fn pwl_point(&mut self) -> Parsed<PwlItem> {
        let start = self.rest;
        // Elsewhere a plus sign is only a sign.
        let relative = self.peek() == Some(b'+') && self.tree.reading.dialect != crate::Dialect::Hspice;
        let time = self.value()?;
        if self.at_end() || self.peek() == Some(b')') || self.at_key() {
            return Err(self.error(self.since(start), "this time has no value after it"));
        }
        Ok(PwlItem::Point { time, relative, value: self.value()? })
    }

    fn pwl_repeat(&mut self, pwl: &mut Pwl, depth: u64) -> Parsed<PwlItem> {
        self.usage = "pwl repeat (for count | forever) (time value ...) endrepeat";
        let limit = self.tree.limits.nesting;
        if depth >= limit {
            return Err(exceeded("the repeats are nested too deeply", "nesting", limit).at(self.span));
        }
        self.word("`repeat`")?;
        let count = match self.keyword(&["for", "forever"]) {
            Some("forever") => None,
            _ => Some(self.value()?),
        };
        Ok(PwlItem::Repeat { count, items: self.pwl_items(pwl, depth + 1)? })
    }

    fn pwl_file(&mut self, keyword: &str) -> Parsed<PwlItem> {
        self.consume(keyword);
        self.eat(b'=');
        self.skip_spaces();
        let start = self.rest;
        let written = self.path_word()?;
        let span = self.span_of(self.since(start));
        let path = self.tree.locate(&written, span).ok_or_else(|| {
            Diagnostic::error(format!("cannot find the file `{written}`")).at(span).remedy("put it beside the deck")
        })?;
        let file = self.tree.load(&path, span)?;
        self.points_of_file(file).map(PwlItem::Numbers).map_err(|error| {
            let place = error.span.unwrap_or(span);
            error.at(place).remedy("each line of a PWL file holds a time and a value, such as `1u, 0.5`")
        })
    }

    fn points_of_file(&self, file: u32) -> Parsed<Arc<[(f64, f64)]>> {
        let text = self.tree.sources.text(file).to_ascii_lowercase();
        let mut points: Vec<(f64, f64)> = Vec::new();
        let mut time = None;
        for line in text.lines().filter(|line| !line.trim_start().starts_with(['*', '#', ';', '%'])) {
            let start = (line.as_ptr() as usize - text.as_ptr() as usize) as u32;
            let span = Span { file, start, end: start + line.len() as u32 };
            let fields = line.split(|c: char| c.is_whitespace() || ",;()\"".contains(c));
            let mut fields = fields.filter(|field| !field.is_empty() && *field != "+").peekable();
            if points.is_empty() && fields.peek().is_some_and(|field| field.starts_with(char::is_alphabetic)) {
                continue;
            }
            for field in fields {
                let number = whole_number(field, &self.tree.reading.rules)
                    .ok_or_else(|| Diagnostic::error(format!("`{field}` is not a number")).at(span).word(field))?;
                let last = points.last().map(|point| point.0);
                match time.take() {
                    Some(time) if last.is_some_and(|last| time < last) => {
                        return Err(Diagnostic::error("this time is earlier than the one before it").at(span));
                    }
                    Some(time) => points.push((time, number)),
                    None if field.starts_with('+') => time = Some(last.unwrap_or(0.0) + number),
                    None => time = Some(number),
                }
            }
            if time.is_some() {
                return Err(Diagnostic::error("this line has a time without a value").at(span));
            }
        }
        if points.is_empty() { Err(Diagnostic::error("this file holds no points")) } else { Ok(points.into()) }
    }
}
