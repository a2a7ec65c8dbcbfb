//! `.tran`, `.dc`, `.step`, `.temp` and `.data`.

use super::parser::{Parsed, Parser};
use super::request::{Analysis, Axis, DataTable, Points, Spacing, Sweep};
use super::tree::{Argument, Value};
use super::{expression::quantity, number};

const SWEEP_WORDS: [&str; 3] = ["sweep", "data", "monte"];
const SCALES: [&str; 5] = ["lin", "dec", "oct", "list", "poi"];

impl Parser<'_, '_> {
    pub fn tran(&mut self) -> Parsed<()> {
        self.usage = ".tran step stop [start [max_step]] [uic]";
        let (mut times, mut start, mut uic, mut startup) = (Vec::new(), None, false, false);
        while !self.at_end() {
            let word = self.peek_word();
            match word {
                "uic" | "noop" | "skipbp" => {
                    self.consume(word);
                    uic = true;
                }
                "nodiscard" => self.consume(word),
                "startup" => {
                    self.consume(word);
                    startup = true;
                }
                "steady" => {
                    return Err(self
                        .error(word, "`steady` is not supported")
                        .remedy("remove it, and give a stop time"));
                }
                _ if SWEEP_WORDS.contains(&word) => self.outer_sweep()?,
                "start" if self.key().is_some() => start = Some(self.value()?),
                "step" | "stop" if self.key().is_some() => times.push(self.value()?),
                _ if self.at_key() || word.starts_with('*') => return Err(self.expected("a time or `uic`")),
                _ => times.push(self.value()?),
            }
        }
        if times.is_empty() {
            return Err(self.expected("the stop time"));
        }
        self.tree.requests.analyses.push(self.placed(Analysis::Tran { times, start, uic, startup }));
        Ok(())
    }

    pub fn dc(&mut self) -> Parsed<()> {
        self.usage = ".dc source start stop step [source start stop step]";
        let mut sweeps = Vec::new();
        while !self.at_end() {
            match SWEEP_WORDS.contains(&self.peek_word()) {
                true => self.outer_sweep()?,
                false => sweeps.push(self.sweep(true)?),
            }
        }
        if sweeps.is_empty() && self.tree.requests.axes.last().is_none_or(|axis| axis.span != self.span) {
            return Err(self.expected("a source's name"));
        }
        let analysis = if sweeps.is_empty() { Analysis::Op } else { Analysis::Dc(sweeps) };
        self.tree.requests.analyses.push(self.placed(analysis));
        Ok(())
    }

    /// HSPICE's `sweep ...` after an analysis.
    fn outer_sweep(&mut self) -> Parsed<()> {
        self.keyword(&["sweep"]);
        let axis = match self.keyword(&["data", "monte"]) {
            Some(word) => {
                self.eat(b'=');
                if word == "data" { Axis::Data(self.name("a table's name")?) } else { Axis::Monte(self.value()?) }
            }
            None => Axis::Sweep(self.sweep(false)?),
        };
        self.tree.requests.axes.push(self.placed(axis));
        Ok(())
    }

    pub fn step(&mut self) -> Parsed<()> {
        self.usage = ".step [dec|oct] param name (start stop step | list value ...)";
        if self.peek_word() == "data" && self.at_key() {
            self.outer_sweep()?;
        } else {
            let sweep = self.sweep(false)?;
            self.tree.requests.axes.push(self.placed(Axis::Sweep(sweep)));
        }
        self.finish()
    }

    /// If `another_may_follow`, a list ends at the first name.
    fn sweep(&mut self, another_may_follow: bool) -> Parsed<Sweep> {
        let scale = self.keyword(&SCALES[..3]);
        self.keyword(&["param"]);
        let name = self.swept_name()?;
        self.eat(b'=');
        let ratio = |scale| Spacing::Ratio(if scale == "dec" { 10.0 } else { 2.0 });
        let points = match self.keyword(&SCALES) {
            Some(list @ ("list" | "poi")) => {
                if list == "poi" {
                    self.value()?;
                }
                self.eat(b'(');
                let mut values = vec![self.value()?];
                while self.at_number() || (!another_may_follow && !self.at_end() && !self.rest.starts_with([')', '*']))
                {
                    values.push(self.value()?);
                }
                self.eat(b')');
                Points::List(values)
            }
            // HSPICE names the scale last, and the number of points first.
            Some(scale) => {
                let spacing = if scale == "lin" { Spacing::Count } else { ratio(scale) };
                Points::Range { amount: self.value()?, start: self.value()?, stop: self.value()?, spacing }
            }
            None => {
                let spacing = scale.filter(|scale| *scale != "lin").map_or(Spacing::Step, ratio);
                let mut value = || {
                    self.key();
                    self.value()
                };
                Points::Range { start: value()?, stop: value()?, amount: value()?, spacing }
            }
        };
        Ok(Sweep { name, points })
    }

    /// `name`, `owner.name`, `owner:name`, `@owner[name]`, `owner(name)` or `type owner(name)`.
    fn swept_name(&mut self) -> Parsed<String> {
        let mut word = self.word("the name of what is swept")?;
        if let Ok((_, (owner, name))) = quantity(word) {
            return Ok(format!("{owner}.{name}"));
        }
        let next = self.peek_word();
        if self.rest[next.len()..].starts_with('(') && next.starts_with(char::is_alphanumeric) && next != "list" {
            self.consume(next);
            word = next;
        }
        if self.rest.starts_with('(') {
            self.eat(b'(');
            let name = self.word("a parameter's name")?;
            self.expect(b')')?;
            return Ok(format!("{word}.{name}"));
        }
        Ok(if word == "temper" { "temp".to_owned() } else { word.replace(':', ".") })
    }

    pub fn temperature(&mut self) -> Parsed<()> {
        self.usage = ".temp celsius ...";
        self.eat(b'=');
        let mut values = vec![self.value()?];
        while !self.at_end() {
            values.push(self.value()?);
        }
        if let [value] = values[..] {
            let key = self.symbol("temp");
            self.tree.requests.options.push(self.placed(Argument { key, value }));
        } else {
            let sweep = Sweep { name: "temp".to_owned(), points: Points::List(values) };
            self.tree.requests.axes.push(self.placed(Axis::Sweep(sweep)));
        }
        Ok(())
    }

    pub fn open_table(&mut self) -> Parsed<()> {
        self.word("`.data`")?;
        self.usage = ".data name parameter ... / value ... / .enddata";
        let name = self.name("the table's name")?;
        self.tree.requests.tables.push(DataTable { name, columns: Vec::new(), values: Vec::new() });
        self.table_words()
    }

    /// Adds names and numbers to the open table.
    pub fn table_words(&mut self) -> Parsed<()> {
        while !self.at_end() {
            let word = self.peek_word();
            let is_number = number::signed(word).is_ok();
            let value = if is_number { Some(self.value()?) } else { None };
            let Some(table) = self.tree.requests.tables.last_mut() else { return Ok(()) };
            match value {
                Some(Value::Number(value)) if !table.columns.is_empty() => table.values.push(value),
                None if table.values.is_empty() && !word.is_empty() => {
                    table.columns.push(word.replace(':', "."));
                    self.consume(word);
                }
                _ => {
                    let remedy = "a table has the names of parameters, then rows of plain numbers, then `.enddata`";
                    return Err(self.error(word, "this does not belong in a `.data` table here").remedy(remedy));
                }
            }
        }
        Ok(())
    }
}
