//! The physics of `simulate`, through the library, against closed forms.

use std::f64::consts::TAU;

use bladefit::{Error, FreeWire, Model, Simulated, Simulation, Structure, simulate};
use num_complex::{Complex32, Complex64};

/// One wire of 30 m at 0.1 Hz, for one turn.
fn one_wire() -> Simulation {
    let mut simulation = Simulation::default();
    (simulation.blades, simulation.model) = (Some(1), Some(Model::Single));
    simulation.scene.duration_s = Some(10.0);
    simulation.transform.fft = Some(256);
    simulation
}

fn run(change: impl FnOnce(&mut Simulation)) -> Simulated {
    let mut simulation = one_wire();
    change(&mut simulation);
    simulate(&simulation).unwrap()
}

/// The strongest cell, in dB, among the bins whose Doppler is chosen.
fn peak_db(simulated: &Simulated, chosen: impl Fn(f64) -> bool) -> f64 {
    let spectrogram = &simulated.spectrogram;
    let cells =
        spectrogram.power().indexed_iter().filter(|((_, bin), _)| chosen(spectrogram.doppler_hz()[*bin]));
    10.0 * f64::from(cells.map(|(_, power)| *power).fold(0.0, f32::max)).log10()
}

fn moves(doppler_hz: f64) -> bool {
    doppler_hz.abs() > 3.0 * 1000.0 / 128.0
}

fn strongest_pulse(pulses: &[Complex32]) -> usize {
    (0..pulses.len()).max_by(|a, b| pulses[*a].norm().total_cmp(&pulses[*b].norm())).unwrap()
}

#[test]
fn free_wires_match_numerical_integration() {
    let mut faint = FreeWire::new(-50.0, 0.9, -0.4);
    faint.strength = 0.5;
    let wires = [FreeWire::new(20.0, 0.3, 1.2), faint];
    let simulated = run(|simulation| {
        (simulation.blades, simulation.model) = (Some(3), None);
        (simulation.azimuth_deg, simulation.phase_deg) = (Some(145.0), Some(10.0));
        simulation.scene.wires = wires.to_vec();
    });
    assert!(simulated.warnings.is_empty());
    for (pulse, found) in simulated.iq()[0].iter().enumerate().step_by(97) {
        const STEPS: u32 = 4000;
        let mut truth = Complex64::ZERO;
        for (wire, copy_deg) in
            wires.iter().flat_map(|wire| [0.0, 120.0, 240.0].map(|copy_deg| (wire, copy_deg)))
        {
            let angle_deg = 10.0 + 0.036 * pulse as f64 + wire.angle_deg + copy_deg;
            let cos_psi = 145_f64.to_radians().cos() * angle_deg.to_radians().cos();
            let step_m = (wire.end_m - wire.start_m) / f64::from(STEPS);
            for step in 0..STEPS {
                let along_m = wire.start_m + (f64::from(step) + 0.5) * step_m;
                let amplitude = wire.strength * (1.0 - cos_psi * cos_psi) * step_m.abs();
                truth += Complex64::from_polar(amplitude, 2.0 * TAU / 0.1 * along_m * cos_psi);
            }
        }
        assert!((Complex64::new(found.re.into(), found.im.into()) - truth).norm() < 1e-5, "pulse {pulse}");
    }
}

#[test]
fn the_snr_is_the_strongest_moving_cell_over_unit_noise() {
    for cells in [1, 5] {
        let simulated = run(|simulation| {
            (simulation.scene.snr_db, simulation.scene.tower_db) = (Some(60.0), Some(-10.0));
            simulation.scene.range_cells = Some(cells);
        });
        assert!((peak_db(&simulated, moves) - 60.0).abs() < 0.05);
        let noise = run(|simulation| {
            (simulation.scene.snr_db, simulation.scene.range_cells) = (Some(-30.0), Some(cells))
        });
        let power = noise.spectrogram.power();
        assert!((power.mean().unwrap() - 1.0).abs() < 0.03);
        // An average of n independent cells has variance 1/n.
        assert!((power.var(0.0) * cells as f32 - 1.0).abs() < 0.1);
    }
}

#[test]
fn the_tower_stands_at_its_level_over_the_blades() {
    let simulated = run(|simulation| {
        (simulation.scene.tower_db, simulation.scene.range_cells) = (Some(20.0), Some(3));
        simulation.doppler_offset_hz = Some(62.5);
    });
    let line = simulated.spectrogram.doppler_hz().iter().position(|hz| *hz == 62.5).unwrap();
    let tower_db = 10.0 * f64::from(simulated.spectrogram.power()[[0, line]]).log10();
    let blades_db = peak_db(&run(|simulation| simulation.scene.range_cells = Some(3)), moves);
    assert!((tower_db - blades_db - 20.0).abs() < 0.05, "{tower_db} over {blades_db}");
}

#[test]
fn the_receding_gain_lowers_only_that_side() {
    for azimuth_deg in [0.0, 150.0] {
        let [plain, lowered] = [0.0, -12.0].map(|gain_db| {
            run(|it| (it.azimuth_deg, it.scene.receding_gain_db) = (Some(azimuth_deg), Some(gain_db)))
        });
        let change_db =
            |sign: f64| peak_db(&lowered, |hz| sign * hz > 30.0) - peak_db(&plain, |hz| sign * hz > 30.0);
        assert!(change_db(1.0).abs() < 0.01 && (change_db(-1.0) + 12.0).abs() < 0.01);
    }
}

#[test]
fn the_mirror_image_stands_at_its_level_opposite_the_echo() {
    let simulated = run(|it| (it.scene.receding_gain_db, it.scene.image_db) = (Some(-80.0), Some(-17.0)));
    let [echo_db, image_db] = [1.0, -1.0].map(|sign| peak_db(&simulated, |hz| sign * hz > 100.0));
    assert!((image_db - echo_db + 17.0).abs() < 0.2, "{image_db} under {echo_db}");
}

#[test]
fn a_varying_speed_moves_the_flash_as_its_integral_says() {
    let simulated = run(|simulation| {
        (simulation.scene.speed_variation, simulation.scene.speed_period_s) = (Some(0.1), Some(10.0));
    });
    let turns = |time_s: f64| 0.1 * (time_s + 0.1 * 10.0 / TAU * (1.0 - (TAU * time_s / 10.0).cos()));
    let first_s = strongest_pulse(&simulated.iq()[0][..5000]) as f64 / 1000.0;
    let second_s = 5.0 + strongest_pulse(&simulated.iq()[0][5000..]) as f64 / 1000.0;
    assert!((turns(first_s) - 0.25).abs() < 1e-4 && (turns(second_s) - 0.75).abs() < 1e-4);
    assert!((simulated.dwell.lowest_prf_hz.unwrap() - 2.0 * 1.1 * 376.99).abs() < 0.1);
}

#[test]
fn range_cells_hold_the_tip_where_it_is_and_lose_no_flash() {
    let simulated = run(|simulation| {
        (simulation.scene.range_cells, simulation.scene.bandwidth_hz) = (Some(5), Some(10e6));
    });
    let cells = simulated.iq();
    // Broadside, the whole wire lies at the hub's range.
    assert!((cells[2][2500].norm() - 30.0).abs() < 1e-3 && cells[1][2500].norm() < 1e-3);
    // At 60° the tip is 15 m, one cell, nearer than the hub, and at 120° as much further. Each end
    // echoes with sin²ψ / (2k·cos ψ).
    let end_m = 0.75 / (2.0 * TAU / 0.1 * 0.5);
    for (pulse, ends) in [(1667, [0.0, 1.0, 1.0, 0.0, 0.0]), (3333, [0.0, 0.0, 1.0, 1.0, 0.0])] {
        for (cell, ends) in cells.iter().zip(ends) {
            assert!((f64::from(cell[pulse].norm()) / end_m - ends).abs() < 0.01, "pulse {pulse}");
        }
    }
}

#[test]
fn a_seed_gives_the_same_pulses_on_any_number_of_threads() {
    let pulses = |seed, threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let simulated = pool.install(|| {
            run(|simulation| {
                (simulation.scene.snr_db, simulation.scene.speed_variation) = (Some(30.0), Some(0.05));
                simulation.seed = seed;
            })
        });
        simulated.iq().to_vec()
    };
    assert!(pulses(1, 1) == pulses(1, 3));
    assert!(pulses(1, 1) != pulses(2, 1));
}

#[test]
fn the_advised_prf_is_where_aliasing_begins() {
    let lowest_hz = run(|_| {}).dwell.lowest_prf_hz.unwrap();
    // The first flash recedes, so what approaches in it has wrapped round.
    let wrapped_db = |share: f64| {
        let simulated = run(|simulation| {
            (simulation.prf_hz, simulation.scene.duration_s) = (Some(share * lowest_hz), Some(4.0));
            simulation.transform.hop = Some(16);
        });
        peak_db(&simulated, |hz| hz > 30.0) - peak_db(&simulated, |hz| hz < -30.0)
    };
    assert!(wrapped_db(1.04) < -25.0 && wrapped_db(0.96) > -1.0);
}

#[test]
fn settings_without_effect_are_named() {
    let simulated = run(|simulation| {
        (simulation.scene.structure, simulation.taper) = (Some(Structure::Centred), Some(0.5));
    });
    assert_eq!(simulated.warnings[0].code, "unused_setting");
    assert!(simulated.warnings[0].message.starts_with("taper, model"), "{:?}", simulated.warnings);
}

#[test]
fn absurd_or_impossible_settings_are_refused() {
    type Change = fn(&mut Simulation);
    let cases: [(Change, &str); 13] = [
        (|it| it.rotation_hz = Some(1e300), "that of light"),
        (|it| it.scene.duration_s = Some(1e300), "number of samples"),
        (|it| it.prf_hz = Some(1e12), "number of samples"),
        (|it| (it.transform.hop, it.transform.fft) = (Some(1), Some(1 << 20)), "spectrogram cells"),
        (|it| it.transform.burst = Some(usize::MAX), "burst"),
        (|it| it.transform.hop = Some(0), "hop"),
        (|it| it.scene.duration_s = Some(0.01), "at least one burst"),
        (|it| it.scene.snr_db = Some(f64::NAN), "snr_db"),
        (|it| it.scene.range_cells = Some(0), "range_cells"),
        (|it| it.blade_length_m = Some(1e9), "lengths are in metres"),
        (|it| (it.blade_length_m, it.max_doppler_hz) = (Some(30.0), Some(400.0)), "at most 377.0"),
        (|it| it.scene.wires = vec![FreeWire::new(0.0, 2.0, 2.0)], "wire 1"),
        (|it| (it.scene.structure, it.scene.bandwidth_hz) = (Some(Structure::Dipole), Some(1e7)), "no range"),
    ];
    for (change, words) in cases {
        let mut simulation = one_wire();
        change(&mut simulation);
        let error = simulate(&simulation).map(|_| ()).unwrap_err();
        assert!(matches!(error, Error::Setting { .. }) && error.to_string().contains(words), "{error}");
    }
}
