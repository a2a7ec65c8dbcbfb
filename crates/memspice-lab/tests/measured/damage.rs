use memspice_lab::fit::{self, Options};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::device::*;
use crate::{instruments, workbooks};

/// What is read must be usable: finite, in order, and with cycles inside the record.
fn assert_sound(bytes: &[u8]) {
    let Ok(record) = read_with(&[&bytes], |options| options.max_bytes = 1_000_000) else { return };
    assert!(record.points.windows(2).all(|pair| pair[0].time <= pair[1].time));
    assert!(record.cycles.iter().all(|cycle| !record.points[cycle.points()].is_empty()));
    assert!(figures(&record).iter().flat_map(|cycle| cycle.values()).flatten().all(f64::is_finite));
    let _ = fit::check(&record, "stanford", &Options::default());
}

#[test]
fn damaged_files_are_read_or_refused() {
    let timed = table("time v(a) i(n1)\n", &CELL.cycle().repeat(3), |k, v, i| format!("{k} {v} {i}"));
    let sheets = workbooks::clarius();
    let b1500 = instruments::b1500([1, 2], 5e-4, 0, &CELL.set());
    let mut random = ChaCha8Rng::seed_from_u64(7);
    for sample in
        [csv(&CELL.cycle()).into(), timed.into(), b1500.into(), workbooks::xls(&sheets), workbooks::xlsx(&sheets)]
    {
        for _ in 0..200 {
            let mut bytes: Vec<u8> = sample.clone();
            for _ in 0..random.random_range(1..12) {
                let at = random.random_range(0..bytes.len());
                bytes[at] = if random.random() { random.random() } else { b"0-e9,.\n\" "[random.random_range(0..9)] };
            }
            bytes.truncate(random.random_range(0..4 * bytes.len()));
            assert_sound(&bytes);
        }
    }
}

#[test]
fn tables_of_awkward_numbers_are_read_or_refused() {
    let values = ["0", "0", "1", "-1", "0.1", "1e-3", "-1e-3", "1e-320", "1e19", "0.5", "nan", "1e-300"];
    let mut random = ChaCha8Rng::seed_from_u64(8);
    for _ in 0..5000 {
        let mut text = ["time,v(a),i(n1)\n", "Time,V (V),I (A)\n", ""][random.random_range(0..3)].to_owned();
        let choices = random.random_range(3..=values.len());
        for _ in 0..random.random_range(0..24) {
            text += &([(); 3].map(|()| values[random.random_range(0..choices)]).join(",") + "\n");
        }
        assert_sound(text.as_bytes());
    }
}
