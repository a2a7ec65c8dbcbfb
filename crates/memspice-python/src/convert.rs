//! Arrays of doubles cross as their bytes, so that the module does not depend on numpy's binary interface.

use memspice::{Results, States};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes};

/// From `ndarray.tobytes()`, and to a `bytearray` that `numpy.frombuffer` takes over.
pub struct Floats(pub Vec<f64>);

impl<'py> FromPyObject<'_, 'py> for Floats {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let bytes = object.cast::<PyBytes>()?;
        Ok(Self(bytes.as_bytes().as_chunks().0.iter().map(|bytes| f64::from_ne_bytes(*bytes)).collect()))
    }
}

impl<'py> IntoPyObject<'py> for Floats {
    type Target = PyByteArray;
    type Output = Bound<'py, PyByteArray>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        PyByteArray::new_with(py, size_of_val(&*self.0), |bytes| {
            bytes.as_chunks_mut().0.iter_mut().zip(&self.0).for_each(|(bytes, value)| *bytes = value.to_ne_bytes());
            Ok(())
        })
    }
}

impl FromIterator<f64> for Floats {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        Self(values.into_iter().collect())
    }
}

/// Its name, its unit and its values.
pub type Column = (String, String, Floats);

/// The device, the name and the value of each.
pub type StateList = Vec<(String, String, f64)>;

pub fn state_list(states: &States) -> StateList {
    states.iter().map(|(device, state, value)| (device.into(), state.into(), value)).collect()
}

/// [`Results`], as a dict.
#[derive(IntoPyObject)]
pub struct Run {
    analyses: Vec<Vec<Column>>,
    /// The value in each cycle, or NaN.
    measures: Vec<(String, Vec<f64>)>,
    /// Why measures have no value.
    missing: Vec<String>,
    warnings: Vec<String>,
    messages: Vec<String>,
    states: Option<StateList>,
}

impl From<Results> for Run {
    fn from(results: Results) -> Self {
        let column = |(name, unit, values): (&str, &str, &[f64])| (name.into(), unit.into(), Floats(values.into()));
        let cycles = |name| results.cycles(name).into_iter().flatten().map(|value| value.unwrap_or(f64::NAN)).collect();
        let missing = results.measure_names().filter_map(|name| results.measure(name).err());
        Self {
            analyses: results.waveforms().iter().map(|waveform| waveform.columns().map(column).collect()).collect(),
            measures: results.measure_names().map(|name| (name.into(), cycles(name))).collect(),
            missing: missing.map(|error| error.cause().into()).collect(),
            warnings: results.warnings().into(),
            messages: results.messages().into(),
            states: results.states().map(state_list),
        }
    }
}
