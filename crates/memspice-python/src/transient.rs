//! A transient that a script steers.

use std::sync::{Mutex, MutexGuard, TryLockError};

use memspice::Cancel;
use pyo3::prelude::*;

use crate::convert::{Run, StateList, state_list};
use crate::errors::{Error, exception};
use crate::work::{interruptible, interruptible_here, on_threads};

#[pyclass(frozen, module = "memspice._native")]
pub struct Transient {
    inner: Mutex<memspice::Transient>,
    threads: usize,
}

/// A point that its transient can go back to, any number of times.
#[pyclass(frozen, module = "memspice")]
pub struct Snapshot {
    inner: Mutex<memspice::Snapshot>,
    /// When it was taken, in seconds.
    #[pyo3(get)]
    time: f64,
}

impl Transient {
    pub fn new(inner: memspice::Transient, threads: usize) -> Self {
        Self { inner: Mutex::new(inner), threads }
    }
}

/// Never waits, since the thread that has the lock may need the GIL to look for signals.
pub fn lock<T>(mutex: &Mutex<T>) -> PyResult<MutexGuard<'_, T>> {
    mutex.try_lock().map_err(|error| {
        Error::new_err(match error {
            TryLockError::WouldBlock => "another call is using this object; give each thread its own",
            TryLockError::Poisoned(_) => "an earlier fault in memspice has left this object unusable",
        })
    })
}

#[pymethods]
impl Transient {
    fn time(&self) -> PyResult<f64> {
        Ok(lock(&self.inner)?.time())
    }

    fn read(&self, signal: &str) -> PyResult<f64> {
        lock(&self.inner)?.read(signal).map_err(exception)
    }

    fn drive(&self, source: &str, points: Vec<(f64, f64)>) -> PyResult<()> {
        lock(&self.inner)?.drive(source, &points).map_err(exception)
    }

    /// Returns whether `until` holds.
    fn advance(&self, py: Python<'_>, duration: f64, until: Option<&str>) -> PyResult<bool> {
        let advance = |cancel: &Cancel| {
            let mut inner = lock(&self.inner)?;
            inner.cancel_with(cancel);
            let outcome = match until {
                Some(condition) => inner.advance_until(duration, condition),
                None => inner.advance(duration).map(|()| false),
            };
            outcome.map_err(exception)
        };
        match self.threads {
            1 => interruptible_here(py, advance),
            threads => interruptible(py, |cancel| on_threads(threads, || advance(cancel))),
        }
    }

    fn snapshot(&self) -> PyResult<Snapshot> {
        let inner = lock(&self.inner)?;
        Ok(Snapshot { inner: Mutex::new(inner.snapshot()), time: inner.time() })
    }

    fn restore(&self, snapshot: &Snapshot) -> PyResult<()> {
        lock(&self.inner)?.restore(&*lock(&snapshot.inner)?).map_err(exception)
    }

    fn states(&self) -> PyResult<StateList> {
        Ok(state_list(&lock(&self.inner)?.states()))
    }

    fn results(&self) -> PyResult<Run> {
        Ok(lock(&self.inner)?.results().into())
    }

    /// All but the first `known`.
    fn warnings(&self, known: usize) -> PyResult<Vec<String>> {
        Ok(lock(&self.inner)?.warnings().iter().skip(known).cloned().collect())
    }
}
