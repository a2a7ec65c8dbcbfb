//! Write-verify of a 1R or 1S1R array, in one transient of its full netlist.
//!
//! The cells of a row are pulsed together, each as hard as its own column makes it. Later rows disturb earlier ones, so
//! the rows are gone over again until a pass finds nothing to do.

use memspice_engine::Watched;

use super::super::curves::Curves;
use super::super::{Crossbar, Matrix, Stop};
use super::bench::Bench;
use super::calibration::{Calibration, Direction};
use super::ramp::Ramp;
use super::{Outcome, WriteVerify, conductance_of};
use crate::array::data::MOST_CELLS;
use crate::array::trial::{Draw, Trial};
use crate::array::wire::Metal;
use crate::array::{Error, Scheme, refusal};

/// After these, one more pass only reads.
const MOST_PASSES: usize = 5;
/// A verifying read is set against the calculated one so many times.
const CORRECTIONS: usize = 3;

impl Crossbar {
    pub(super) fn program_rows(
        &mut self,
        target: &Matrix,
        calibration: &Calibration,
        curves: Option<&Curves>,
        options: &WriteVerify,
        stop: Stop,
    ) -> Result<Outcome, Error> {
        let (rows, columns, [low, high]) = (target.rows, target.columns, self.conductance_range());
        let mut believed = self.conductance.clone();
        believed.values.iter_mut().for_each(|siemens| *siemens = siemens.clamp(low, high));
        let (trial, meter) = self.whole_array(&believed)?;
        let mut bench = Bench::start(&trial, &[], Some(Draw { seed: options.seed, run: 0, shared: &[] }), stop)?;
        let signals = self.watch_rows(&mut bench, meter)?;
        let mut ramps: Vec<Ramp> = target.values.iter().map(|&siemens| Ramp::new(siemens)).collect();
        let mut held = vec![0.0; rows * columns];
        for pass in 0..=MOST_PASSES {
            let mut has_pulsed = false;
            for (row, ramps) in ramps.chunks_mut(columns).enumerate() {
                loop {
                    let read = [(format!("vw{row}"), self.read_voltage())];
                    let values = bench.pulse(read, self.options.read_time, &signals[row])?;
                    let (sensed, probed) = values.split_at(columns);
                    for (held, probed) in held[row * columns..].iter_mut().zip(probed.chunks(2)) {
                        *held = conductance_of(curves, probed[0], probed[1], 0.0);
                    }
                    if pass == MOST_PASSES {
                        break;
                    }
                    self.interpret(&mut believed, row, sensed, stop)?;
                    let cells = ramps.iter_mut().zip(believed.row(row));
                    let wanted: Vec<_> = cells.map(|(ramp, &siemens)| ramp.next(siemens, calibration)).collect();
                    if wanted.iter().all(Option::is_none) {
                        break;
                    }
                    has_pulsed = true;
                    for direction in [Direction::Set, Direction::Reset] {
                        write_row(&mut bench, row, &wanted, direction, calibration, options.scheme)?;
                    }
                }
            }
            if !has_pulsed {
                break;
            }
        }
        let (energy, duration) = bench.totals();
        Ok(Outcome { conductance: held, pulses: ramps.iter().map(|ramp| ramp.pulses).collect(), energy, duration })
    }

    /// The netlist, and the start of the names of the elements that carry the cells' currents.
    fn whole_array(&self, conductance: &Matrix) -> Result<(Trial, &'static str), Error> {
        let Some(model) = self.model.as_ref().filter(|_| conductance.values.len() <= MOST_CELLS) else {
            return Err(refusal("the array is too large to simulate", format!("program at most {MOST_CELLS} cells")));
        };
        let mut deck = model.site.trial_deck("an array under write-verify");
        Metal::declare(&self.options.array(), &mut deck);
        let needs_ammeter = model.site.cell.definition.is_subcircuit || model.site.cell.flipped;
        self.write_cells(&mut deck, conductance, |label| needs_ammeter.then(|| format!("vcell{label}")));
        let grid = self.grid();
        let drivers: Vec<String> = grid.rows.into_iter().chain(grid.columns).map(|line| line.name).collect();
        Bench::complete(&mut deck, &drivers, self.options.read_time);
        Ok((Trial::new(&deck)?, if needs_ammeter { "vcell" } else { "n" }))
    }

    /// For each row: the columns' currents, which the decisions go by, and then each cell's own current and voltage,
    /// which give the truth for the report.
    fn watch_rows(&self, bench: &mut Bench, meter: &str) -> Result<Vec<Vec<Watched>>, Error> {
        let (grid, columns) = (self.grid(), 0..self.conductance.columns);
        let sensed = columns.clone().map(|column| bench.watch(&format!("i(vb{column})"))).collect::<Result<_, _>>()?;
        let mut rows: Vec<Vec<Watched>> = vec![sensed; self.conductance.rows];
        for (row, signals) in rows.iter_mut().enumerate() {
            for column in columns.clone() {
                signals.push(bench.watch(&format!("i({meter}{row}_{column})"))?);
                signals.push(bench.watch(&format!("v({})", grid.nodes(row, column).join(",")))?);
            }
        }
        Ok(rows)
    }

    /// Corrects a row of `believed` until the array would give the `sensed` currents. That allows for the drop along the
    /// lines and for sneak paths, as a calibrated tester does.
    fn interpret(&mut self, believed: &mut Matrix, row: usize, sensed: &[f64], stop: Stop) -> Result<(), Error> {
        let volts = Matrix::from_fn(1, believed.rows, |_, other| if other == row { self.read_voltage() } else { 0.0 });
        let [low, high] = self.conductance_range();
        for _ in 0..CORRECTIONS {
            let expected = self.read_with(believed, &volts, stop)?.values;
            let cells = believed.values[row * sensed.len()..].iter_mut();
            for ((siemens, sensed), expected) in cells.zip(sensed).zip(expected).filter(|(_, expected)| *expected > 0.0)
            {
                *siemens = (*siemens * sensed / expected).clamp(low / 10.0, high * 10.0);
            }
        }
        Ok(())
    }
}

/// One pulse for those cells of a row that want this direction. The other lines' bias follows the strongest.
fn write_row(
    bench: &mut Bench,
    row: usize,
    wanted: &[Option<(Direction, f64)>],
    direction: Direction,
    calibration: &Calibration,
    scheme: Scheme,
) -> Result<(), Error> {
    let levels = wanted.iter().map(|wanted| wanted.filter(|wanted| wanted.0 == direction).map(|wanted| wanted.1));
    let Some(strongest) = levels.clone().flatten().reduce(f64::max) else { return Ok(()) };
    let across = |level: f64| {
        let pulse = calibration.drive.pulse(direction, level);
        pulse.row - pulse.column
    };
    // Voltages count from the other rows', which then need no pulse.
    let (full, share) = (across(strongest), if scheme == Scheme::Third { 1.0 / 3.0 } else { 0.5 });
    let (selected, idle) = ((1.0 - share) * full, (1.0 - 2.0 * share) * full);
    let columns = levels
        .enumerate()
        .map(|(column, level)| (format!("vb{column}"), level.map_or(idle, |level| selected - across(level))));
    let sources = columns.chain([(format!("vw{row}"), selected)]);
    bench.pulse(sources, calibration.drive.pulse(direction, strongest).width, &[]).map(drop)
}
