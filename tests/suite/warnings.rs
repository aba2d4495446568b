//! Each doubt about a recording draws its warning. `fit.rs` has those about the settings.

use crate::rotors::{FAN, PRF_HZ, Turbine, WIRE, assert_near, codes};
use bladefit::{Error, FitResult, FitSettings, Pulses, ReadOptions, Spectrogram, fit, load};
use num_complex::Complex32;

fn fitted(spectrogram: Spectrogram) -> FitResult {
    fit(spectrogram, &FitSettings::default()).unwrap().result().clone()
}

/// The fit of `turbine` once each of its pulses has been through `change`, with its index.
fn with_pulses(turbine: Turbine, change: impl Fn(usize, Complex32) -> Complex32) -> FitResult {
    let changed = turbine.samples().into_iter().enumerate().map(|(pulse, value)| change(pulse, value));
    fitted(turbine.transformed(&Pulses::new(vec![changed.collect()], PRF_HZ).unwrap()))
}

#[test]
fn three_periods_are_few() {
    let result = Turbine { seconds: 13.0, burst_and_hop: [128, 64], ..WIRE }.fit(|_| {});
    assert_eq!((codes(&result), result.quality.trusted), (vec!["few_periods"], false));
}

/// The README's example, from and to these times. Its period is 11.1 s, and its maximum Doppler 148 Hz.
fn part_of_the_example(span_s: [f64; 2], rotation_hz: Option<f64>) -> Result<FitResult, Error> {
    let (mut options, mut settings) = (ReadOptions::default(), FitSettings::default());
    [options.from_s, options.to_s] = span_s.map(Some);
    settings.rotation_hz = rotation_hz;
    Ok(fit(load("data/e82-idling.h5", &options)?.recording, &settings)?.result().clone())
}

#[test]
fn one_period_is_never_trusted_to_hold_several() {
    for from_s in (1..76).step_by(4).map(f64::from) {
        match part_of_the_example([from_s, from_s + 12.0], None) {
            Ok(result) => {
                assert!(codes(&result).contains(&"few_periods") && !result.quality.trusted, "{from_s} s")
            }
            Err(error) => assert!(matches!(error, Error::NoRotor { .. }), "{error}"),
        }
    }
}

#[test]
fn a_given_rotation_rescues_a_brief_recording_and_a_wrong_one_is_found_out_in_two_periods() {
    let rescued = part_of_the_example([0.0, 13.3], Some(0.03)).unwrap();
    assert!(rescued.quality.trusted);
    assert_near(&rescued.parameters.max_doppler_hz, 148.1, 4.4);
    assert!(codes(&part_of_the_example([0.0, 22.3], Some(0.036)).unwrap()).contains(&"held_value"));
    assert!(!part_of_the_example([0.0, 13.3], Some(0.045)).is_ok_and(|result| result.quality.trusted));
}

#[test]
fn noise_is_no_rotor_at_any_given_rotation() {
    for (seed, rotation_hz) in (1..).zip([0.02, 0.02, 0.1, 0.2, 0.4]) {
        let noise = Turbine { amplitude: 0.0, seconds: 20.0, seed, ..WIRE };
        let mut settings = FitSettings::default();
        settings.rotation_hz = Some(rotation_hz);
        assert!(matches!(fit(noise.pulses(), &settings), Err(Error::NoRotor { .. })), "{rotation_hz} Hz");
    }
}

#[test]
fn a_weaker_rotor_in_the_same_cell_is_named_and_the_stronger_fitted() {
    let strong = Turbine { seconds: 90.0, amplitude: 3.0, ..WIRE };
    let weak = Turbine { rotation_hz: 0.061, amplitude: 0.5, seed: 2, ..strong }.samples();
    let result = with_pulses(strong, |pulse, value| value + weak[pulse]);
    strong.assert_motion(&result);
    assert_eq!(codes(&result), ["second_rotor"]);
    let period_s: f64 = result.warnings[0].message.split(' ').find_map(|word| word.parse().ok()).unwrap();
    assert!((period_s * 3.0 * 0.061 - 1.0).abs() < 0.005, "{period_s}");
}

#[test]
fn one_real_channel_is_mirrored() {
    let result = with_pulses(FAN, |_, value| value.re.into());
    FAN.assert_motion(&result);
    assert_eq!(codes(&result), ["mirrored"]);
}

#[test]
fn one_real_channel_keeps_a_hub_that_is_off_zero() {
    let shifted = Turbine { offset_hz: 30.0, ..WIRE };
    let result = with_pulses(shifted, |_, value| value.re.into());
    shifted.assert_motion(&result);
    assert_near(&result.parameters.doppler_offset_hz, 30.0, 1.0);
}

#[test]
fn an_offset_without_a_tower_line_is_unmarked() {
    let shifted = Turbine { offset_hz: 110.0, tower: 0.0, amplitude: 0.3, ..WIRE };
    let result = shifted.fit(|_| {});
    assert_eq!(codes(&result), ["offset_unmarked"]);
    assert_near(&result.parameters.doppler_offset_hz, 110.0, 4.0);
}

#[test]
fn a_flash_that_hardly_leaves_the_towers_line_has_no_edge() {
    let face_on = Turbine { azimuth_deg: 88.0, amplitude: 0.3, ..FAN };
    let result = face_on.fit(|_| {});
    assert!(codes(&result).contains(&"no_edge"), "{:?}", result.parameters.max_doppler_hz);
    assert_eq!((result.parameters.max_doppler_hz.value, result.parameters.azimuth_deg.value), (None, None));
}

#[test]
fn a_rotor_that_flashes_in_nearly_every_frame_is_not_trusted_at_its_beat() {
    // 7.5 flashes a second on each side, against 7.8 frames.
    let result = Turbine { length_m: 1.0, rotation_hz: 2.5, amplitude: 100.0, ..WIRE }.fit(|_| {});
    assert!(codes(&result).contains(&"frame_rate") && !result.quality.trusted, "{:?}", codes(&result));
}

#[test]
fn the_bright_ends_of_a_wire_seen_nearly_face_on_are_no_such_beat() {
    let face_on = Turbine { azimuth_deg: 87.0, rotation_hz: 0.3, ..WIRE };
    let result = face_on.fit(|_| {});
    face_on.assert_motion(&result);
    assert_eq!((codes(&result), result.quality.trusted), (vec![], true));
}

#[test]
fn an_aliased_trace_beyond_the_flash_is_the_tip_of_a_dark_outer_blade() {
    let fast = Turbine { rotation_hz: 0.3, burst_and_hop: [32, 16], seconds: 20.0, amplitude: 3.0, ..WIRE };
    for turbine in [fast, Turbine { wires: &[(0.0, 0.7)], points: &[(1.0, 0.2)], ..fast }] {
        let result = turbine.fit(|_| {});
        turbine.assert_motion(&result);
        assert_eq!((codes(&result), result.quality.trusted), (vec!["aliased"], true));
    }
}

#[test]
fn a_fan_whose_laps_overlap_has_an_unconfirmed_tip_and_an_interval_that_holds() {
    let fast = Turbine { rotation_hz: 0.42, burst_and_hop: [64, 32], seconds: 25.0, ..FAN };
    let result = fast.fit(|_| {});
    assert!(codes(&result).contains(&"unconfirmed_tip") && !result.quality.trusted, "{:?}", codes(&result));
    let [low_hz, high_hz] = result.parameters.max_doppler_hz.interval.unwrap();
    assert!((low_hz..high_hz).contains(&fast.max_doppler_hz()), "{low_hz} to {high_hz}");
}

fn lists(values: &[f64], truth: f64) -> bool {
    values.iter().any(|value| (value / truth - 1.0).abs() < 0.02)
}

#[test]
fn a_faint_flash_that_fills_the_band_evenly_may_be_either_sides_or_another_radars() {
    let result = fitted(Turbine { rotation_hz: 0.33, amplitude: 0.1, seconds: 30.0, ..WIRE }.spectrogram());
    assert_eq!((codes(&result), result.quality.trusted), (vec!["aliased", "ambiguous", "poor_fit"], false));
    assert_eq!(result.parameters.rotation_hz.alternatives.len(), 1);
    let rotation = &result.parameters.rotation_hz;
    assert!(lists(&[&rotation.alternatives[..], &[rotation.value.unwrap()]].concat(), 0.33), "{rotation:?}");
}

#[test]
fn a_faint_flash_whose_end_may_be_any_laps_lists_them() {
    let faint = Turbine { rotation_hz: 0.36, amplitude: 0.1, seconds: 30.0, ..WIRE };
    let tip = fitted(faint.spectrogram()).parameters.max_doppler_hz;
    assert!(tip.value.is_none() && lists(&tip.alternatives, faint.max_doppler_hz()), "{tip:?}");
    assert!(tip.at_least.unwrap() < faint.max_doppler_hz());
}

#[test]
fn a_swaying_tower_is_no_second_rotor() {
    let turbine = Turbine { tower: 0.0, amplitude: 1.0, seconds: 90.0, ..WIRE };
    // 4 mm each way, at a tower's own frequency.
    let sway = |pulse: usize| 0.5 * (std::f32::consts::TAU * 0.37 * pulse as f32 / PRF_HZ as f32).sin();
    let result = with_pulses(turbine, |pulse, value| value + 300.0 * Complex32::cis(sway(pulse)));
    turbine.assert_motion(&result);
    assert!(!codes(&result).contains(&"second_rotor"), "{:?}", codes(&result));
}

#[test]
fn a_held_doppler_that_is_a_tenth_off_is_found_out_on_a_blade_that_is_not_wires() {
    let recording = || bladefit::load("data/e82-idling.h5", &Default::default()).unwrap().recording;
    for (held_hz, is_wrong) in [(130.0, true), (148.0, false), (170.0, true)] {
        let mut settings = FitSettings::default();
        settings.max_doppler_hz = Some(held_hz);
        let fitted = fit(recording(), &settings).unwrap();
        assert_eq!(codes(fitted.result()).contains(&"held_value"), is_wrong, "{held_hz}");
    }
}
