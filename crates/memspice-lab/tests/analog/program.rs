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
