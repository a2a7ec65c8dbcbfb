//! Integers and their bits, arrays of several dimensions, and long loops over arrays.

use super::{bench, dut, run, y_of};
use crate::support::assert_near;

#[test]
fn integers_wrap_at_32_bits() {
    let next = |seed: i32| seed.wrapping_mul(1_103_515_245).wrapping_add(12345);
    let after = |count: usize| f64::from((0..count).fold(1, |seed, _| next(seed)) >> 8);
    let items = "parameter a = 1103515245; integer early = 1, late = 1, k; real y, z;
        analog begin
            @(initial_step) for (k = 0; k < 50000; k = k + 1) early = early * a + 12345;
            @(timer(0.5m, 1m)) late = late * 1103515245 + 12345;
            y = early >>> 8; z = late >>> 8;
        end";
    let ran = run(
        items,
        "X1 0 0 dut\nR1 a 0 1\n.tran 1m 1\n.measure tran y find @x1[y] at=1\n.measure tran z find @x1[z] at=1",
    );
    assert_eq!([ran.measure("y"), ran.measure("z")], [after(50_000), after(1000)]);
    assert!(!ran.stderr.contains("overflows"), "{ran:?}");
}

#[test]
fn a_product_of_plain_integers_that_overflows_gets_a_warning() {
    let folder = bench(&dut("parameter r = 200000; analog I(p, n) <+ V(p, n) / (r * r);"), "V1 a 0 1\nX1 a 0 dut\n.op");
    folder.run("check deck.cir").succeeds().complains("overflows and gives 1345294336").complains("model.va:3");
}

#[test]
fn bits_can_be_read_and_written() {
    let items = "integer code, words[0:1], k; real y;
        analog begin
            code = 0;
            for (k = 0; k < 4; k = k + 1) code[k] = k != V(p, n);
            words[1] = -1; words[1][31:8] = code;
            y = words[1] + 1e4 * code[3:1];
        end";
    assert_eq!(y_of(&dut(items), ""), f64::from(0xbff + 50_000));
}

#[test]
fn arrays_have_any_number_of_dimensions() {
    let items = "parameter real w[0:1][3:1] = '{'{1, 2, 3}, '{4, 5, 6}}; real cube[0:1][0:2][0:1] = '{2{'{3{'{7, 8}}}}}, y;
        analog begin cube[1][V(p, n)][0] = w[1][V(p, n) + 1]; y = cube[1][2][0] + 10 * cube[0][2][0] + 100 * w[0][1]; end";
    assert_eq!(y_of(&dut(items), ""), 374.0);
    let outside = bench(&dut("real a[0:1][0:1], y; analog y = a[0][V(p, n)];"), "V1 a 0 2\nX1 a 0 dut\n.op");
    outside.run("run deck.cir").fails(1).complains("the index 2 is outside a[0:1]");
}

#[test]
fn a_long_set_up_loop_sorts_an_array() {
    let source = dut("parameter integer stride = 77; real a[0:1499], swap, y; integer i, j;
        analog begin
            @(initial_step) begin
                for (i = 0; i < 1500; i = i + 1) a[i] = i * stride % 1500;
                for (i = 0; i < 1500; i = i + 1) for (j = 1; j < 1500 - i; j = j + 1)
                    if (a[j - 1] > a[j]) begin swap = a[j]; a[j] = a[j - 1]; a[j - 1] = swap; end
            end
            y = a[500 * V(p, n) + 1];
        end");
    assert_eq!(y_of(&source, ""), 1001.0);
    assert_eq!(y_of(&source, "stride=10"), 1000.0);
}

#[test]
fn a_loop_over_an_array_has_derivatives_in_the_time_loop() {
    // The count is not known beforehand, so the loops stay loops. The current is 1 mA times 1 + v + ... + v^19 - 1.
    let items = "real power[0:19], sum; integer k, count;
        analog begin
            count = 20 - (V(p, n) > 100); power[0] = 1; sum = 0;
            for (k = 1; k < count; k = k + 1) power[k] = power[k - 1] * V(p, n);
            for (k = 1; k < count; k = k + 1) sum = sum + power[k];
            I(p, n) <+ 1m * sum;
        end";
    let deck = "I1 0 a PWL(0 0 1 1m)\nX1 a 0 dut\nI2 0 b PWL(0 0 1 19m)\nX2 b 0 dut\n.tran 1m 1
        .measure tran half find v(a) at=1\n.measure tran one find v(b) at=1";
    let ran = run(items, deck);
    assert_near(ran.measure("half"), 0.5, 1e-4);
    assert_near(ran.measure("one"), 1.0, 1e-4);
}
