//! `.measure`.

use super::parser::{Extent, Parsed, Parser};
use super::request::{AnalysisType, Measure, MeasureKind, Moment};
use super::tree::{ExprId, Role, Value};
use crate::analysis::{Edge, Statistic};
use crate::suggest::did_you_mean;

const KINDS: [&str; 13] =
    ["find", "when", "trig", "deriv", "param", "min", "max", "min_at", "max_at", "avg", "rms", "pp", "integ"];

/// Settings that guide an optimiser or a printout.
const IGNORED: [&str; 7] = ["goal", "minval", "weight", "print", "precision", "default_val", "failvalue"];

/// The settings that apply to a measure as a whole.
#[derive(Default)]
struct Window {
    from: Option<Value>,
    delay: Option<Value>,
    to: Option<Value>,
    every: Option<Value>,
}

impl Parser<'_, '_> {
    pub fn measure(&mut self) -> Parsed<()> {
        self.usage = ".measure tran name (find|when|trig|min|max|avg|rms|pp|integ|deriv|param) ...";
        let analysis = self.analysis_type();
        if analysis == Some(AnalysisType::Other) {
            return Ok(());
        }
        let name = self.name("the measure's name")?;
        let mut window = Window::default();
        let kind = self.measure_kind(&mut window)?;
        while self.window_setting(&mut window)? {}
        self.finish()?;
        let Window { from, delay, to, every } = window;
        self.tree.requests.measure_names.insert(name);
        self.tree.requests.measures.push(self.placed(Measure { name, analysis, kind, from, delay, to, every }));
        Ok(())
    }

    fn measure_kind(&mut self, window: &mut Window) -> Parsed<MeasureKind> {
        let word = self.word("the kind of measure")?;
        let statistic = match word {
            "min" => Statistic::Min,
            "max" => Statistic::Max,
            "min_at" => Statistic::MinAt,
            "max_at" => Statistic::MaxAt,
            "avg" => Statistic::Avg,
            "rms" => Statistic::Rms,
            "pp" => Statistic::PeakToPeak,
            "integ" | "integral" | "int" => Statistic::Integral,
            "find" => {
                self.usage = ".measure tran name find signal (at=time | when signal=level [rise|fall|cross=n])";
                let trace = self.trace()?;
                let moment = if self.at_end() { None } else { Some(self.introduced_moment(window)?) };
                return Ok(MeasureKind::Find { trace, moment });
            }
            "deriv" | "derivative" => {
                self.usage = ".measure tran name deriv signal (at=time | when signal=level [rise|fall|cross=n])";
                return Ok(MeasureKind::Derivative { trace: self.trace()?, moment: self.introduced_moment(window)? });
            }
            "when" => {
                self.usage = ".measure tran name when signal=level [rise|fall|cross=n] [td=time]";
                return Ok(MeasureKind::When(self.moment(window)?));
            }
            "trig" => {
                self.usage = ".measure tran name trig signal val=level rise=n targ signal val=level fall=n";
                let trigger = self.moment(window)?;
                self.keyword(&["targ"]).ok_or_else(|| self.expected("`targ`"))?;
                return Ok(MeasureKind::Delay { trigger, target: self.moment(window)? });
            }
            "param" | "eqn" => {
                self.usage = ".measure tran name param='expression'";
                self.eat(b'=');
                return Ok(MeasureKind::Param(self.trace()?));
            }
            _ => {
                let remedy = did_you_mean(word, KINDS, &format!("the kinds are {}", KINDS.join(", ")));
                return Err(self.error(word, format!("there is no measure of the kind `{word}`")).remedy(remedy));
            }
        };
        self.usage = ".measure tran name (min|max|avg|rms|pp|integ) signal [from=time] [to=time]";
        let trace = self.trace()?;
        let mut bound = |word| self.keyword(&[word]).map(|_| self.moment(window)).transpose();
        Ok(MeasureKind::Statistic { statistic, trace, bounds: [bound("trig")?, bound("targ")?] })
    }

    fn trace(&mut self) -> Parsed<ExprId> {
        let key = self.next_position();
        self.expression(Role::Measure, key, Extent::Greedy)
    }

    fn setting(&mut self) -> Parsed<Value> {
        let key = self.next_position();
        self.eat(b'=');
        self.value_as(Role::Measure, key, Extent::Greedy)
    }

    fn window_setting(&mut self, window: &mut Window) -> Parsed<bool> {
        match self.keyword(&["from", "td", "to", "every"]) {
            Some("to") => window.to = Some(self.setting()?),
            Some("every") => window.every = Some(self.setting()?),
            Some("td") => window.delay = Some(self.setting()?),
            Some(_) => window.from = Some(self.setting()?),
            None if self.keyword(&IGNORED).is_some() => drop(self.setting()?),
            None => return Ok(false),
        }
        Ok(true)
    }

    fn introduced_moment(&mut self, window: &mut Window) -> Parsed<Moment> {
        while self.window_setting(window)? {}
        if self.peek_word() != "at" && self.keyword(&["when"]).is_none() {
            return Err(self.expected("`at=` or `when`"));
        }
        self.moment(window)
    }

    fn moment(&mut self, window: &mut Window) -> Parsed<Moment> {
        if self.keyword(&["at"]).is_some() {
            return self.setting().map(Moment::At);
        }
        let trace = self.trace()?;
        let mut level = if self.eat(b'=') || self.at_number() { Some(self.trace()?) } else { None };
        let (mut edge, mut count, mut after) = (Edge::Either, Some(Value::Number(1.0)), None);
        let mut has_edge = false;
        loop {
            match self.keyword(&["val", "td", "rise", "fall", "cross", "last"]) {
                Some("val") => {
                    self.eat(b'=');
                    level = Some(self.trace()?);
                }
                Some("td") => after = Some(self.setting()?),
                Some("last") => count = None,
                Some(word) if has_edge => {
                    let error = self.error(word, "a moment takes only one of `rise=`, `fall=` and `cross=`");
                    return Err(error.remedy("keep one; for the time between two edges, use `trig` and `targ`"));
                }
                Some(word) => {
                    has_edge = true;
                    edge = match word {
                        "rise" => Edge::Rise,
                        "fall" => Edge::Fall,
                        _ => Edge::Either,
                    };
                    self.eat(b'=');
                    count = if self.keyword(&["last"]).is_some() { None } else { Some(self.setting()?) };
                }
                None if self.window_setting(window)? => {}
                None => break,
            }
        }
        let level = level.ok_or_else(|| self.expected("a level such as `=0.5`"))?;
        Ok(Moment::Crossing { trace, level, edge, count, after })
    }
}
