//! Keyword arguments, read one by one, with errors that name them.

use std::cell::RefCell;

use memspice_netlist::suggest;
use pyo3::conversion::FromPyObjectOwned;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::refusal;

pub struct Keywords<'py> {
    given: Bound<'py, PyDict>,
    known: RefCell<Vec<&'static str>>,
}

impl<'py> Keywords<'py> {
    pub fn new(given: Bound<'py, PyDict>) -> Self {
        Self { given, known: RefCell::default() }
    }

    /// `None` counts as not given. `wanted` completes "give ...".
    pub fn get<T: FromPyObjectOwned<'py>>(&self, name: &'static str, wanted: &str) -> PyResult<Option<T>> {
        self.checked(name, wanted, Some)
    }

    /// As [`Self::get`], for a value that `accept` turns into another or refuses.
    pub fn checked<T: FromPyObjectOwned<'py>, U>(
        &self,
        name: &'static str,
        wanted: &str,
        accept: impl Fn(T) -> Option<U>,
    ) -> PyResult<Option<U>> {
        self.known.borrow_mut().push(name);
        let Some(value) = self.given.get_item(name)?.filter(|value| !value.is_none()) else { return Ok(None) };
        let accepted = value.extract().ok().and_then(accept);
        accepted.map(Some).ok_or_else(|| refusal(format!("`{name}` cannot be {value:?}"), format!("give {wanted}")))
    }

    pub fn text(&self, name: &'static str) -> PyResult<Option<String>> {
        self.get(name, "a string")
    }

    pub fn flag(&self, name: &'static str) -> PyResult<bool> {
        Ok(self.get(name, "True or False")?.unwrap_or(false))
    }

    pub fn whole(&self, name: &'static str) -> PyResult<Option<usize>> {
        self.get(name, "a whole number from 0")
    }

    pub fn seed(&self) -> PyResult<Option<u64>> {
        self.get("seed", "a whole number from 0")
    }

    pub fn number(&self, name: &'static str, wanted: &str, holds: fn(f64) -> bool) -> PyResult<Option<f64>> {
        self.checked(name, wanted, |value: f64| holds(value).then_some(value))
    }

    pub fn finite(&self, name: &'static str) -> PyResult<Option<f64>> {
        self.number(name, "a finite number", f64::is_finite)
    }

    pub fn positive(&self, name: &'static str) -> PyResult<Option<f64>> {
        self.number(name, "a number above 0", |value| value > 0.0 && value.is_finite())
    }

    pub fn not_negative(&self, name: &'static str) -> PyResult<Option<f64>> {
        self.number(name, "a number from 0", |value| value >= 0.0 && value.is_finite())
    }

    /// A voltage whose sign follows from the cell.
    pub fn magnitude(&self, name: &'static str) -> PyResult<Option<f64>> {
        Ok(self.number(name, "a number other than 0", f64::is_normal)?.map(f64::abs))
    }

    pub fn choice<T: Clone>(&self, name: &'static str, choices: &[(&str, T)]) -> PyResult<Option<T>> {
        let words: Vec<String> = choices.iter().map(|(word, _)| format!("'{word}'")).collect();
        self.checked(name, &format!("one of {}", words.join(", ")), |given: String| {
            choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(&given)).map(|(_, value)| value.clone())
        })
    }

    /// Refuses the first of `names` that was given. `why` completes "has no effect ...".
    pub fn refuse(&self, names: &[&str], why: &str) -> PyResult<()> {
        for name in names {
            if self.given.get_item(name)?.is_some_and(|value| !value.is_none()) {
                return Err(refusal(format!("`{name}` has no effect {why}"), "leave it out"));
            }
        }
        Ok(())
    }

    /// Refuses a keyword that nothing has asked for.
    pub fn finish(self) -> PyResult<()> {
        let known = self.known.into_inner();
        for name in self.given.keys().extract::<Vec<String>>()? {
            if !known.contains(&name.as_str()) {
                let meant =
                    suggest(&name, known).map_or_else(String::new, |meant| format!("; did you mean '{meant}'?"));
                return Err(PyTypeError::new_err(format!("unexpected keyword argument '{name}'{meant}")));
            }
        }
        Ok(())
    }
}
