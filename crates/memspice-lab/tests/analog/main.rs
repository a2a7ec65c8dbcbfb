//! The crossbar as an object: reads, gradients, compensation and write-verify.

mod program;

use std::sync::Arc;

use memspice_devices::memory::SetPolarity;
use memspice_devices::table::ModelType;
use memspice_engine::{Library, Settings, Simulator};
use memspice_lab::array::analog::*;
use memspice_lab::array::{Card, Device, Error, Scheme, Selector, Transistors};
use memspice_netlist::{Deck, ReadOptions, Variant};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const GO: Stop = &|| false;

fn uniform(seed: u64, [rows, columns]: [usize; 2], [low, high]: [f64; 2]) -> Matrix {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    Matrix::from_fn(rows, columns, |_, _| random.random_range(low..high))
}

/// `card` is a type and its parameters.
fn cell(card: &str, access: Access) -> Options {
    let mut words = card.split(' ');
    let kind = words.next().map(String::from);
    let parameters = words.filter_map(|word| word.split_once('=')).map(|(a, b)| (a.into(), b.into())).collect();
    Options { cell: Some(Device::Model { kind, parameters }), access, ..Options::default() }
}

fn gated() -> Access {
    Access::Transistor { transistors: Transistors::default(), width: None }
}

fn wired(options: Options, [row_resistance, column_resistance, driver_resistance]: [f64; 3]) -> Options {
    Options { row_resistance, column_resistance, driver_resistance, ..options }
}

fn drawn(shape: [usize; 2], options: &Options) -> Crossbar {
    let mut array = Crossbar::erased(shape[0], shape[1], options).unwrap();
    let range = if options.cell.is_some() { array.conductance_range() } else { [1e-5, 1e-3] };
    let range = [1.01 * range[0], 0.99 * range[1]];
    array.set_conductance(uniform(1, shape, range)).unwrap();
    array
}

fn inputs(array: &Crossbar, vectors: usize, lowest: f64) -> Matrix {
    uniform(2, [vectors, array.conductance().rows], [lowest, 1.0].map(|share| share * array.read_voltage()))
}

/// The largest error of any vector, as a share of its largest current.
fn error(got: &[f64], wanted: &[f64], columns: usize) -> f64 {
    assert_eq!(got.len(), wanted.len());
    assert!(got.iter().all(|value| value.is_finite()));
    let of_vector = |(got, wanted): (&[f64], &[f64])| {
        let largest = wanted.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
        got.iter().zip(wanted).map(|(a, b)| (a - b).abs() / largest).fold(0.0, f64::max)
    };
    got.chunks(columns).zip(wanted.chunks(columns)).map(of_vector).fold(0.0, f64::max)
}

/// Of a read, against the engine on the netlist that the array writes.
fn error_against_netlist(array: &mut Crossbar, volts: &Matrix) -> f64 {
    let read = array.read(volts, GO).unwrap();
    let deck = Deck::from_text("array", &array.netlist(volts).unwrap(), &ReadOptions::default()).unwrap();
    let job = &deck.elaborate(&Variant::default()).unwrap().jobs[0];
    let mut simulator = Simulator::new(Arc::new(Library::default()));
    let measures = simulator.run(&job.circuit, &job.analysis, &Settings::default(), &mut ()).unwrap().measures;
    let measures: Vec<f64> = measures.iter().map(|measure| measure.values[0].clone().unwrap()).collect();
    error(&read.values, &measures[..read.values.len()], read.columns)
}

#[test]
fn one_column_is_a_ladder_with_a_closed_form() {
    let options = wired(Options::default(), [7.0, 3.0, 10.0]);
    let mut array = Crossbar::new(Matrix { rows: 2, columns: 1, values: vec![1e-2, 5e-3] }, &options).unwrap();
    let volts = Matrix { rows: 1, columns: 2, values: vec![0.2, -0.1] };
    // Millman's theorem at the column's first node.
    let (near, far, sense) = (17.0 + 100.0, 17.0 + 200.0 + 3.0, 13.0);
    let wanted = (0.2 / near - 0.1 / far) / (1.0 / near + 1.0 / far + 1.0 / sense) / sense;
    assert!(error(&array.read(&volts, GO).unwrap().values, &[wanted], 1) < 1e-6);
}

#[test]
fn resistors_read_like_their_netlist_with_any_wires() {
    for shape in [[1, 1], [1, 9], [9, 1], [23, 10], [10, 37]] {
        for ohms in
            [[2.5, 2.5, 10.0], [50.0, 50.0, 0.0], [0.0, 80.0, 0.0], [80.0, 0.0, 300.0], [0.0, 0.0, 1e3], [0.0; 3]]
        {
            let mut array = drawn(shape, &wired(Options::default(), ohms));
            let volts = inputs(&array, 3, -1.0);
            let error = error_against_netlist(&mut array, &volts);
            assert!(error < 1e-4, "{shape:?} {ohms:?}: {error}");
        }
    }
}

#[test]
fn every_built_in_cell_reads_like_its_netlist_with_every_access() {
    let mut failures = Vec::new();
    // A unipolar cell does not stay between on and off.
    let is_analog = |kind: &ModelType| kind.memory.is_some_and(|memory| memory.polarity != SetPolarity::Unipolar);
    for kind in memspice_devices::registry::types().iter().filter(|kind| is_analog(kind)) {
        for access in [Access::Direct, Access::Selector(Selector::Diodes), gated()] {
            let mut array = drawn([5, 4], &wired(cell(kind.name, access.clone()), [20.0, 30.0, 10.0]));
            let volts = inputs(&array, 2, -1.0);
            let error = error_against_netlist(&mut array, &volts);
            // Only what is solved without the engine has a gradient.
            let is_tabulated = array.gradient(&volts, &Matrix::filled(2, 4, 1.0), GO).is_ok();
            // No table holds a JART cell's curves, so the engine reads it.
            if error > 1e-3 || is_tabulated != (kind.name != "jart") {
                failures.push(format!("{} {access:?}: {error} {is_tabulated} {:?}", kind.name, array.take_warnings()));
            }
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn sweeps_of_many_vectors_agree_with_newton_on_each() {
    for (options, shape, ohms) in [
        (Options::default(), [53, 41], [2.5, 1.0, 10.0]),
        (Options::default(), [30, 50], [40.0, 40.0, 0.0]),
        (cell("asu preset=multibit", Access::Direct), [90, 1], [2.5, 2.5, 100.0]),
        (cell("asu preset=multibit", Access::Direct), [40, 30], [100.0, 50.0, 10.0]),
        (cell("stanford preset=a", Access::Direct), [20, 45], [10.0, 20.0, 0.0]),
        (cell("stanford preset=a", gated()), [35, 20], [2.5, 10.0, 10.0]),
    ] {
        for lowest in [0.0, -0.1] {
            let mut array = drawn(shape, &wired(options.clone(), ohms));
            let volts = inputs(&array, 400, lowest);
            let mut alone =
                |k| array.read(&Matrix { rows: 1, values: volts.row(k).into(), ..volts }, GO).unwrap().values;
            let plain: Vec<f64> = (0..5).flat_map(&mut alone).collect();
            let error = error(&array.read(&volts, GO).unwrap().values[..plain.len()], &plain, shape[1]);
            assert!(error > 1e-9 && error < 2e-4, "{options:?} {shape:?}: {error}");
        }
    }
}

#[test]
fn a_hard_array_takes_few_iterations() {
    let mut array = drawn([200, 120], &wired(Options::default(), [50.0, 50.0, 0.0]));
    let (volts, iterations) = (inputs(&array, 1, 0.0), std::sync::atomic::AtomicUsize::new(0));
    let count = || iterations.fetch_add(1, std::sync::atomic::Ordering::Relaxed) == usize::MAX;
    array.read(&volts, &count).unwrap();
    assert!(iterations.into_inner() < 30);
}

#[test]
fn a_batch_reads_like_its_vectors_alone_on_any_threads() {
    for options in [Options::default(), cell("asu", Access::Direct)] {
        let [mut one, mut three] = [1, 3].map(|threads| drawn([40, 24], &Options { threads, ..options.clone() }));
        let volts = inputs(&one, 70, -1.0);
        let last = one.read(&Matrix { rows: 1, columns: 40, values: volts.row(69).into() }, GO).unwrap();
        let all = one.read(&volts, GO).unwrap();
        assert_eq!(all, three.read(&volts, GO).unwrap());
        assert!(error(all.row(69), &last.values, 24) < 2e-4);
    }
}

#[test]
fn the_gradient_is_that_of_finite_differences() {
    for (options, vectors) in [
        (Options::default(), 2),
        (Options::default(), 11),
        (cell("stanford preset=a", Access::Direct), 2),
        (cell("stanford preset=a", gated()), 2),
        (cell("asu preset=multibit", Access::Selector(Selector::Diodes)), 2),
    ] {
        let mut array = drawn([4, 3], &wired(options.clone(), [300.0, 500.0, 100.0]));
        let (volts, weights) = (inputs(&array, vectors, -0.9), uniform(3, [vectors, 3], [-1.0, 1.0]));
        let gradient = array.gradient(&volts, &weights, GO).unwrap();
        let point = [array.conductance().clone(), volts];
        for (part, adjoint) in [gradient.by_conductance, gradient.by_volts].iter().enumerate() {
            let difference = |index: usize| {
                let step = 1e-3 * point[part].values[index];
                let [above, below] = [step, -step].map(|step| {
                    let mut moved = point.clone();
                    moved[part].values[index] += step;
                    array.set_conductance(moved[0].clone()).unwrap();
                    let currents = array.read(&moved[1], GO).unwrap().values;
                    currents.iter().zip(&weights.values).map(|(current, weight)| current * weight).sum::<f64>()
                });
                (above - below) / (2.0 * step)
            };
            let differences: Vec<f64> = (0..adjoint.values.len()).map(difference).collect();
            let error = error(&adjoint.values, &differences, differences.len());
            assert!(error < 1e-3, "{options:?}, part {part}: {error}");
        }
    }
}

#[test]
fn the_gradient_of_a_batch_is_the_sum_of_its_vectors() {
    for options in [Options::default(), cell("stanford preset=a", Access::Direct), cell("stanford preset=a", gated())] {
        let mut array = drawn([36, 25], &wired(options.clone(), [5.0, 8.0, 10.0]));
        let (volts, weights) = (inputs(&array, 40, -0.1), uniform(3, [40, 25], [-1.0, 1.0]));
        let batch = array.gradient(&volts, &weights, GO).unwrap();
        let (mut by_volts, mut by_conductance) = (Vec::new(), vec![0.0; 36 * 25]);
        for vector in 0..40 {
            let [volts, weights] =
                [&volts, &weights].map(|all| Matrix { rows: 1, values: all.row(vector).into(), ..*all });
            let alone = array.gradient(&volts, &weights, GO).unwrap();
            by_volts.extend(alone.by_volts.values);
            by_conductance.iter_mut().zip(alone.by_conductance.values).for_each(|(sum, part)| *sum += part);
        }
        let errors =
            [error(&batch.by_volts.values, &by_volts, 36), error(&batch.by_conductance.values, &by_conductance, 900)];
        assert!(errors.iter().all(|error| (1e-8..5e-4).contains(error)), "{options:?}: {errors:?}");
    }
}

#[test]
fn compensation_gives_the_wanted_product_on_other_inputs_too() {
    for (options, least_gain) in [(Options::default(), 1000.0), (cell("stanford preset=a", gated()), 4.0)] {
        let mut array = drawn([16, 12], &wired(options.clone(), [5.0, 5.0, 10.0]));
        let high = array.conductance().values.iter().copied().fold(0.0, f64::max);
        let target = uniform(4, [16, 12], [0.1 * high, 0.4 * high]);
        let typical = uniform(5, [100, 16], [0.0, array.read_voltage()]);
        let found = array.compensate(&target, options.cell.as_ref().map(|_| &typical), GO).unwrap();
        let volts = inputs(&array, 5, 0.0);
        let [before, after] = [&target, &found.conductance].map(|conductance| {
            array.set_conductance(conductance.clone()).unwrap();
            error(&array.read(&volts, GO).unwrap().values, &volts.times(&target).values, 12)
        });
        assert!(before > least_gain * after && found.error_before > least_gain * found.error_after, "{before} {after}");
    }
}

#[test]
fn compensation_says_when_the_range_is_used_up() {
    let mut array = drawn([12, 12], &wired(cell("stanford preset=a", Access::Direct), [50.0; 3]));
    let found = array.compensate(&array.conductance().clone(), None, GO).unwrap();
    assert!(found.clipped > 0 && found.error_after < found.error_before);
    assert!(array.take_warnings()[0].contains("used up"));
}

#[test]
fn strong_inputs_are_warned_of() {
    let mut array = drawn([3, 3], &cell("stanford preset=a", Access::Direct));
    array.read(&Matrix::filled(1000, 3, 0.2), GO).unwrap();
    assert_eq!(array.take_warnings(), Vec::<String>::new());
    array.read(&Matrix::filled(1, 3, -1.6), GO).unwrap();
    assert!(array.take_warnings()[0].contains("may disturb the cells: -1.6 V for 100 ns"));
}

#[test]
fn wrong_arguments_are_named() {
    let mut array = drawn([2, 3], &cell("asu", Access::Direct));
    let spoilt = |rows, columns, value| Matrix::from_fn(rows, columns, |r, c| if r + c == 2 { value } else { 1e-5 });
    let good = Matrix::filled(2, 2, 0.1);
    for (outcome, message) in [
        (array.read(&Matrix::filled(4, 3, 0.0), GO).err(), "volts has the shape (4, 3), not (4, 2)"),
        (array.read(&spoilt(2, 2, f64::NAN), GO).err(), "volts[1, 1] is NaN"),
        (array.gradient(&good, &good, GO).err(), "weights has the shape (2, 2), not (2, 3)"),
        (array.set_conductance(spoilt(2, 3, 1.0)).err(), "conductance[0, 2] is 1 S, which the cell cannot hold"),
        (array.compensate(&spoilt(2, 3, -1.0), None, GO).err(), "target[0, 2] is -1e0"),
        (Crossbar::new(spoilt(2, 2, -1e-3), &Options::default()).err(), "conductance[1, 1] is -1 mS"),
        (Crossbar::erased(0, 2, &Options::default()).err(), "conductance has the shape (0, 2)"),
        (Crossbar::erased(1, 1, &wired(Options::default(), [-1.0; 3])).err(), "row_resistance is -1"),
        (array.read(&good, &|| true).err(), "the run was stopped"),
    ] {
        assert_eq!(outcome.map(|error| error.to_string()).as_deref(), Some(message));
    }
    assert_eq!(array.read(&Matrix::filled(0, 2, 0.0), GO).unwrap().values, []);
    assert_eq!(array.read(&Matrix::filled(3, 2, 0.0), GO).unwrap().values, [0.0; 9]);
}

#[test]
fn a_selector_that_snaps_open_is_read_by_the_engine() {
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR"));
    let path = folder.join("threshold.lib");
    std::fs::write(&path, ".subckt snap a b\ns1 a b a b snap\n.model snap sw vt=0.55 vh=0.5 ron=20k roff=1g\n.ends\n")
        .unwrap();
    let selector = Selector::Card(Card { included_as: path.clone(), path, name: None });
    let mut array = drawn([4, 3], &cell("vteam preset=magic", Access::Selector(selector)));
    let volts = inputs(&array, 3, 0.7);
    assert!(error_against_netlist(&mut array, &volts) < 1e-4);
    assert!(array.gradient(&volts, &Matrix::filled(3, 3, 1.0), GO).unwrap_err().to_string().contains("no gradient"));
}
