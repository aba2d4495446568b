//! Each form of the model against a plain Fourier sum over its own exact echo.

use std::f64::consts::{FRAC_PI_2, TAU};
use std::sync::Arc;

use num_complex::{Complex32, Complex64};

use super::blade::{Blade, Wire};
use super::coarse::{flash_in_doppler, flash_in_time};
use super::frame::{Frame, Stft};
use super::profile::{Aspect, Hub, Point, Profile, Station};
use super::rotor::{Pose, Rotor, add_image};
use crate::signal::grid::Grid;
use crate::signal::{Radar, Window};

const PRF_HZ: f64 = 1000.0;
const BURST: usize = 64;
const GRID: Grid = Grid { first_hz: -500.0, step_hz: PRF_HZ / BURST as f64, bins: BURST, around: BURST };
const ROTATION_HZ: f64 = 0.1;
const BURST_RAD: f64 = TAU * ROTATION_HZ * BURST as f64 / PRF_HZ;

fn stft() -> Arc<Stft> {
    Stft::new(Radar { window: Window::Hann, ..Radar::new(PRF_HZ, BURST) }, GRID)
}

fn rotor(blade: Blade, max_doppler_hz: f64) -> Rotor {
    Rotor {
        blades: 1,
        rotation_hz: ROTATION_HZ,
        max_doppler_hz,
        offset_hz: 0.0,
        cos_azimuth: 0.7,
        range_phase_rad: f64::INFINITY,
        blade,
        gain_db: [50.0; 2],
        image_db: None,
    }
}

fn exact(rotor: &Rotor, angle_rad: f64) -> Vec<f64> {
    let from_centre = |pulse: usize| pulse as f64 - (BURST - 1) as f64 / 2.0;
    let angles: Vec<f64> =
        (0..BURST).map(|pulse| angle_rad - FRAC_PI_2 + BURST_RAD * from_centre(pulse) / BURST as f64).collect();
    let mut echo = rotor.model().echo(&angles, rotor.max_doppler_hz / PRF_HZ);
    if let Some(image_db) = rotor.image_db {
        add_image(&mut echo, image_db);
    }
    let weights = Window::Hann.weights(BURST);
    let power = |bin: usize| {
        let term = |(pulse, sample): (usize, &Complex32)| {
            Complex64::new(sample.re.into(), sample.im.into())
                * Complex64::from_polar(weights[pulse], -TAU * GRID.doppler_hz(bin) * pulse as f64 / PRF_HZ)
        };
        echo.iter().enumerate().map(term).sum::<Complex64>().norm_sqr()
    };
    (0..BURST).map(power).collect()
}

fn expected(rotor: &Rotor, angle_rad: f64) -> Vec<f64> {
    let mut frame = Frame::new(&stft());
    rotor.model().predict(Pose { angle_rad, speed: 1.0, projection: 1.0 }, &mut frame);
    frame.power.iter().map(|&power| power.into()).collect()
}

/// The power that `form` puts in the wrong cells of the frames at `angles_rad`, as a share of all.
/// The bins about the hub are left out, as they are from a fit.
fn misplaced(rotor: &Rotor, angles_rad: impl Iterator<Item = f64>, form: impl Fn(f64) -> Vec<f64>) -> f64 {
    let (mut wrong, mut whole) = (0.0, 0.0);
    for angle_rad in angles_rad {
        for (bin, (exact, found)) in exact(rotor, angle_rad).iter().zip(form(angle_rad)).enumerate() {
            if bin.abs_diff(BURST / 2) > 3 {
                (wrong, whole) = (wrong + (exact - found).abs(), whole + exact);
            }
        }
    }
    wrong / whole
}

fn whole_turn() -> impl Iterator<Item = f64> {
    (0..700).map(|step| TAU * f64::from(step) / 700.0)
}

fn point(radius: f64) -> Point {
    Point { radius, lag_deg: 0.0, aspects: vec![Aspect { angle_deg: 0.0, strength_db: -30.0 }] }
}

#[test]
fn a_frame_of_wires_is_the_transform_of_their_echo() {
    let fan = rotor(Blade::Wires(vec![Wire::from_hub(0.0, 1.0), Wire::from_hub(12.0, 0.6)]), 380.0);
    let share = misplaced(&fan, whole_turn(), |angle_rad| expected(&fan, angle_rad));
    assert!(share < 0.01, "{share}");
}

#[test]
fn the_coarse_flash_is_close_to_the_exact_one_in_the_band_and_wrapped() {
    for tip_hz in [380.0, 720.0] {
        let (wire, stft) = (rotor(Blade::Wires(vec![Wire::from_hub(0.0, 1.0)]), tip_hz), stft());
        let coarse = |angle_rad: f64| {
            let level = 1e5 * flash_in_time(&stft, angle_rad / BURST_RAD) as f32;
            (0..BURST)
                .map(|bin| (level * flash_in_doppler(&stft, GRID.doppler_hz(bin), tip_hz)).into())
                .collect()
        };
        let share = misplaced(&wire, (-20..=20).map(|step| BURST_RAD * f64::from(step) / 25.0), coarse);
        assert!(share < 0.06, "{tip_hz} Hz: {share}");
    }
}

#[test]
fn a_points_trace_is_right_when_aliased_near_and_mirrored() {
    for (tip_hz, nearness, image_db) in [(380.0, 0.0, None), (1700.0, 0.0, None), (380.0, 0.3, Some(-8.0))] {
        let profile = Profile { points: vec![point(1.0)], nearness, ..Profile::default() };
        let tip = Rotor { image_db, ..rotor(Blade::Profile(profile), tip_hz) };
        let share = misplaced(&tip, whole_turn(), |angle_rad| expected(&tip, angle_rad));
        assert!(share < 0.06, "{tip_hz} Hz: {share}");
    }
}

#[test]
fn a_leaning_chain_flashes_off_broadside_as_its_echo_does() {
    let stations =
        [0.0, 1.0].map(|radius| Station { radius, lag_deg: 0.0, width_deg: 0.0, strength_db: 0.0 }).to_vec();
    let profile =
        Profile { approaching: stations.clone(), receding: stations, lean_deg: 10.0, ..Profile::default() };
    let chain = rotor(Blade::Profile(profile), 380.0);
    let share = misplaced(&chain, whole_turn(), |angle_rad| expected(&chain, angle_rad));
    assert!(share < 0.15, "{share}");

    // sin Δ = −tan φ · tan β.
    let shift_rad = -(0.7_f64.acos().tan() * 10_f64.to_radians().tan()).asin();
    let energy = |angle_rad: f64| exact(&chain, angle_rad).iter().sum::<f64>();
    assert!(energy(shift_rad) > 100.0 * energy(0.0));
}

#[test]
fn off_broadside_each_radius_flashes_at_less_doppler() {
    let station = |(radius, strength_db)| Station { radius, lag_deg: 0.0, width_deg: 0.0, strength_db };
    let stations = [(0.0, 0.0), (0.58, 0.0), (0.62, -30.0), (1.0, -30.0)].map(station).to_vec();
    let profile =
        Profile { approaching: stations.clone(), receding: stations, lean_deg: 30.0, ..Profile::default() };
    // It flashes 36° off broadside, so the bright part ends at 0.6 · cos 36° of the tip's Doppler.
    let chain = rotor(Blade::Profile(profile), 480.0);
    let share = misplaced(&chain, whole_turn(), |angle_rad| expected(&chain, angle_rad));
    assert!(share < 0.15, "{share}");
}

#[test]
fn a_hub_stays_within_its_share_of_the_tips_doppler_and_a_blade_has_its_own_gain() {
    let profile = Profile { hub: Some(Hub { radius: 0.2, strength_db: -20.0 }), ..Profile::default() };
    let [plain, louder] = [0.0, 6.0].map(|gain_db| {
        rotor(Blade::Profile(Profile { blade_gains_db: vec![gain_db], ..profile.clone() }), 400.0)
    });
    let energy = |rotor: &Rotor, reach_hz: f64| -> f64 {
        let frames =
            whole_turn().step_by(10).flat_map(|angle_rad| exact(rotor, angle_rad).into_iter().enumerate());
        frames.filter(|(bin, _)| GRID.doppler_hz(*bin).abs() <= reach_hz).map(|(_, power)| power).sum()
    };
    let whole = energy(&plain, 500.0);
    assert!(energy(&plain, 110.0) > 0.999 * whole && energy(&plain, 20.0) < 0.6 * whole);
    assert!((10.0 * (energy(&louder, 500.0) / whole).log10() - 6.0).abs() < 0.01);
}
