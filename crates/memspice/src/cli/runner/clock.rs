//! The progress bar of one analysis.

use std::time::{Duration, Instant};

use memspice_engine::Column;
use memspice_lab::units::si;
use memspice_netlist::{Analysis, AnalysisKind, Job};

use crate::Error;
use crate::cli::shell::Progress;
use crate::simulation::{Listener, Stage};

pub struct Clock {
    bar: Progress,
    is_time: bool,
    next_draw: Instant,
}

impl Clock {
    const STEPS: u64 = 1_000_000;
    const INTERVAL: Duration = Duration::from_millis(100);

    pub fn new(analysis: &Analysis) -> Self {
        let is_time = matches!(analysis.kind, AnalysisKind::Tran(_));
        Self { bar: Progress::share_of(Self::STEPS), is_time, next_draw: Instant::now() + Self::INTERVAL }
    }

    #[inline]
    pub fn tick(&mut self, time: f64, share: f64) {
        if self.bar.is_shown() && Instant::now() >= self.next_draw {
            self.next_draw = Instant::now() + Self::INTERVAL;
            let place = || if self.is_time { format!("at {}", si(time, "s")) } else { "done".into() };
            self.bar.set((share * Self::STEPS as f64) as u64, place);
        }
    }
}

/// Shows a bar for each analysis, and keeps nothing.
impl Stage for Option<Clock> {
    fn begin(&mut self, _number: usize, job: &Job) -> Result<(), Error> {
        *self = Some(Clock::new(&job.analysis));
        Ok(())
    }

    fn rest(&mut self) {
        *self = None;
    }
}

impl Listener for Option<Clock> {
    fn columns(&mut self, _columns: &[Column]) -> Result<(), Error> {
        Ok(())
    }

    fn row(&mut self, _values: &[f64]) -> Result<(), Error> {
        Ok(())
    }

    #[inline]
    fn progress(&mut self, time: f64, share: f64) {
        self.iter_mut().for_each(|clock| clock.tick(time, share));
    }
}
