//! Long work without the GIL, which Ctrl-C can stop.
//!
//! Python runs a signal's handler only when its main thread asks. So that thread either waits for a worker and asks
//! now and then, or does the work itself and asks from inside it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use memspice::Cancel;
use pyo3::prelude::*;

use crate::errors::Error;

const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
/// As much as a main thread has, for deeply nested decks.
const STACK_BYTES: usize = 8 << 20;

/// Does `work` on a thread of its own. If a signal's handler raises, the work is cancelled and that is the error.
pub fn interruptible<T: Send>(py: Python<'_>, work: impl FnOnce(&Cancel) -> PyResult<T> + Send) -> PyResult<T> {
    let (mut work, mut outcome) = (Some(work), None);
    supervise(py, &mut |cancel| outcome = work.take().map(|work| guarded(|| work(cancel))))?;
    outcome.expect("the worker has ended, and cannot panic")
}

fn supervise(py: Python<'_>, work: &mut (dyn FnMut(&Cancel) + Send)) -> PyResult<()> {
    let cancel = &Cancel::new();
    py.detach(|| {
        thread::scope(|scope| {
            let (busy, ended) = mpsc::channel::<()>();
            let worker = move || {
                work(cancel);
                drop(busy);
            };
            thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, worker).map_err(no_threads)?;
            while ended.recv_timeout(SIGNAL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                handle_signals().inspect_err(|_| cancel.cancel())?;
            }
            Ok(())
        })
    })
}

/// As [`interruptible`], but on the calling thread, for work that often takes less than starting another.
pub fn interruptible_here<T: Send>(py: Python<'_>, work: impl FnOnce(&Cancel) -> PyResult<T> + Send) -> PyResult<T> {
    let watch = Arc::new(Mutex::new((Instant::now(), None::<PyErr>)));
    let shared = Arc::clone(&watch);
    let cancel = Cancel::when(move || {
        let (asked, raised) = &mut *shared.lock().unwrap_or_else(PoisonError::into_inner);
        if raised.is_none() && asked.elapsed() > SIGNAL_INTERVAL {
            (*raised, *asked) = (handle_signals().err(), Instant::now());
        }
        raised.is_some()
    });
    let outcome = py.detach(|| guarded(|| work(&cancel)));
    let raised = watch.lock().unwrap_or_else(PoisonError::into_inner).1.take();
    raised.map_or(outcome, Err)
}

fn handle_signals() -> PyResult<()> {
    Python::try_attach(|py| py.check_signals()).unwrap_or(Ok(()))
}

fn guarded<T>(work: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let why = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(Error::new_err(format!("a fault in memspice itself: {}", why.unwrap_or("unknown"))))
    })
}

/// A pool for one call. Rayon's global one would have no threads in a process that `multiprocessing` has forked.
pub fn pool(threads: usize) -> PyResult<rayon::ThreadPool> {
    rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build().map_err(no_threads)
}

/// For work that uses no pool if it is told to use one thread.
pub fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> PyResult<T> + Send) -> PyResult<T> {
    if threads == 1 { work() } else { pool(threads)?.install(work) }
}

fn no_threads(why: impl std::fmt::Display) -> PyErr {
    Error::new_err(format!("cannot start threads: {why}"))
}
