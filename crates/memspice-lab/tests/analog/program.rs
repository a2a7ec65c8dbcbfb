use super::*;

fn levels(array: &Crossbar, seed: u64) -> Matrix {
    let ([low, high], held) = (array.conductance_range(), array.conductance());
    let mut target = uniform(seed, [held.rows, held.columns], [0.0, 16.0]);
    target.values.iter_mut().for_each(|level| *level = low + (high - low) * level.floor() / 15.0);
    target
}

#[test]
fn write_verify_reaches_sixteen_levels() {
    for card in ["stanford preset=a", "asu preset=multibit", "vteam preset=magic"] {
        for access in [gated(), Access::Direct] {
            let mut array = Crossbar::erased(4, 4, &cell(card, access)).unwrap();
            let done = array.program(&levels(&array, 1), &WriteVerify::default(), GO).unwrap();
            assert!(done.missed.is_empty() && done.max_error <= 0.01, "{card}: {done:?}");
            assert_eq!(array.conductance(), &done.conductance);
        }
    }
}

#[test]
fn an_array_on_target_costs_only_its_verifying_reads() {
    let options =
        Options { row_capacitance: 0.0, column_capacitance: 0.0, ..cell("vteam preset=magic", Access::Direct) };
    let mut array = drawn([3, 2], &wired(options, [0.0; 3]));
    let held = array.conductance().clone();
    let done = array.program(&held, &WriteVerify::default(), GO).unwrap();
    // The flat top is 90 ns, and each edge of 10 ns counts a third.
    let energy = held.values.iter().sum::<f64>() * array.read_voltage().powi(2) * (90e-9 + 20e-9 / 3.0);
    assert_eq!(done.pulses, [0; 6]);
    assert!(error(&[done.energy, done.duration], &[energy, 3.0 * 150e-9], 1) < 5e-3, "{done:?} {energy}");
    assert!(error(&done.conductance.values, &held.values, 1) < 1e-3);
}

#[test]
fn verifying_allows_for_the_lines() {
    for access in [gated(), Access::Direct] {
        let mut array = drawn([5, 4], &wired(cell("stanford preset=a", access), [60.0; 3]));
        let held = array.conductance().clone();
        let done = array.program(&held, &WriteVerify { tolerance: 0.002, ..WriteVerify::default() }, GO).unwrap();
        assert!(done.pulses == [0; 20] && done.max_error < 1e-3, "{done:?}");
    }
}

#[test]
fn half_selected_cells_are_disturbed_and_written_again() {
    // Only the first column is to change. Its RESET is gradual, so half of a strong pulse moves the others too.
    let bystanders = |access, scheme| {
        let mut array = Crossbar::erased(6, 2, &cell("stanford preset=a", access)).unwrap();
        let [low, high] = array.conductance_range();
        array.set_conductance(Matrix::filled(6, 2, high)).unwrap();
        let target = Matrix::from_fn(6, 2, |_, column| [low, high][column]);
        let done = array.program(&target, &WriteVerify { scheme, ..WriteVerify::default() }, GO).unwrap();
        done.pulses.iter().skip(1).step_by(2).sum::<u32>()
    };
    assert!(bystanders(Access::Direct, Scheme::Half) > bystanders(Access::Direct, Scheme::Third));
    assert_eq!(bystanders(gated(), Scheme::Half), 0);
}

#[test]
fn each_cell_draws_its_own_spread_and_all_share_the_runs() {
    let program = |spread: &str, seed, threads| {
        let options = Options { threads, ..wired(cell(&format!("asu preset=multibit {spread}"), gated()), [0.0; 3]) };
        let mut array = Crossbar::erased(2, 3, &options).unwrap();
        let target = Matrix::filled(2, 3, array.conductance_range()[1] / 2.0);
        let done = array.program(&target, &WriteVerify { seed, ..WriteVerify::default() }, GO).unwrap();
        assert!(done.missed.is_empty());
        done.conductance.values
    };
    let are_alike = |values: &[f64]| values.iter().all(|value| (value / values[0] - 1.0).abs() < 1e-9);
    let (own, shared) = ("gamma0=normal_per_instance(16.5,0.3)", "gamma0=normal_per_run(16.5,0.3)");
    assert!(!are_alike(&program(own, 1, 1)) && are_alike(&program(shared, 1, 1)));
    assert_eq!(program(own, 1, 1), program(own, 1, 3));
    assert_ne!(program(shared, 1, 1), program(shared, 2, 1));
}

#[test]
fn misses_are_reported_and_a_stop_changes_nothing() {
    let mut array = Crossbar::erased(2, 2, &cell("stanford preset=a", gated())).unwrap();
    let (before, [_, high]) = (array.conductance().clone(), array.conductance_range());
    let mut target = before.clone();
    target.values[2] = high;
    assert!(matches!(array.program(&target, &WriteVerify::default(), &|| true), Err(Error::Cancelled)));
    assert_eq!(array.conductance(), &before);
    let done = array.program(&target, &WriteVerify { max_pulses: 1, ..WriteVerify::default() }, GO).unwrap();
    assert_eq!((done.missed, done.pulses), (vec![[1, 0]], vec![0, 0, 1, 0]));
    assert!(array.take_warnings()[0].starts_with("1 of 4 cells missed"));
    target.values[1] = 2.0 * high;
    assert!(array.program(&target, &WriteVerify::default(), GO).unwrap_err().to_string().starts_with("target[0, 1]"));
}
