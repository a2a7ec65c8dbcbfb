//! The arguments of `$table_model`: its control string, and its samples from a file or from arrays.

use std::sync::Arc;

use super::Lowering;
use super::format::shortest;
use crate::ir::graph::Op;
use crate::ir::{Binary, Clock, Value};
use crate::veriloga::problem::{Place, Problem, Result};
use crate::veriloga::read::syntax::{Expression, Form};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Method {
    Closest,
    Linear,
    Quadratic,
    Cubic,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Beyond {
    Constant,
    Linear,
    Error,
}

/// One input of a table. The samples that agree in all earlier inputs lie on one *isoline* along it.
pub(super) struct Axis {
    pub input: Value,
    pub method: Method,
    /// Below the lowest sample, and above the highest.
    pub beyond: [Beyond; 2],
    /// Those of each isoline in turn, rising. Each is an isoline of the next axis, or on the last axis, a sample.
    pub knots: Vec<f64>,
    /// Where each isoline starts among the knots, and then their end.
    pub starts: Vec<usize>,
}

/// What a control string such as `"I,1CL,3;2"` says.
struct Control {
    /// For each input: its column, and how to interpolate.
    axes: Vec<(usize, Method, [Beyond; 2])>,
    output_column: usize,
}

impl Control {
    fn parse(text: &str, inputs: usize) -> std::result::Result<Self, String> {
        let text = text.replace(char::is_whitespace, "").to_ascii_uppercase();
        let (columns, selector) = text.split_once(';').unwrap_or((&text, "1"));
        let selector = selector.parse::<u16>().ok().filter(|&selector| selector > 0);
        let selector = selector.ok_or("the number after `;` must count the output columns from 1")?;
        let (mut words, mut axes, mut column) = (columns.split(',').peekable(), Vec::new(), 0);
        while axes.len() < inputs || words.peek().is_some() {
            let word = words.next().unwrap_or_default();
            column += 1;
            let (method, ends) = match word.split_at_checked(1) {
                Some(("I", "")) => continue,
                Some(("D", ends)) => (Method::Closest, ends),
                Some(("1", ends)) => (Method::Linear, ends),
                Some(("2", ends)) => (Method::Quadratic, ends),
                Some(("3", ends)) => (Method::Cubic, ends),
                _ => (Method::Linear, word),
            };
            let letters = [('C', Beyond::Constant), ('L', Beyond::Linear), ('E', Beyond::Error)];
            let end = |letter| letters.iter().find(|known| known.0 == letter).map(|known| known.1);
            let beyond = match ends.chars().map(end).collect::<Option<Vec<_>>>().as_deref() {
                Some([]) => [Beyond::Linear; 2],
                Some(&[both]) => [both; 2],
                Some(&[low, high]) => [low, high],
                _ => return Err(format!("`{word}` is not one of I, D, 1, 2 and 3 with up to two of C, L and E")),
            };
            axes.push((column - 1, method, beyond));
        }
        if axes.len() > inputs {
            return Err(format!("it has {} dimensions, but the call has {inputs} inputs", axes.len()));
        }
        Ok(Self { axes, output_column: column + usize::from(selector) - 1 })
    }
}

/// The columns of a file of numbers, in which `#` starts a comment.
fn columns_in(text: &str) -> std::result::Result<Vec<Vec<f64>>, String> {
    let mut columns: Vec<Vec<f64>> = Vec::new();
    for (number, line) in (1..).zip(text.replace("\r\n", "\n").split(['\n', '\r'])) {
        let words = line.split('#').next().unwrap_or_default().split(|c: char| c.is_whitespace() || c == ',');
        let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
        if columns.is_empty() {
            columns.resize(words.len(), Vec::new());
        }
        for (k, word) in words.iter().enumerate() {
            let value = word.parse::<f64>().ok().filter(|value| value.is_finite());
            let value = value.ok_or_else(|| format!("line {number}: `{word:.40}` is not a number"))?;
            columns.get_mut(k).into_iter().for_each(|column| column.push(value));
        }
        if !words.is_empty() && words.len() != columns.len() {
            return Err(format!("line {number} has {} numbers, but the first has {}", words.len(), columns.len()));
        }
    }
    Ok(columns)
}

impl<'a> Lowering<'a> {
    /// The axes, and the samples' values in the order of the last.
    pub fn table_data(&mut self, given: &'a [Expression], place: Place) -> Result<(Vec<Axis>, Vec<Value>)> {
        let (mut inputs, mut columns, mut texts) = (Vec::new(), Vec::new(), Vec::new());
        for argument in given {
            if let Some(text) = self.text_of(argument)? {
                texts.push((text, argument.place));
            } else if self.is_array(argument)? && texts.is_empty() {
                columns.push(self.captured(argument)?);
            } else if columns.is_empty() && texts.is_empty() {
                inputs.push(self.value(argument)?);
            } else {
                return Err(Problem::new(
                    argument.place,
                    "the inputs come first, then the data, then the control string",
                ));
            }
        }
        if columns.is_empty() && !texts.is_empty() {
            let (name, place) = texts.remove(0);
            columns = self.table_file(&name, place)?;
        }
        if inputs.is_empty() || columns.is_empty() || texts.len() > 1 {
            return Err(Problem::new(
                place,
                "`$table_model` takes inputs, a file or arrays, and perhaps a control string",
            )
            .remedy("write $table_model(V(a), \"data.tbl\", \"1L\") or $table_model(V(a), xs, ys)"));
        }
        let (control, control_place) = texts.pop().unwrap_or(("".into(), place));
        let control = Control::parse(&control, inputs.len())
            .map_err(|why| Problem::new(control_place, format!("this control string is wrong: {why}")))?;
        let Some(outputs) = columns.get(control.output_column) else {
            let (wanted, found) = (control.output_column + 1, columns.len());
            return Err(Problem::new(place, format!("the table needs {wanted} columns, but has {found}")));
        };
        if outputs.is_empty() || columns.iter().any(|column| column.len() != outputs.len()) {
            return Err(Problem::new(place, "the arrays of a table must be equally long, and not empty"));
        }
        let mut rows: Vec<(Vec<f64>, Value)> = outputs.iter().map(|&output| (Vec::new(), output)).collect();
        for &(column, ..) in &control.axes {
            let positions = self.fixed_numbers(&columns[column], place)?;
            rows.iter_mut().zip(positions).for_each(|((point, _), position)| point.push(position));
        }
        let axes = inputs.into_iter().zip(control.axes);
        let axes =
            axes.map(|(input, (_, method, beyond))| Axis { input, method, beyond, knots: vec![], starts: vec![] });
        isolines(axes.collect(), rows, place)
    }

    /// The text of a string, or of a string parameter.
    fn text_of(&mut self, argument: &'a Expression) -> Result<Option<Arc<str>>> {
        match &argument.form {
            Form::Text(text) => Ok(Some(text.clone())),
            Form::Name(name) if !name.starts_with('$') && self.find(name, argument.place)?.is_text => {
                let value = self.value(argument)?;
                let code = self.fixed_numbers(&[self.at_first_point(value)], argument.place)?[0];
                Ok(Some(self.texts.get(&code.to_bits()).cloned().unwrap_or_default()))
            }
            _ => Ok(None),
        }
    }

    fn at_first_point(&self, value: Value) -> Value {
        self.code.with(|builder| {
            let (graph, [condition, then, ..]) = (builder.graph(), builder.graph()[value].args);
            let is_first = |value: &Value| graph[*value].op == Op::Clock(Clock::First);
            let is_initial = is_first(&condition)
                || graph[condition].op == Op::Binary(Binary::And) && graph[condition].operands().iter().any(is_first);
            if graph[value].op == Op::Select && is_initial { then } else { value }
        })
    }

    /// A table keeps the values that its arrays have at first.
    fn captured(&mut self, array: &'a Expression) -> Result<Vec<Value>> {
        let values: Vec<_> = self.array(array)?.iter().map(|term| self.at_first_point(term.value)).collect();
        if self.code.inputs_of_all(&values).is_none() {
            return Err(Problem::new(array.place, "the data of a table must follow from parameters alone")
                .remedy("give every element its value in the declaration, or in @(initial_step)"));
        }
        Ok(values)
    }

    /// Numbers that shape the table.
    fn fixed_numbers(&mut self, values: &[Value], place: Place) -> Result<Vec<f64>> {
        let known = |&value: &Value| self.code.known(value).filter(|number| number.is_finite());
        values.iter().map(known).collect::<Option<_>>().ok_or_else(|| {
            self.fix_parameters_of(values);
            Problem::new(place, "a table's name and the positions of its samples must be known before the run")
                .remedy("give them as parameters, as a list such as '{0, 0.5, 1}, or in a file")
        })
    }

    fn table_file(&mut self, name: &str, place: Place) -> Result<Vec<Vec<Value>>> {
        let sources = &self.unit.sources;
        let path = sources.locate(name, place.span.file).ok_or_else(|| {
            Problem::new(place, format!("cannot find the table \"{name}\"")).remedy("put it beside the model's file")
        })?;
        let text = sources.contents(&path).map_err(|why| Problem::new(place, why))?;
        self.spend(text.len() / 16, place)?;
        let wrong = |why| {
            Problem::new(place, format!("{}, {why}", path.display()))
                .remedy("give a sample on each line, with the inputs before the outputs, and start comments with #")
        };
        let columns = columns_in(&text).map_err(wrong)?;
        if columns.is_empty() {
            return Err(wrong("the table, has no samples".into()));
        }
        self.spend(columns.len() * columns[0].len(), place)?;
        self.files.push(path);
        Ok(columns.iter().map(|column| column.iter().map(|&number| self.code.number(number)).collect()).collect())
    }
}

/// Sorts the samples, and gives the axes their knots.
fn isolines(mut axes: Vec<Axis>, mut rows: Vec<(Vec<f64>, Value)>, place: Place) -> Result<(Vec<Axis>, Vec<Value>)> {
    rows.sort_by(|(a, _), (b, _)| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    rows.dedup();
    for (k, (point, _)) in rows.iter().enumerate() {
        let shared = k.checked_sub(1).map(|last| rows[last].0.iter().zip(point).take_while(|(a, b)| a == b).count());
        if shared == Some(point.len()) {
            let point: Vec<_> = point.iter().map(|&position| shortest(position)).collect();
            return Err(Problem::new(place, format!("the table has two different values at ({})", point.join(", ")))
                .remedy("keep one; a loop such as a hysteresis needs a table for each branch"));
        }
        for (depth, axis) in axes.iter_mut().enumerate().skip(shared.unwrap_or(0)) {
            axis.starts.extend((Some(depth) != shared).then_some(axis.knots.len()));
            axis.knots.push(point[depth]);
        }
    }
    axes.iter_mut().for_each(|axis| axis.starts.push(axis.knots.len()));
    Ok((axes, rows.into_iter().map(|(_, value)| value).collect()))
}
