//! `memspice array` on any conductances: batches of products, compensation and write-verify.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use memspice_lab::array::analog::{Access, Matrix, Programmed, Stop, WriteVerify};
use memspice_lab::array::{Array, Error as ArrayError, Loaded, Product, Scheme, Stored, Text};
use memspice_lab::units::exact;

use super::array_common::{explain, refuse_unused, text};
use crate::Error;
use crate::cli::shell::{Ending, Files, OutputFile, arguments, interrupt, note, say, warn};
use crate::wording::{counted, rounded};

/// With `--compensate`, weights leave the rest of the cell's range to make up for the lines.
const COMPENSATED_SPAN: f64 = 0.6;
const DIGITS: usize = 6;

#[derive(clap::Args)]
#[command(next_help_heading = "Products and write-verify")]
pub struct ProductArgs {
    /// A CSV of the cells' conductances in siemens, a line for each row
    #[arg(long, value_name = "FILE", conflicts_with_all = ["data", "levels", "weights"])]
    conductances: Option<PathBuf>,
    /// A CSV of signed weights, a line for each row; each goes on to a pair of columns
    #[arg(long, value_name = "FILE", conflicts_with_all = ["data", "levels"])]
    weights: Option<PathBuf>,
    /// The share of the cell's range that the largest weight takes [default: 1, or 0.6 with --compensate]
    #[arg(long, value_name = "SHARE", requires = "weights", value_parser = |text: &str| arguments::within(text, 0.001, 1.0))]
    span: Option<f64>,
    /// A CSV with a line for each input vector, of one number from -1 to 1 for each row [default: one drawn from the seed]
    #[arg(long, value_name = "FILE")]
    pub inputs: Option<PathBuf>,
    /// Solve at once and write a CSV: for mvm a line for each vector, for program a line for each cell
    #[arg(long, value_name = "FILE")]
    results: Option<PathBuf>,
    /// Store the conductances that give the wanted product in spite of the lines
    #[arg(long)]
    compensate: bool,
    /// For mvm, program the cells first, and multiply by what they reach
    #[arg(long)]
    write_verify: bool,
    /// How near write-verify must come, as a share of the cell's range [default: 0.01]
    #[arg(long, value_name = "SHARE", value_parser = arguments::positive)]
    tolerance: Option<f64>,
    /// The most pulses for each cell [default: 100]
    #[arg(long, value_name = "N", value_parser = arguments::count)]
    max_pulses: Option<u64>,
    /// [default: all cores]
    #[arg(long, value_name = "N", value_parser = arguments::count)]
    threads: Option<u64>,
}

/// What the kind of array adds to the options.
pub struct Request {
    /// Whether the operation is `program`, and not `mvm`.
    pub only_programs: bool,
    pub access: Access,
    pub levels: Option<usize>,
    pub vread: Option<f64>,
    pub scheme: Option<Scheme>,
    pub inputs: Option<Text>,
}

impl ProductArgs {
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.conductances.iter().chain(&self.weights).chain(&self.inputs)
    }

    pub fn is_used(&self) -> bool {
        self.given().iter().any(|(_, is_given)| *is_given)
    }

    pub fn refuse_all(&self, operation: &str) -> Result<(), Error> {
        refuse_unused(operation, &[("--inputs", self.inputs.is_some())])?;
        refuse_unused(operation, &self.given())
    }

    /// The options that nothing but this module serves, and whether each was given.
    fn given(&self) -> [(&'static str, bool); 8] {
        [
            ("--conductances", self.conductances.is_some()),
            ("--weights", self.weights.is_some()),
            ("--results", self.results.is_some()),
            ("--compensate", self.compensate),
            ("--write-verify", self.write_verify),
            ("--tolerance", self.tolerance.is_some()),
            ("--max-pulses", self.max_pulses.is_some()),
            ("--threads", self.threads.is_some()),
        ]
    }

    fn product(&self, request: &Request) -> Result<Product, Error> {
        let span = self.span.unwrap_or(if self.compensate { COMPENSATED_SPAN } else { 1.0 });
        let stored = match (&self.conductances, &self.weights) {
            (Some(path), _) => Stored::Conductances(text(path)?),
            (_, Some(path)) => Stored::Weights(text(path)?, span),
            _ => Stored::Levels(request.levels),
        };
        let (inputs, threads) = (request.inputs.clone(), arguments::threads(self.threads));
        Ok(Product { stored, inputs, access: request.access.clone(), vread: request.vread, threads })
    }

    fn write_verify(&self, array: &Array, request: &Request) -> Result<Option<WriteVerify>, Error> {
        if !(request.only_programs || self.write_verify) {
            let given = [
                ("--tolerance", self.tolerance.is_some()),
                ("--max-pulses", self.max_pulses.is_some()),
                ("--scheme", request.scheme.is_some()),
                ("--vset", array.vset.is_some()),
                ("--vreset", array.vreset.is_some()),
            ];
            return refuse_unused("a product without --write-verify", &given).map(|()| None);
        }
        let usual = WriteVerify::default();
        Ok(Some(WriteVerify {
            tolerance: self.tolerance.unwrap_or(usual.tolerance),
            max_pulses: self.max_pulses.map_or(usual.max_pulses, |pulses| pulses as usize),
            pulse: array.pulse,
            vset: array.vset,
            vreset: array.vreset,
            scheme: request.scheme.unwrap_or(usual.scheme),
            seed: array.seed,
        }))
    }

    /// `output` is for the netlist of a product, or for the conductances that programming reached.
    pub fn execute(
        &self,
        array: &Array,
        request: &Request,
        output: Option<&Path>,
        mut files: Files,
    ) -> Result<(), Error> {
        let write_verify = self.write_verify(array, request)?;
        refuse_unused(
            "programming without --compensate",
            &[("--inputs", request.only_programs && !self.compensate && self.inputs.is_some())],
        )?;
        let needs_output = !request.only_programs && self.results.is_none();
        let output = files.create_optional(output.or(needs_output.then_some(Path::new("-"))))?;
        let results = files.create_optional(self.results.as_deref())?;
        interrupt::catch();
        let stop: Stop = &|| interrupt::token().is_cancelled();
        let mut loaded = self.product(request)?.load(array).map_err(explain)?;
        loaded.notes.iter().for_each(note);
        let outcome = self.store(&mut loaded, write_verify.as_ref(), stop).and_then(|programmed| {
            let contents = match programmed.filter(|_| request.only_programs) {
                Some(programmed) => [table(None, &programmed.conductance), cells_table(&programmed, &loaded.target)],
                None => [
                    output.as_ref().map_or(Ok(String::new()), |_| loaded.crossbar.netlist(&loaded.volts))?,
                    results.as_ref().map_or(Ok(String::new()), |_| products_table(&mut loaded, stop))?,
                ],
            };
            Ok(contents)
        });
        loaded.crossbar.take_warnings().iter().for_each(warn);
        let (crossbar, vectors) = (&loaded.crossbar, counted(loaded.volts.rows as u64, "vector"));
        let titles = match request.only_programs {
            true => [crossbar.title("conductances"), crossbar.title("cells")],
            false => {
                [crossbar.title(&format!("netlist for {vectors}")), crossbar.title(&format!("products of {vectors}"))]
            }
        };
        for ((file, content), title) in [output, results].into_iter().zip(outcome.map_err(explain)?).zip(titles) {
            file.map_or(Ok(()), |file| finish(&files, file, &content, &title))?;
        }
        Ok(())
    }

    /// Puts the target into the array, compensated and programmed as asked, and reports how that went.
    fn store(
        &self,
        loaded: &mut Loaded,
        write_verify: Option<&WriteVerify>,
        stop: Stop,
    ) -> Result<Option<Programmed>, ArrayError> {
        let Loaded { crossbar, target, volts, .. } = loaded;
        let report = |name: &str, value: f64| say(format_args!("{name} = {}", rounded(value, DIGITS)));
        if self.compensate {
            // Fewer vectors than rows would leave the conductances free to fit those vectors alone.
            let typical = Some(&*volts).filter(|volts| volts.rows >= 2 * volts.columns);
            let found = crossbar.compensate(target, typical, stop)?;
            report("error_before", found.error_before);
            report("error_after", found.error_after);
            *target = found.conductance;
        }
        let Some(write_verify) = write_verify else { return crossbar.set_conductance(target.clone()).map(|()| None) };
        let programmed = crossbar.program(target, write_verify, stop)?;
        say(format_args!("pulses = {}", programmed.pulses.iter().map(|&count| u64::from(count)).sum::<u64>()));
        say(format_args!("missed = {}", programmed.missed.len()));
        report("rms_error", programmed.rms_error);
        report("max_error", programmed.max_error);
        report("energy", programmed.energy);
        report("duration", programmed.duration);
        Ok(Some(programmed))
    }
}

fn finish(files: &Files, mut file: OutputFile, content: &str, title: &str) -> Result<(), Error> {
    file.put(content.as_bytes())?;
    files.close(file, Ending::Complete, title)
}

fn table(header: Option<Vec<String>>, values: &Matrix) -> String {
    let lines = (0..values.rows).map(|row| values.row(row).iter().map(|&value| exact(value)).collect());
    header.into_iter().chain(lines).map(|fields: Vec<String>| fields.join(",") + "\n").collect()
}

/// The columns' currents; for weights, the products come first.
fn products_table(loaded: &mut Loaded, stop: Stop) -> Result<String, ArrayError> {
    let currents = loaded.crossbar.read(&loaded.volts, stop)?;
    let pairs = if loaded.unit_weight.is_some() { currents.columns / 2 } else { 0 };
    let unit = loaded.unit_weight.unwrap_or(1.0) * loaded.crossbar.read_voltage();
    let values = Matrix::from_fn(currents.rows, pairs + currents.columns, |vector, k| match k.checked_sub(pairs) {
        Some(column) => currents.at(vector, column),
        None => (currents.at(vector, 2 * k) - currents.at(vector, 2 * k + 1)) / unit,
    });
    let names = (0..pairs).map(|k| format!("y{k}")).chain((0..currents.columns).map(|k| format!("i_out{k}")));
    Ok(table(Some(names.collect()), &values))
}

fn cells_table(programmed: &Programmed, target: &Matrix) -> String {
    let mut text = String::from("row,column,target,conductance,pulses,missed\n");
    for (cell, pulses) in programmed.pulses.iter().enumerate() {
        let at @ [row, column] = [cell / target.columns, cell % target.columns];
        let [wanted, reached] = [target, &programmed.conductance].map(|values| exact(values.values[cell]));
        let missed = u8::from(programmed.missed.binary_search(&at).is_ok());
        writeln!(text, "{row},{column},{wanted},{reached},{pulses},{missed}").expect("a string takes any text");
    }
    text
}
