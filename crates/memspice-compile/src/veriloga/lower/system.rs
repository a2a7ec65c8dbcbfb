//! System functions and tasks. None of them writes a file or runs a program.

use memspice_devices::kernel::Break;

use super::format::{Piece, Template};
use super::{Input, Lowering, Term, arguments, random};
use crate::ir::program::Request;
use crate::ir::{Binary, Clock, Severity, Value};
use crate::veriloga::problem::{Place, Problem, Result, suggestion};
use crate::veriloga::read::syntax::{Expression, Form};

const BOLTZMANN_OVER_CHARGE: f64 = 1.380_649e-23 / 1.602_176_634e-19;

const KNOWN: &[&str] = &[
    "$abstime",
    "$bound_step",
    "$clog2",
    "$discontinuity",
    "$display",
    "$finish",
    "$mfactor",
    "$param_given",
    "$port_connected",
    "$random",
    "$rdist_normal",
    "$rdist_uniform",
    "$simparam",
    "$strobe",
    "$table_model",
    "$temperature",
];

fn unknown(name: &str, place: Place) -> Problem {
    match name {
        "$system" | "$fscanf" | "$fgets" | "$fgetc" | "$fread" | "$feof" | "$readmemb" | "$readmemh" => {
            Problem::new(place, format!("`{name}` is not supported: a model cannot read files or run programs"))
                .remedy("give the data as parameters, or read a file of numbers with $table_model")
        }
        _ => Problem::new(place, format!("`{name}` is not supported here"))
            .remedy_if_any(suggestion(name, KNOWN.iter().copied().filter(|known| *known != name))),
    }
}

impl<'a> Lowering<'a> {
    pub fn system_function(&mut self, name: &str, given: &'a [Expression], place: Place) -> Result<Term> {
        let code = self.code;
        if random::is_random(name) {
            return self.draw(name, given, place);
        }
        Ok(Term::real(match name {
            "$abstime" | "$realtime" => code.clock(Clock::Time),
            "$temperature" => code.input(Input::Temperature),
            "$vt" => {
                let temperature = self.optional(given, 0)?.unwrap_or(code.input(Input::Temperature));
                code.mul(temperature, code.number(BOLTZMANN_OVER_CHARGE))
            }
            "$mfactor" => code.mul(code.input(Input::Multiplier), self.site.multiplier),
            "$table_model" => self.table_model(given, place)?,
            "$clog2" => {
                let count = self.term(&arguments::<1>(name, given, 0, place)?.0[0])?;
                return Ok(Term::integer(self.address_bits(count)));
            }
            "$simparam" => self.simulator_parameter(given, place)?,
            // The engine limits junctions by itself.
            "$limit" => self.value(&arguments::<1>(name, given, usize::from(u8::MAX), place)?.0[0])?,
            "$param_given" => {
                let ([parameter], _) = arguments(name, given, 0, place)?;
                return self.is_given(parameter).map(Term::integer);
            }
            "$port_connected" => {
                let ([port], _) = arguments(name, given, 0, place)?;
                return Ok(Term::integer(code.number(f64::from(self.is_connected(port)?))));
            }
            "$fopen" => {
                let problem =
                    Problem::new(place, "a model cannot open files, so what it writes to this one is dropped");
                self.warnings.push(problem.remedy("save its variables from the netlist, as @instance[name]"));
                return Ok(Term::integer(Value::ZERO));
            }
            _ => return Err(unknown(name, place)),
        }))
    }

    fn is_given(&mut self, parameter: &'a Expression) -> Result<Value> {
        if let Form::Name(name) = &parameter.form {
            let alias = self.module.aliases.iter().find(|[alias, _]| alias.text == *name);
            let name = alias.map_or(name, |[_, target]| &target.text);
            self.find(name, parameter.place)?;
            if let Some(&given) = self.names.given.get(&**name) {
                return Ok(given);
            }
        }
        Err(Problem::new(parameter.place, "expected the name of a parameter"))
    }

    fn simulator_parameter(&mut self, given: &'a [Expression], place: Place) -> Result<Value> {
        let code = self.code;
        let ([name], rest) = arguments("$simparam", given, 1, place)?;
        let Form::Text(name) = &name.form else {
            return Err(Problem::new(name.place, "expected a name in quotes, such as \"gmin\""));
        };
        Ok(match &**name {
            "gmin" => code.input(Input::Gmin),
            "tnom" => code.sub(code.input(Input::NominalTemperature), code.number(273.15)),
            // The netlist has applied its scale already.
            "scale" | "sourceScaleFactor" => Value::ONE,
            "shrink" | "gdev" => Value::ZERO,
            _ => self.optional(rest, 0)?.ok_or_else(|| {
                Problem::new(place, format!("the simulator has no parameter \"{name}\""))
                    .remedy("give a default as the second argument")
            })?,
        })
    }

    pub fn system_task(&mut self, name: &str, given: &'a [Expression], place: Place) -> Result<()> {
        let code = self.code;
        match name {
            "$bound_step" => {
                let ([seconds], _) = arguments(name, given, 0, place)?;
                let seconds = self.value(seconds)?;
                code.with(|builder| builder.bound_step(seconds));
            }
            "$discontinuity" => {
                // Degree -1 is about Newton's limiting, not about time.
                let degree = self.optional(given, 0)?.unwrap_or(Value::ZERO);
                let in_time = code.and(code.clock(Clock::Stepping), code.at_most(Value::ZERO, degree));
                self.discontinuity_if(in_time, degree, place)?;
            }
            "$strobe" | "$display" | "$write" | "$monitor" | "$debug" | "$info" | "$warning" => {
                let (template, numbers) = self.template(given)?;
                let worth_saying = if template.is_blank() { Value::ZERO } else { Value::ONE };
                self.say(worth_saying, Severity::Note, &numbers, move |numbers| template.fill(numbers));
            }
            "$error" | "$fatal" => {
                let skipped = usize::from(matches!(given.first(), Some(Expression { form: Form::Integer(_), .. })));
                let (template, numbers) = self.template(&given[skipped..])?;
                let name = name.to_owned();
                let wording = move |numbers: &[f64]| format!("the model called {name}: {}", template.fill(numbers));
                self.report(Value::ONE, Severity::Fault, place, &numbers, wording);
            }
            "$finish" | "$stop" => {
                let (text, is_news) = (format!("the model called {name}"), code.not(code.previous(self.finishing)));
                let (refusal, moment) = (text.clone(), [code.clock(Clock::Dc), code.clock(Clock::Time)]);
                self.report(Value::ONE, Severity::Refusal, place, &[], move |_| refusal.clone());
                self.report(is_news, Severity::Note, place, &moment, move |moment| match moment {
                    [0.0, time] => format!("{text} at {time:.6e} s, which ends the analysis"),
                    _ => format!("{text}, which ends the analysis"),
                });
                code.set(self.finishing, is_news);
            }
            "$fstrobe" | "$fdisplay" | "$fwrite" | "$fmonitor" | "$fdebug" | "$fflush" | "$fclose" => {}
            _ => return Err(unknown(name, place)),
        }
        Ok(())
    }

    /// After `$finish`, one more negligible step runs `@(final_step)`, and then the analysis ends.
    pub fn finish_if_asked(&self) {
        let code = self.code;
        code.only_if(code.get(self.finishing), || code.with(|builder| builder.discontinuity(Break::Jump)));
        let is_last = code.previous(self.finishing);
        code.with(|builder| builder.request(Request::Finish, Binary::Max, is_last));
    }

    /// Models announce a discontinuity for as long as a condition holds; only its onset is one.
    fn discontinuity_if(&mut self, condition: Value, degree: Value, place: Place) -> Result<()> {
        let code = self.code;
        if condition == Value::ZERO {
            return Ok(());
        }
        self.spend_on_branch(place)?;
        let announced_at = self.memory();
        let onset = code.and(condition, code.unequal(code.previous(announced_at), code.previous(self.last_time)));
        code.set(announced_at, code.clock(Clock::Time));
        let kind = if degree == Value::ZERO { Break::Jump } else { Break::Corner };
        code.only_if(onset, || code.with(|builder| builder.discontinuity(kind)));
        Ok(())
    }

    fn template(&mut self, given: &'a [Expression]) -> Result<(Template, Vec<Value>)> {
        let (mut template, mut numbers) = (Template::default(), Vec::new());
        let mut given = given.iter().filter(|one| !matches!(one.form, Form::Missing));
        while let Some(argument) = given.next() {
            let Form::Text(text) = &argument.form else {
                numbers.push(self.value(argument)?);
                template.pieces.push(Piece::GENERAL);
                continue;
            };
            self.spend(text.len() / 8, argument.place)?;
            for piece in Piece::parse(text, &self.module.name.text) {
                if !matches!(piece, Piece::Text(_)) {
                    let Some(value) = given.next() else { continue };
                    numbers.push(self.value(value)?);
                }
                template.pieces.push(piece);
            }
        }
        if template.shows_strings() {
            self.spend(self.texts.len(), self.module.name.place)?;
            template.strings = self.texts.clone();
        }
        Ok((template, numbers))
    }
}
