//! Stored values: read from a table, or drawn from a seed.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::analog::Matrix;
use super::table::{Row, Table, number, split};
use super::{Array, Error, Text, refusal};
use crate::wording::{counted, one_line};

const DEFAULT_SIDE: usize = 16;
/// The most cells that are written out one by one.
pub(super) const MOST_CELLS: usize = 1 << 22;
/// The value of a stored X, and of a masked bit of a key.
pub(super) const WILD: u8 = 2;

/// What a cell can hold.
#[derive(Clone, Copy)]
pub(super) enum Alphabet {
    Levels(usize),
    Ternary,
}

impl Alphabet {
    pub fn levels(levels: usize) -> Result<Self, Error> {
        match levels {
            2..=256 => Ok(Self::Levels(levels)),
            _ => {
                Err(refusal(format!("a cell cannot have {}", counted(levels, "level")), "give --levels from 2 to 256"))
            }
        }
    }

    fn size(self) -> usize {
        match self {
            Self::Levels(levels) => levels,
            Self::Ternary => 3,
        }
    }

    fn read(self, field: &str) -> Option<u8> {
        let numbers = match self {
            Self::Ternary if field.eq_ignore_ascii_case("x") => return Some(WILD),
            Self::Ternary => 2,
            Self::Levels(levels) => levels,
        };
        let value: f64 = field.parse().ok()?;
        (value.fract() == 0.0 && (0.0..numbers as f64).contains(&value)).then_some(value as u8)
    }

    fn remedy(self) -> String {
        match self {
            Self::Levels(levels) => format!("use whole numbers from 0 to {}, or raise --levels", levels - 1),
            Self::Ternary => "use 0, 1 or x".into(),
        }
    }

    /// One line's values. A lone run of symbols, as in `10x1`, is one value for each.
    fn read_line(self, fields: &[&str], place: &str) -> Result<Vec<u8>, Error> {
        let is_run = |word: &str| self.size() <= 10 && word.bytes().all(|symbol| b"0123456789xX".contains(&symbol));
        let fields: Vec<&str> = match fields {
            [word] if is_run(word) => (0..word.len()).map(|index| &word[index..=index]).collect(),
            _ => fields.to_vec(),
        };
        let complaint = |index: usize| {
            let field: String = one_line(fields[index]).chars().take(20).collect();
            refusal(format!("{place}: value {} is `{field}`, which a cell cannot hold", index + 1), self.remedy())
        };
        (0..fields.len()).map(|index| self.read(fields[index]).ok_or_else(|| complaint(index))).collect()
    }

    /// A word or a key, with one value for each column.
    pub fn word(self, text: &str, option: &str, columns: usize) -> Result<Vec<u8>, Error> {
        let word = self.read_line(&split(text), option)?;
        if word.len() != columns {
            let message = format!("{option} has {}, for {}", counted(word.len(), "value"), counted(columns, "column"));
            return Err(refusal(message, "give one value for each column, or change --columns"));
        }
        Ok(word)
    }

    /// Each `stream` of a seed is independent of the others.
    pub fn draw(self, seed: u64, stream: u64, length: usize) -> Vec<u8> {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(stream);
        (0..length).map(|_| random.random_range(0..self.size() as u32) as u8).collect()
    }
}

/// Vectors of one number from -1 to 1 for each row: a line for each, or one alone on any number of lines. Without a
/// `text`, one is drawn.
pub(super) fn inputs(text: Option<&Text>, rows: usize, seed: u64, notes: &mut Vec<String>) -> Result<Matrix, Error> {
    let Some(text) = text else {
        let values = Alphabet::Levels(101).draw(seed, 1, rows).into_iter().map(|k| f64::from(k) / 100.0).collect();
        return Ok(Matrix { rows: 1, columns: rows, values });
    };
    let (Table { rows: lines, note }, mut values) = (Table::of_numbers(text)?, Vec::new());
    notes.extend(note);
    for Row { place, fields } in &lines {
        for field in fields {
            let value = number(field).filter(|value| value.abs() <= 1.0);
            let message = || format!("{place}: `{}` is not a number from -1 to 1", one_line(field));
            values.push(value.ok_or_else(|| refusal(message(), "give each input as a share of the read voltage"))?);
        }
    }
    let odd = lines.iter().find(|line| line.fields.len() != rows).filter(|_| values.len() != rows);
    if odd.is_some() || values.is_empty() {
        let is_table = lines.len() > 1 && lines[0].fields.len() > 1;
        let (place, count) =
            odd.filter(|_| is_table).map_or((&text.name, values.len()), |odd| (&odd.place, odd.fields.len()));
        let message = format!("{place} has {}, for {}", counted(count, "input"), counted(rows, "row"));
        return Err(refusal(message, "give one input for each row, and a line for each vector"));
    }
    Ok(Matrix { rows: values.len() / rows, columns: rows, values })
}

pub(super) struct Data {
    pub rows: usize,
    pub columns: usize,
    values: Vec<u8>,
    /// What of the file was not taken as values.
    pub note: Option<String>,
}

impl Data {
    /// A `word` of the caller's gives the number of columns, if nothing else does.
    pub fn new(array: &Array, alphabet: Alphabet, word: Option<&str>, most_cells: usize) -> Result<Self, Error> {
        let read = array.data.as_ref().map(|text| Self::read(text, array, alphabet)).transpose()?;
        let word_length = word.and_then(|word| alphabet.read_line(&split(word), "").ok()).map(|word| word.len());
        let rows = read.as_ref().map(|data| data.rows).or(array.rows).unwrap_or(DEFAULT_SIDE);
        let columns = read.as_ref().map(|data| data.columns).or(array.columns).or(word_length).unwrap_or(DEFAULT_SIDE);
        if !(1..=most_cells).contains(&rows.saturating_mul(columns)) {
            let remedy = format!("give from 1 to {most_cells} cells; a larger TCAM takes --worst-case");
            return Err(refusal(format!("an array of {rows} x {columns} cells cannot be written"), remedy));
        }
        Ok(read.unwrap_or_else(|| Self {
            rows,
            columns,
            values: alphabet.draw(array.seed, 0, rows * columns),
            note: None,
        }))
    }

    pub fn single(value: u8) -> Self {
        Self { rows: 1, columns: 1, values: vec![value], note: None }
    }

    fn read(text: &Text, array: &Array, alphabet: Alphabet) -> Result<Self, Error> {
        let Table { rows, note } = Table::read(text)?;
        let mut data = Self { rows: 0, columns: 0, values: Vec::new(), note };
        for Row { place, fields } in rows {
            let row = alphabet.read_line(&fields, &place)?;
            if data.rows > 0 && row.len() != data.columns {
                let message =
                    format!("{place}: {}, where the first row has {}", counted(row.len(), "value"), data.columns);
                return Err(refusal(message, "give every row one value for each column"));
            }
            (data.rows, data.columns) = (data.rows + 1, row.len());
            data.values.extend(row);
        }
        if data.values.is_empty() {
            return Err(refusal(format!("{} holds no values", text.name), "give a line of values for each row"));
        }
        if array.rows.is_some_and(|rows| rows != data.rows) || array.columns.is_some_and(|given| given != data.columns)
        {
            let message =
                format!("{} holds {} x {} values, which is not the size given", text.name, data.rows, data.columns);
            return Err(refusal(message, "leave out --rows and --columns"));
        }
        Ok(data)
    }

    pub fn row(&self, row: usize) -> &[u8] {
        &self.values[row * self.columns..][..self.columns]
    }

    pub fn at(&self, row: usize, column: usize) -> u8 {
        self.row(row)[column]
    }

    pub fn set(&mut self, row: usize, column: usize, value: u8) {
        self.values[row * self.columns + column] = value;
    }

    /// The given row or column, or the one farthest from the drivers.
    pub fn choose(given: Option<usize>, size: usize, noun: &str) -> Result<usize, Error> {
        match given {
            Some(index) if index >= size => {
                Err(refusal(format!("there is no {noun} {index}"), format!("give --{noun} from 0 to {}", size - 1)))
            }
            _ => Ok(given.unwrap_or(size - 1)),
        }
    }
}
