use num_complex::Complex64;

use super::pulses::{FLAGS, npy, rotor};
use super::{assert_near, json, warns};
use crate::cli_support::Scratch;

const CELLS: usize = 30;
const DURATION_S: f64 = 32.0;
/// Cells of 30 m.
const SPAN: &str = "--range-span 3000:3870";

/// Each turbine is its cell, its rotation and its amplitude. It has a tower, and range sidelobes 30 dB down.
fn farm(turbines: &[(f64, f64, f64)]) -> Vec<u8> {
    let echoes: Vec<_> =
        turbines.iter().map(|&(_, rotation_hz, _)| rotor(DURATION_S, |_| (rotation_hz, 40.0))).collect();
    npy(16_000, CELLS, |pulse, cell| {
        let one = |(&(place, _, amplitude), echo): (&(f64, f64, f64), &Vec<Complex64>)| {
            let sidelobe = if cell.abs_diff(place as usize) == 5 { 0.03 } else { 0.0 };
            amplitude * (echo[pulse] + 50.0) * ((-1.2 * (cell as f64 - place).powi(2)).exp() + sidelobe)
        };
        turbines.iter().zip(&echoes).map(one).sum()
    })
}

#[test]
fn every_turbine_is_fitted_once_also_two_in_one_cell_and_fit_points_there() {
    let turbines = [(3.0, 0.2, 3.0), (14.4, 0.17, 1.0), (22.0, 0.185, 1.0), (22.6, 0.155, 0.4)];
    let scratch = Scratch::new();
    scratch.write("farm.npy", farm(&turbines));
    let found = json(&scratch.expect(0, &format!("farm farm.npy {FLAGS} {SPAN} --out out --json")).out);
    assert_eq!(found.as_array().unwrap().len(), turbines.len(), "{}", scratch.read("out/summary.csv"));
    for (result, (cell, rotation_hz, _)) in found.as_array().unwrap().iter().zip(turbines) {
        assert_near(result, "range_m", 3000.0 + 30.0 * cell, 6.0);
        assert_near(result, "rotation_hz", rotation_hz, 2e-4);
        assert_near(result, "azimuth_deg", 40.0, 1.5);
        assert_eq!((warns(result, "shared_cells"), &result["quality"]["trusted"]), (cell > 20.0, &true.into()));
    }
    let (table, page) = (scratch.read("out/summary.csv"), scratch.read("out/index.html"));
    let links: Vec<&str> =
        table.lines().skip(1).filter_map(|row| row.split(',').find(|cell| cell.ends_with(".html"))).collect();
    assert!(links.len() == 4 && links.iter().all(|link| scratch.path("out").join(link).is_file()), "{table}");
    assert!(page.contains("4 turbines found") && page.contains("data:image/png"));
    assert!(scratch.expect(0, &format!("fit farm.npy {FLAGS} --no-report")).err.contains("bladefit farm"));

    // A second run leaves none of the first one's turbines behind.
    scratch.expect(0, "farm --config out/farm.toml --range-cells 0:5 --no-report --out out");
    assert_eq!(std::fs::read_dir(scratch.path("out/turbines")).unwrap().count(), 1);
}

#[test]
fn parked_turbines_or_noise_yield_none() {
    let scratch = Scratch::new();
    for turbines in [&[(3.0, 0.0, 3.0), (14.4, 0.0, 30.0)][..], &[]] {
        scratch.write("farm.npy", farm(turbines));
        let run = scratch.expect(3, &format!("farm farm.npy {FLAGS} --json --out out"));
        assert_eq!((run.out.trim(), scratch.read("out/summary.csv").lines().count()), ("[]", 1));
    }
}

#[test]
fn a_users_table_is_not_replaced() {
    let scratch = Scratch::new();
    scratch.write("farm.npy", farm(&[]));
    scratch.write("out/summary.csv", "mine");
    assert!(scratch.expect(1, &format!("farm farm.npy {FLAGS} --out out")).err.contains("--out"));
    assert_eq!(scratch.read("out/summary.csv"), "mine");
}
