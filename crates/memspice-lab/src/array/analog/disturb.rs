//! Whether a batch of reads would move the cells, which a read takes to be at rest.

use super::super::Error;
use super::gauge::{Bias, Gauge};
use super::{Crossbar, Matrix, Model};
use crate::units::{round_to_digits, si};

/// A change of conductance by this share is warned of.
const NOTICED: f64 = 1e-3;
const TRIED_STATES: usize = 5;

impl Model {
    /// The largest share by which any of `volts` changes a conductance of `range` in `seconds`, and that voltage.
    fn drift(&mut self, [low, high]: [f64; 2], volts: [f64; 2], seconds: f64) -> Result<[f64; 2], Error> {
        let levels = (0..TRIED_STATES).map(|k| low * (high / low).powf(k as f64 / (TRIED_STATES - 1) as f64));
        let levels = levels.map(|siemens| self.states.nearest(siemens));
        let (biases, before): (Vec<Bias>, Vec<f64>) = levels
            .flat_map(|(state, siemens)| volts.map(|volts| (Bias { state, volts, column_volts: 0.0 }, siemens)))
            .unzip();
        let stress = self.stress.take().map_or_else(|| Gauge::of_stress(&self.site), Ok)?;
        let after = self.stress.insert(stress).currents_after(&biases, seconds)?;
        let change = |k: usize| [(after[k] / (self.site.read_voltage * before[k]) - 1.0).abs(), biases[k].volts];
        Ok((0..biases.len()).map(change).fold([0.0; 2], |worst, new| if new[0] > worst[0] { new } else { worst }))
    }
}

impl Crossbar {
    /// Tries cells under the extreme inputs, for as long as the whole batch lasts.
    pub(super) fn warn_of_disturb(&mut self, volts: &Matrix) -> Result<(), Error> {
        let Some(model) = &mut self.model else { return Ok(()) };
        let ([low, high], seconds) = (volts.extremes(), volts.rows as f64 * self.options.read_time);
        let (peak, [safe_volts, safe_seconds]) = (high.max(-low), model.harmless);
        if peak == 0.0 || peak <= safe_volts && seconds <= safe_seconds {
            return Ok(());
        }
        // Mostly a harder test passes too, which spares later reads their own.
        let harder = [peak.max(model.site.read_voltage).max(safe_volts), (4.0 * seconds).max(safe_seconds)];
        let drift = model.drift(model.states.range(), [-harder[0], harder[0]], harder[1]);
        if drift.is_ok_and(|[change, _]| change <= NOTICED) {
            model.harmless = harder;
            return Ok(());
        }
        let held = self.conductance.values.iter().fold([f64::INFINITY, 0.0], |[a, b], &g| [g.min(a), g.max(b)]);
        let effect = match model.drift(held, [low, high], seconds) {
            Ok([change, _]) if change <= NOTICED => return Ok(()),
            Ok([change, volts]) => format!(
                "{} V for {} changes a cell's conductance by up to {} %",
                round_to_digits(volts, 3),
                si(seconds, "s"),
                round_to_digits(100.0 * change, 2)
            ),
            Err(_) => format!("a cell cannot be simulated at {} V", round_to_digits(peak, 3)),
        };
        self.warn(format!(
            "these inputs may disturb the cells: {effect}; each vector is read from the stored conductances, \
             so lower the inputs or the read time"
        ));
        Ok(())
    }
}
