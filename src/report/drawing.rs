//! The geometry of the drawing of the fitted rotor, in units of the tip radius.
//!
//! The view is face-on with the radar to the right, so that x points at it; y is down, as in SVG.
//! The rotor turns anticlockwise in the drawing, though the echo cannot tell which way it really did.

use minijinja::{Value, context};
use serde::Serialize;

use crate::model::blade::{Blade, Wire};
use crate::model::profile::Station;
use crate::result::FitResult;

/// A part this far under the strongest is drawn at its faintest.
const FAINTEST_DB: f64 = 40.0;

#[derive(Serialize)]
struct Stroke {
    from: [f64; 2],
    to: [f64; 2],
    opacity: f64,
    trailing: bool,
}

/// What `rotor.html` needs: the parts of a blade that points at the radar, the angle of each blade at time zero, and
/// the rotor plane seen from above.
pub(super) fn values(result: &FitResult) -> Option<Value> {
    let blade = result.blade.as_ref()?;
    let phase_deg = result.parameters.phase_deg.value.unwrap_or(90.0);
    let strokes: Vec<Stroke> = match &blade.shape {
        Blade::Wires(wires) => wires.iter().map(wire_stroke).collect(),
        Blade::Profile(profile) => {
            let stations = profile.approaching.iter().chain(&profile.receding);
            let peak_db = stations.map(|station| station.strength_db).fold(f64::MIN, f64::max);
            chain(&profile.approaching, peak_db, false).chain(chain(&profile.receding, peak_db, true)).collect()
        }
    };
    let blades_deg: Vec<f64> =
        (0..blade.blades).map(|index| phase_deg + 360.0 * index as f64 / blade.blades as f64).collect();
    let azimuth_rad = result.parameters.azimuth_deg.value.map(f64::to_radians);
    let azimuth = azimuth_rad.map(|angle| context! { cos => angle.cos().abs(), sin => angle.sin().abs() });
    Some(context! { strokes, blades_deg, azimuth })
}

fn step(from: [f64; 2], length: f64, lag_deg: f64) -> [f64; 2] {
    let (sin, cos) = lag_deg.to_radians().sin_cos();
    [from[0] + length * cos, from[1] + length * sin]
}

fn wire_stroke(wire: &Wire) -> Stroke {
    let [from, to] = [wire.start, wire.end].map(|radius| step([0.0; 2], radius, wire.lag_deg));
    Stroke { from, to, opacity: 1.0, trailing: false }
}

/// Lays the short wires end to end, each in its own direction.
fn chain(stations: &[Station], peak_db: f64, trailing: bool) -> impl Iterator<Item = Stroke> {
    let root = [stations.first().map_or(0.0, |station| station.radius), 0.0];
    stations.windows(2).scan(root, move |end, pair| {
        let from = *end;
        *end = step(from, pair[1].radius - pair[0].radius, (pair[0].lag_deg + pair[1].lag_deg) / 2.0);
        let under_db = peak_db - (pair[0].strength_db + pair[1].strength_db) / 2.0;
        Some(Stroke { from, to: *end, opacity: 1.0 - 0.85 * (under_db / FAINTEST_DB).min(1.0), trailing })
    })
}
