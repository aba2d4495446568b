//! A synthetic recording against a synthetic log, whose three faults are known.

use std::f64::consts::TAU;
use std::path::Path;

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::check::Check;
use super::page::Page;
use crate::calibration::{Reference, compare};
use crate::error::Error;
use crate::io::{Log, LogOptions};
use crate::math::number::{rounded, utc};
use crate::model::Model;
use crate::pipeline::fit;
use crate::report::calibration::draw;
use crate::result::settings::FitSettings;
use crate::result::site::Site;
use crate::simulate::{Simulation, simulate};

const LENGTH_M: f64 = 41.0;
const MEAN_RPM: f64 = 12.0;
/// The speed swings by this share, as a sine of this period, for as long as the recording lasts.
const SWING: f64 = 0.08;
const DURATION_S: f64 = 120.0;
const BEARING_DEG: f64 = 120.0;
const YAW_DEG: f64 = 55.0;
const SITE: Site = Site {
    range_m: Some(1500.0),
    hub_height_m: Some(98.0),
    radar_height_m: Some(3.0),
    tilt_deg: Some(5.0),
    bearing_deg: Some(BEARING_DEG),
};
/// 2025-03-09T12:00:00Z.
const START_UNIX_S: f64 = 1_741_521_600.0;

const CLOCK_OFFSET_S: f64 = 8.4;
const SPEED_RATIO: f64 = 1.012;
const DIRECTION_OFFSET_DEG: f64 = 7.0;

pub(super) fn page() -> Result<Page, Error> {
    let mut simulation = Simulation { site: SITE, model: Some(Model::Single), ..Simulation::default() };
    (simulation.blade_length_m, simulation.rotation_hz) = (Some(LENGTH_M), Some(MEAN_RPM / 60.0));
    (simulation.wavelength_m, simulation.prf_hz) = (Some(0.23), Some(1200.0));
    (simulation.transform.hop, simulation.transform.fft) = (Some(64), Some(256));
    let scene = &mut simulation.scene;
    (scene.yaw_deg, scene.duration_s, scene.snr_db) = (Some(YAW_DEG), Some(DURATION_S), Some(40.0));
    (scene.speed_variation, scene.speed_period_s) = (Some(SWING), Some(DURATION_S));
    let settings = FitSettings { blade_length_m: Some(LENGTH_M), site: SITE, ..FitSettings::default() };
    let fitted = fit(simulate(&simulation)?.spectrogram, &settings)?;

    let (text, path, options) = (log_text(), Path::new("synthetic-log.csv"), LogOptions::default());
    let reference =
        Reference { log: Log::parse(&text, path, &options, true)?, path: path.into(), options, site: SITE };
    let found = compare(&reference, &fitted.history, START_UNIX_S);

    let mut page = Page::new("calibration.md", "Calibration against a turbine's log");
    page.paragraph(&format!(
        "**The recording and the log are both synthetic.** This is the calibration section that `--reference` adds to \
         a report. Three wires of {LENGTH_M} m turn at {MEAN_RPM} rpm ± {} % and a yaw of {YAW_DEG}°, 1.5 km from the \
         radar. The log is written from the same formula, with noise. Its clock is fast, its speed reads low, and its \
         direction reads high, which takes it past north. It starts:",
        100.0 * SWING
    ));
    page.paragraph(&text.lines().take(4).map(|line| format!("    {line}")).collect::<Vec<_>>().join("\n"));
    let [clock_offset_s, speed_ratio, direction_offset_deg] =
        found.parameters().map(|(_, parameter)| parameter.value.unwrap_or(f64::NAN));
    page.add_checks(vec![
        Check::near("Clock offset (s)", CLOCK_OFFSET_S, clock_offset_s, 0.5),
        Check::near("Speed ratio", SPEED_RATIO, speed_ratio, 0.001),
        Check::near("Direction offset (degrees)", DIRECTION_OFFSET_DEG, direction_offset_deg, 0.5),
    ]);
    let differences = [
        ("Rotor speed (rpm)", found.agreement.speed_rpm, 2),
        ("Nacelle direction (degrees)", found.agreement.direction_deg, 1),
    ];
    let rows = differences.into_iter().filter_map(|(name, difference, decimals)| {
        Some([name.into(), rounded(difference?.bias, decimals), rounded(difference?.rms, decimals)])
    });
    page.rows(["Log minus radar", "Bias", "RMS, with the bias"], rows);
    for (name, (title, png)) in draw(&found, true, |chart| Ok((chart.title.clone(), chart.png()?)))? {
        page.picture(&name.replace('_', "-"), &format!("{title} (synthetic)"), png);
    }
    Ok(page)
}

/// A row a second, from half a minute before the recording to as long after it.
fn log_text() -> String {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let row = |stamp_s: f64| {
        let [speed_noise, direction_noise, wind_noise]: [f64; 3] =
            std::array::from_fn(|_| random.sample(StandardNormal));
        let true_rpm = MEAN_RPM * (1.0 + SWING * (TAU * (stamp_s - CLOCK_OFFSET_S) / DURATION_S).sin());
        let rpm = true_rpm / SPEED_RATIO + 0.03 * speed_noise;
        let direction_deg = BEARING_DEG + 180.0 + YAW_DEG + DIRECTION_OFFSET_DEG + direction_noise;
        let [wind_deg, nacelle_deg] =
            [direction_deg + 9.0 * wind_noise, direction_deg].map(|degrees| degrees.rem_euclid(360.0));
        format!("{};{wind_deg:.1};{nacelle_deg:.1};{rpm:.2}\n", utc(START_UNIX_S + stamp_s)).replace('.', ",")
    };
    let rows: String = (-30..DURATION_S as i32 + 30).map(f64::from).map(row).collect();
    format!(
        "# Turbine: synthetic\n# Date and time;Wind direction (°);Nacelle position (°);Rotor speed (RPM)\n{rows}"
    )
}
