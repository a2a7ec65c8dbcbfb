//! Piecewise-linear waveforms.

use super::parser::{Extent, Parsed, Parser};
use super::tree::{Form, Local, Pwl, PwlItem, Role, Term, Value};
use crate::circuit::Drives;
use crate::formula::Binary;
use crate::limits::exceeded;

/// The conductance of a `pwlz` source while it is connected.
const CONNECTED_SIEMENS: f64 = 1e3;

impl Parser<'_, '_> {
    /// HSPICE's `pwlz`, whose value `z` disconnects the source up to the next point.
    pub fn floating_source(&mut self, nodes: [Local; 2]) -> Parsed<Form> {
        self.usage = "pwlz(time (value | z) ...)";
        self.formula_source(nodes, Drives::Current, |parser| {
            parser.word("`pwlz`")?;
            let mut points = Vec::new();
            parser.skip_separators();
            while !parser.at_end() {
                let time = parser.detached_terms()?;
                let value = if parser.keyword(&["z"]).is_some() { None } else { Some(parser.detached_terms()?) };
                points.push((time, value));
                parser.skip_separators();
            }
            let [time, table] = ["time", "table"].map(|name| parser.symbol(name));
            let mut level = vec![Term::Number(0.0)];
            let (mut connected, mut levels, mut was_on) = (vec![Term::Name(time)], vec![Term::Name(time)], true);
            for (at, value) in &points {
                let is_on = value.is_some();
                for state in [was_on, is_on] {
                    connected.extend(at.iter().copied().chain([Term::Number(f64::from(state))]));
                }
                level = value.clone().unwrap_or(level);
                levels.extend(at.iter().chain(&level));
                was_on = is_on;
            }
            let across = parser.tree.voltage_between(parser.body, nodes);
            parser.tree.terms.extend(connected);
            parser.emit(Term::Call { name: table, arguments: 1 + 4 * points.len() as u32 });
            parser.emit(Term::Probe(across));
            parser.tree.terms.extend(levels);
            parser.emit(Term::Call { name: table, arguments: 1 + 2 * points.len() as u32 });
            parser.operator(Binary::Sub);
            parser.operator(Binary::Mul);
            parser.emit(Term::Number(CONNECTED_SIEMENS));
            parser.operator(Binary::Mul);
            Ok(())
        })
    }

    fn detached_terms(&mut self) -> Parsed<Vec<Term>> {
        let first = self.tree.terms.len();
        self.skip_commas();
        self.terms(Role::Behaviour, Extent::Word)?;
        Ok(self.tree.terms.split_off(first))
    }

    pub fn pwl(&mut self, value_first: bool) -> Parsed<Pwl> {
        let mut pwl = Pwl { value_first, ..Pwl::default() };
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
                    if self.at_key() || self.at_bare_repeat(open) =>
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
                _ => match self.pwl_point(pwl.value_first)? {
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

    /// HSPICE's `r` or `r time` at the end of the list, and not a parameter called `r` that gives a time.
    fn at_bare_repeat(&mut self, open: u32) -> bool {
        let word = self.peek_word();
        let mut following = self.rest[word.len()..].split([' ', ',', ')']).filter(|word| !word.is_empty());
        let is_parameter = self.tree.symbols.find(word).is_some_and(|name| {
            self.tree.lineage(self.body).any(|body| self.tree.body(body).parameters.last(name).is_some())
        });
        let is_last = |next: Option<&str>| next.is_none_or(|next| next.contains('=') || next == "td");
        matches!(word, "r" | "repeat")
            && (is_last(following.next()) || (open == 0 && !is_parameter && is_last(following.next())))
    }

    fn pwl_point(&mut self, value_first: bool) -> Parsed<PwlItem> {
        let start = self.rest;
        let relative = self.peek() == Some(b'+') && self.tree.reading.rules.plus_is_relative;
        let time = self.value()?;
        if self.at_end() || self.peek() == Some(b')') || self.at_key() {
            return Err(self.error(self.since(start), "this time has no value after it"));
        }
        let value = self.value()?;
        let (time, value) = if value_first { (value, time) } else { (time, value) };
        Ok(PwlItem::Point { time, relative, value })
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
}
