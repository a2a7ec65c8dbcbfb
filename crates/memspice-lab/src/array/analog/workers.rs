//! Spreads independent jobs over threads.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::super::Error;
use super::Stop;

#[derive(Clone, Copy)]
pub(super) struct Workers<'a> {
    pub threads: usize,
    pub stop: Stop<'a>,
}

impl Workers<'_> {
    pub fn check(&self) -> Result<(), Error> {
        if (self.stop)() { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// The results of `count` jobs in order, or the error of the first that failed. Each thread has its own
    /// `scratch`. The threads end with the call, so a process may fork afterwards.
    pub fn map<Scratch, T: Send>(
        &self,
        count: usize,
        scratch: impl Fn() -> Scratch + Sync,
        job: impl Fn(&mut Scratch, usize) -> Result<T, Error> + Sync,
    ) -> Result<Vec<T>, Error> {
        let next = AtomicUsize::new(0);
        let work = || {
            let (mut own, mut done) = (None, Vec::new());
            loop {
                let index = next.fetch_add(1, Ordering::Relaxed);
                if index >= count {
                    return done;
                }
                let result = self.check().and_then(|()| job(own.get_or_insert_with(&scratch), index));
                if result.is_err() {
                    next.store(count, Ordering::Relaxed);
                }
                done.push((index, result));
            }
        };
        let mut done = std::thread::scope(|scope| {
            // If the system refuses a thread, the others do its share.
            let spawn = |_| std::thread::Builder::new().stack_size(8 << 20).spawn_scoped(scope, work).ok();
            let others: Vec<_> = (1..self.threads.min(count)).filter_map(spawn).collect();
            let mut done = work();
            for other in others {
                done.extend(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            }
            done
        });
        done.sort_unstable_by_key(|(index, _)| *index);
        done.into_iter().map(|(_, result)| result).collect()
    }
}
