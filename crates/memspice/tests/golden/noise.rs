//! The statistics of the noisy models, and what they must not depend on.

use memspice::Simulation;

use crate::support::{Case, Curve, METHODS, check_all, golden};

const RUNS: u64 = 400;

/// Halfway and at the end, the gap's mean and deviation must be within four standard errors.
fn has_statistics(case: &Case, simulation: &Simulation) -> Result<(), String> {
    let [(_, times), (_, means), (_, deviations)] = &case.expected()[..] else { panic!("expected time, mean and std") };
    let runs = (0..RUNS).map(|run| simulation.run_number(run).map_err(|error| error.to_string()));
    let runs = runs.collect::<Result<Vec<_>, _>>()?;
    for row in [times.len() / 2, times.len() - 1] {
        // Just before the listed time, to stay clear of a tick of the noise.
        let gap = |run| Curve::of(run, "@n1[gap]").unwrap().at(times[row] * (1.0 - 1e-6));
        let (gaps, count) = (runs.iter().map(gap).collect::<Vec<_>>(), RUNS as f64);
        let mean = gaps.iter().sum::<f64>() / count;
        let deviation = (gaps.iter().map(|gap| (gap - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt();
        let error = deviations[row] / count.sqrt();
        if !((mean - means[row]).abs() <= 4.0 * error && (deviation - deviations[row]).abs() <= 3.0 * error) {
            return Err(format!("the gap is {mean:e} ± {deviation:e}, not {:e} ± {:e}", means[row], deviations[row]));
        }
    }
    Ok(())
}

#[test]
fn ensembles_match_the_reference_integrator() {
    check_all(&Case::all("models/noise"), |case, method| {
        has_statistics(case, &case.with(&format!(".options method={method}")))
    });
}

#[test]
fn the_stanford_spread_does_not_depend_on_tnoise() {
    let case = Case::at(golden("models/noise/stanford_noise.cir"));
    for tick in [0.25e-9, 2e-9] {
        has_statistics(&case, case.with("").set("cell.tnoise", tick)).unwrap_or_else(|why| panic!("{tick:e} s: {why}"));
    }
}

#[test]
fn a_run_takes_the_same_path_whatever_its_steps() {
    for case in Case::all("models/noise") {
        let stop = *case.expected()[0].1.last().unwrap();
        let fine = case.run(&format!("reltol=1e-5 maxstep={:e} seed=7", stop / 2000.0)).unwrap();
        let wanted = Curve::of(&fine, "@n1[gap]").unwrap();
        for method in METHODS {
            let follows = |seed: u64| {
                let results = case.run(&format!("method={method} seed={seed}")).unwrap();
                let curve = Curve::of(&results, "@n1[gap]").unwrap();
                assert!(curve.times.len() < wanted.times.len() / 2, "{}: the steps are too much alike", case.name);
                curve.follows(wanted, "the gap")
            };
            assert_eq!(follows(7), Ok(()), "{} ({method})", case.name);
            assert!(follows(8).is_err(), "{} ({method}): another seed takes the same path", case.name);
        }
    }
}
