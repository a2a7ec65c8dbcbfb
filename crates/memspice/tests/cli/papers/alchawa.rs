use super::*;

#[test]
fn charge_is_the_papers_power_of_flux_and_a_fit_recovers_it() {
    let folder = run_with("alchawa/triangles", "");
    let waves = folder.table("waves.csv");
    let points: Vec<_> = waves.column("@n1[phi]").into_iter().zip(waves.column("v(q)")).collect();
    for &(flux, charge) in points.iter().filter(|point| point.1 > 0.1) {
        assert_near(charge, 14.3 * (flux / 1741.0).powf(4.0 / 3.0), 0.005);
    }
    assert_near(points[points.len() - 1].0, 1741.0, 1e-3);

    folder.run("fit waves.csv --voltage v(top) --model fluxcharge -o cell.lib").succeeds();
    let card = folder.read("cell.lib");
    let value = |name: &str| card.split_whitespace().find_map(|word| word.strip_prefix(name)?.parse().ok()).unwrap();
    assert_all_near(&["q0=", "phi0=", "n="].map(value), &[14.3, 1741.0, 1.0 / 3.0], 0.005);
}
