//! The fit as a library call, on synthetic recordings whose truth is known.

use crate::rotors::{FAN, PRF_HZ, Turbine, WIRE, assert_near, codes};
use bladefit::{
    BladeCount, Error, Fit, FitResult, FitSettings, Model, Radar, ReadOptions, Spectrogram, Status, Transform,
    View, fit, load,
};
use ndarray::{Array2, Axis};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

#[test]
fn a_fan_of_wires_comes_back_whole_with_an_error_bar_on_every_fitted_number() {
    let result = FAN.fit(|_| {});
    let parameters = &result.parameters;
    FAN.assert_motion(&result);
    assert_near(&parameters.azimuth_deg, 35.0, 0.3);
    assert_near(&parameters.wire_count, 4.0, 0.0);
    assert_near(&parameters.spread_deg, 21.0, 0.1);
    assert_near(&parameters.taper, 0.6, 0.01);
    assert_near(&parameters.curvature, 0.0, 0.1);
    assert_near(&parameters.phase_deg, 0.7_f64.to_degrees(), 0.1);
    assert!(result.quality.explained.unwrap() > 0.97);
    assert_eq!((codes(&result), result.quality.trusted), (vec![], true));
    for (name, parameter) in parameters.iter().filter(|(_, parameter)| parameter.status != Status::Given) {
        assert!(parameter.sigma.is_some_and(|sigma| sigma > 0.0), "{name}: {parameter:?}");
    }
}

#[test]
fn flashes_that_creep_through_the_frames_do_not_mirror_the_rate() {
    // 26.04 frames a period, where 25.96 puts every flash as far from its burst's centre.
    let creeping = Turbine { rotation_hz: 0.1, seconds: 25.0, ..FAN };
    assert_near(&creeping.fit(|_| {}).parameters.rotation_hz, 0.1, 2e-5);
}

#[test]
fn the_longest_wire_is_found_where_the_frames_always_cut_its_flash() {
    for frames_a_period in [22.03, 23.963, 27.074] {
        let locked = Turbine { rotation_hz: 1.0 / (3.0 * 0.128 * frames_a_period), amplitude: 4.0, ..FAN };
        let result = locked.fit(|_| {});
        locked.assert_motion(&result);
        assert_near(&result.parameters.spread_deg, 21.0, 0.3);
    }
}

#[test]
fn an_aliased_fan_comes_back_whole() {
    let fast = Turbine { rotation_hz: 0.37, burst_and_hop: [64, 32], seconds: 25.0, ..FAN };
    let result = fast.fit(|_| {});
    fast.assert_motion(&result);
    assert_near(&result.parameters.wire_count, 4.0, 0.0);
}

#[test]
fn a_gust_is_tracked_and_the_mean_speed_reported() {
    let gusty = Turbine { gust: 0.09, seconds: 120.0, ..FAN };
    let result = gusty.fit(|_| {});
    gusty.assert_motion(&result);
    assert_near(&result.parameters.wire_count, 4.0, 0.0);
    assert!((result.quality.speed_drift - 0.09).abs() < 0.01);
}

#[test]
fn the_doppler_is_counted_from_an_offset_hub() {
    let shifted = Turbine { offset_hz: -97.0, ..FAN };
    let result = shifted.fit(|_| {});
    shifted.assert_motion(&result);
    assert_near(&result.parameters.doppler_offset_hz, -97.0, 0.5);
}

#[test]
fn an_aliased_tip_is_recovered_with_a_warning() {
    for (rotation_hz, burst_and_hop) in [(0.19, [128, 128]), (0.41, [128, 128]), (0.5, [64, 32])] {
        let fast = Turbine { rotation_hz, burst_and_hop, seconds: 25.0, amplitude: 40.0, ..WIRE };
        let result = fast.fit(|_| {});
        fast.assert_motion(&result);
        assert_eq!(codes(&result), ["aliased"]);
    }
}

#[test]
fn aliased_pulses_get_a_burst_for_the_traces_and_a_smeared_spectrogram_is_told_of_it() {
    // The trace sweeps by up to 2π · 0.41 Hz · 1266 Hz a second: a Hamming window's resolution in 24 pulses.
    let fast = Turbine { rotation_hz: 0.41, seconds: 25.0, amplitude: 40.0, ..WIRE };
    let mut settings = FitSettings::default();
    settings.blade_length_m = Some(fast.length_m);
    let fitted = fit(fast.pulses(), &settings).unwrap();
    assert_eq!(fitted.measured().radar().burst_length, 24);
    fast.assert_motion(fitted.result());
    assert!(!fitted.result().warnings[0].message.contains("smear"));
    let smeared = fast.fit(|_| {});
    assert!(smeared.warnings[0].message.contains("about 24 would keep it sharp"));
    assert!(smeared.warnings[0].message.contains("--burst 24"));
    assert_eq!(smeared.dwell.unwrap().recommended_burst, 24);
}

#[test]
fn a_rotor_seen_nearly_face_on_is_not_called_aliased() {
    for (azimuth_deg, rotation_hz) in [(87.0, 0.083), (87.0, 0.3), (85.0, 0.2), (88.5, 0.083), (89.0, 0.083)] {
        let result = Turbine { azimuth_deg, rotation_hz, ..WIRE }.fit(|_| {});
        assert!(!codes(&result).contains(&"aliased"), "{azimuth_deg}°, {rotation_hz} Hz");
    }
}

#[test]
fn a_pattern_that_no_rotor_draws_is_not_trusted() {
    // A tone that jumps among eight Dopplers, in the same order every 40 frames.
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    let power = Array2::from_shape_fn((800, 128), |(frame, bin)| {
        let tone = [20, 90, 45, 110, 10, 75, 33, 100][frame % 40 / 5];
        let level = if bin.abs_diff(tone) < 3 { 3000.0 } else { 1.0 };
        -level * (1.0 - rng.random::<f32>()).ln()
    });
    let time_s = (0..800).map(|frame| 0.128 * f64::from(frame)).collect();
    let doppler_hz = (-64..64).map(|bin| f64::from(bin) * PRF_HZ / 128.0).collect();
    let hopping = Spectrogram::new(power, time_s, doppler_hz, Radar::new(PRF_HZ, 128)).unwrap();
    let result = fit(hopping, &FitSettings::default()).unwrap().result().clone();
    assert!(codes(&result).contains(&"poor_fit") && !result.quality.trusted, "{:?}", result.quality);
}

#[test]
fn a_whole_turbine_is_read_from_its_traces_and_its_rivals_are_listed() {
    let mut settings = FitSettings::default();
    settings.blades = BladeCount::Auto;
    let recording = load("tests/fixtures/turbines/bright-tips.h5", &ReadOptions::default()).unwrap().recording;
    let result = fit(recording, &settings).unwrap().result().clone();
    // The truth is that of `make_turbines.py`.
    assert_near(&result.parameters.blades, 3.0, 0.0);
    assert_near(&result.parameters.rotation_hz, 0.237_916, 1e-4);
    assert_near(&result.parameters.max_doppler_hz, 1008.76, 5.0);
    // The outermost trace may lie short of the tip, so the interval reaches further up than down.
    let [low_hz, high_hz] = result.parameters.max_doppler_hz.interval.unwrap();
    assert!(
        (995.0..1008.76).contains(&low_hz) && (1008.76..1070.0).contains(&high_hz),
        "{low_hz} to {high_hz}"
    );
    let hypotheses = &serde_json::to_value(&result).unwrap()["hypotheses"];
    assert!(result.quality.trusted && hypotheses[0]["blades"] == 3);
    assert!(hypotheses[1]["ln_odds"].as_f64().unwrap() < -4.5);
}

#[test]
fn flashes_that_fill_the_band_keep_their_period_and_never_get_a_wrong_edge() {
    for rotation_hz in [14.616, 16.8, 19.08].map(|rpm| rpm / 60.0) {
        let fast = Turbine { rotation_hz, seconds: 40.0, amplitude: 3.0, ..WIRE };
        let result = fast.fit(|_| {});
        assert_near(&result.parameters.rotation_hz, rotation_hz, 1e-3 * rotation_hz);
        assert_eq!(codes(&result), ["aliased"]);
        let doppler = &result.parameters.max_doppler_hz;
        match doppler.at_least {
            Some(least_hz) => assert!(least_hz <= fast.max_doppler_hz() && doppler.value.is_none()),
            None => fast.assert_motion(&result),
        }
    }
}

#[test]
fn a_rate_that_only_the_frames_time_has_a_sigma_to_match() {
    let fast = Turbine { rotation_hz: 0.3175, seconds: 40.0, amplitude: 3.0, ..WIRE };
    let rotation = fast.fit(|_| {}).parameters.rotation_hz;
    assert_near(&rotation, 0.3175, 3.0 * rotation.sigma.unwrap());
    // One frame in the whole recording is 0.32 % of the rate.
    assert!(rotation.sigma.unwrap() < 0.3175 * 0.128 / 40.0, "{rotation:?}");
}

#[test]
fn blades_are_counted_and_a_wrong_count_is_contradicted() {
    for blades in [2, 3, 4] {
        let turbine = Turbine { blades, ..WIRE };
        assert_near(
            &turbine.fit(|settings| settings.blades = BladeCount::Auto).parameters.blades,
            blades as f64,
            0.0,
        );
        let wrong = turbine.fit(|settings| settings.blades = BladeCount::Given(blades + 1));
        assert!(codes(&wrong).contains(&"blade_count") && wrong.verdict.starts_with("Do not rely"));
        assert!(!wrong.quality.trusted);
    }
}

#[test]
fn a_fast_rotor_in_long_bursts_is_read_from_its_comb() {
    let propeller = Turbine { length_m: 0.3, rotation_hz: 9.1, seconds: 5.0, ..WIRE };
    let result = propeller.fit(|_| {});
    assert_near(&result.parameters.rotation_hz, 9.1, 0.02);
    assert_near(&result.parameters.max_doppler_hz, propeller.max_doppler_hz(), 27.0);
    assert_eq!((codes(&result), result.parameters.spread_deg.value), (vec!["long_burst"], None));
}

#[test]
fn pulses_get_a_burst_that_suits_the_rotor() {
    let propeller = Turbine { length_m: 1.5, rotation_hz: 1.7, seconds: 4.0, amplitude: 100.0, ..WIRE };
    for (turbine, bursts) in [(FAN, 96..=192), (propeller, 24..=48)] {
        let fitted = fit(turbine.pulses(), &FitSettings::default()).unwrap();
        assert!(bursts.contains(&fitted.measured().radar().burst_length));
        turbine.assert_motion(fitted.result());
    }
}

#[test]
fn what_is_not_given_stays_undetermined() {
    let neither = FAN.fit(|settings| settings.blade_length_m = None).parameters;
    assert_near(&neither.projected_length_m, 30.0 * 35_f64.to_radians().cos(), 0.1);
    assert_eq!(
        (neither.azimuth_deg.status, neither.blade_length_m.status),
        (Status::Undetermined, Status::Undetermined)
    );

    let from_azimuth =
        FAN.fit(|settings| (settings.blade_length_m, settings.azimuth_deg) = (None, Some(-145.0)));
    assert_near(&from_azimuth.parameters.blade_length_m, 30.0, 0.1);
}

#[test]
fn an_uncertain_length_widens_the_azimuth() {
    let azimuth = FAN.fit(|settings| settings.blade_length_sigma_m = Some(0.6)).parameters.azimuth_deg;
    let expected = [1.04, 0.96].map(|share: f64| (share * 35_f64.to_radians().cos()).acos().to_degrees());
    let found = azimuth.interval.unwrap();
    assert!((found[0] - expected[0]).abs() < 0.2 && (found[1] - expected[1]).abs() < 0.2, "{found:?}");
}

#[test]
fn impossible_lengths_are_warned_of() {
    let short = FAN.fit(|settings| settings.blade_length_m = Some(15.0));
    assert_eq!((codes(&short), short.parameters.azimuth_deg.value), (vec!["doppler_out_of_reach"], None));
    assert_eq!(codes(&FAN.fit(|settings| settings.blade_length_m = Some(250.0))), ["tip_speed"]);
}

#[test]
fn held_and_bounded_values_are_obeyed_and_leave_the_motion_alone() {
    let result = FAN.fit(|settings| {
        (settings.wires, settings.curvature, settings.bounds.taper) = (Some(3), Some(0.5), Some([0.0, 0.2]));
    });
    let parameters = &result.parameters;
    FAN.assert_motion(&result);
    assert_eq!((parameters.wire_count.value, parameters.wire_count.status), (Some(3.0), Status::Given));
    assert_eq!((parameters.curvature.value, parameters.curvature.status), (Some(0.5), Status::Given));
    assert_eq!((parameters.taper.value, parameters.taper.status), (Some(0.2), Status::AtBound));

    assert_eq!(codes(&FAN.fit(|settings| settings.rotation_hz = Some(0.087))), ["held_value"]);
}

/// The fan turns for 50 s, and is then parked for as long. A shower passes from 74 to 95 s.
fn falling_silent(fan: Turbine, bins: usize, shower_gain: f32) -> Fit {
    let mut transform = Transform::default();
    (transform.burst, transform.hop, transform.fft) = (Some(128), Some(128), Some(bins));
    let [turning, parked] =
        [fan, Turbine { rotation_hz: 0.0, ..fan }].map(|rotor| rotor.pulses().spectrogram(&transform).unwrap());
    let mut power = ndarray::concatenate![Axis(0), *turning.power(), *parked.power()];
    for frame in 580..740 {
        (bins / 16..bins * 7 / 16).for_each(|bin| power[[frame, bin]] *= shower_gain);
    }
    let time_s = (0..power.nrows()).map(|frame| 0.128 * frame as f64).collect();
    let joined = Spectrogram::new(power, time_s, turning.doppler_hz().to_vec(), *turning.radar()).unwrap();
    fit(joined, &FitSettings::default()).unwrap()
}

#[test]
fn a_rotor_that_falls_silent_gets_no_mean_speed() {
    let result = falling_silent(FAN, 128, 1.0).result().clone();
    assert_eq!((codes(&result), result.parameters.rotation_hz.value), (vec!["interrupted"], None));
}

#[test]
fn a_stop_is_pictured_whole_unless_the_recording_is_too_large() {
    // Its flashes light fewer cells than the shower does.
    let faint = Turbine { amplitude: 1.0, ..FAN };
    let [small, large] = [128, 8192].map(|bins| falling_silent(faint, bins, 100.0));
    assert_eq!(large.result().parameters.pattern_period_s.value, None);
    let shown_s = |fit: &Fit| fit.figure(&View::default()).unwrap().time_span_s;
    let [from_s, to_s] = shown_s(&small);
    assert!(to_s - from_s > 99.0, "{from_s} to {to_s} s");
    // Six to nine periods of 4 s, while it turns.
    let [from_s, to_s] = shown_s(&large);
    assert!((24.0..36.0).contains(&(to_s - from_s)) && to_s < 52.0, "{from_s} to {to_s} s");
}

#[test]
fn a_drifting_comb_is_followed_and_a_wrapped_one_left_open() {
    let drifting = Turbine { length_m: 0.3, rotation_hz: 9.1, seconds: 8.0, gust: 0.03, ..WIRE };
    assert_near(&drifting.fit(|_| {}).parameters.rotation_hz, 9.1, 0.03);
    let wrapped = Turbine { length_m: 0.45, rotation_hz: 13.1, seconds: 5.0, ..WIRE }.fit(|_| {});
    assert!(codes(&wrapped).contains(&"aliased") && wrapped.parameters.rotation_hz.value.is_none());
}

#[test]
fn a_parked_rotor_is_not_found() {
    for seed in 0..10 {
        let parked = Turbine { rotation_hz: 0.0, seed, seconds: 30.0, ..FAN };
        assert!(matches!(fit(parked.spectrogram(), &FitSettings::default()), Err(Error::NoRotor { .. })));
    }
}

#[test]
fn the_profile_follows_a_surface_blade_on_periods_it_has_not_seen() {
    let mut settings = FitSettings::default();
    settings.model = Model::Profile;
    let recording = load("data/e82-idling.h5", &ReadOptions::default()).unwrap().recording;
    let quality = fit(recording, &settings).unwrap().result().quality.clone();
    assert!(quality.explained.unwrap() > 0.85 && quality.explained_held_out.unwrap() > 0.85);
    assert!(quality.explained_by_model[&Model::Bundle] < 0.7);
}

#[test]
fn results_are_the_same_on_any_number_of_threads() {
    let gusty = Turbine { gust: 0.05, ..FAN };
    let on = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| gusty.fit(|settings| settings.model = Model::Profile))
    };
    assert_eq!(on(1), on(5));
}

/// Any answer will do here, so long as it is an answer and holds no NaN.
#[test]
fn odd_arrays_never_panic() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(9);
    let mut answered = 0;
    for _ in 0..400 {
        let (frames, bins) = (rng.random_range(1..90), rng.random_range(2..40));
        let (period, lit) = (rng.random_range(2..20), rng.random_range(0..=bins));
        let scale = [1e-36, 1e-10, 1.0, 1e30][rng.random_range(0..4)];
        let (noise, holes) = ([0.0, 1.0][rng.random_range(0..2)], [0.0, 0.1, 0.9][rng.random_range(0..3)]);
        let power = Array2::from_shape_fn((frames, bins), |(frame, bin)| {
            let flash = if frame % period == 0 && bin < lit { 1e4 } else { 0.0 };
            if rng.random_bool(holes) { f32::NAN } else { scale * (flash + noise * rng.random::<f32>()) }
        });
        let radar = Radar::new(PRF_HZ, rng.random_range(2..200));
        let (frame_s, bin_hz) = (
            rng.random_range(0.001..0.3),
            PRF_HZ / bins as f64 * [0.05, 1.0, 1.0, 3.0][rng.random_range(0..4)],
        );
        let first_hz = -bin_hz * [0, bins / 2][rng.random_range(0..2)] as f64;
        let time_s = (0..frames).map(|frame| frame as f64 * frame_s).collect();
        let doppler_hz = (0..bins).map(|bin| first_hz + bin as f64 * bin_hz).collect();
        let mut settings = FitSettings::default();
        settings.model = [Model::Bundle, Model::Profile][rng.random_range(0..2)];
        settings.blades =
            [BladeCount::Auto, BladeCount::Given(1), BladeCount::Given(4)][rng.random_range(0..3)];
        if let Ok(fitted) = fit(Spectrogram::new(power, time_s, doppler_hz, radar).unwrap(), &settings) {
            answered += 1;
            let json = serde_json::to_string(fitted.result()).unwrap();
            assert_eq!(&serde_json::from_str::<FitResult>(&json).unwrap(), fitted.result());
        }
    }
    assert!(answered >= 10, "only {answered} inputs reached the fit");
}
