//! Whether the pattern may be the beat of a faster rotor with the frames.

use crate::estimate::doppler::reading::Reading;
use crate::fit::objective::sample::Sample;
use crate::fit::tracked::TrackedRotor;
use crate::math::stats::{median, spread_indices};

/// A flash that lasts this share of the period, and this many frames or bursts, is no flash.
const BLURRED_PERIODS: f64 = 0.2;
const BLURRED_FRAMES: f64 = 2.2;
/// Frames this close together, in bursts, show any rotor too fast for them as a comb.
const GAPLESS_BURSTS: f64 = 0.4;
/// A floor this far (15 dB) over what is expected there is the echo of a rotor that flashes in most frames.
const LIT_FLOOR: f32 = 30.0;
/// A pattern this deep (9 dB in a band) would show its flash plainly, if it had one.
pub(super) const DEEP_PATTERN: f32 = 1.3;
/// Enough for a median over the period.
const MEDIAN_FRAMES: usize = 64;

/// Whether the pattern is unlike flashes on a quiet floor. `wires` is the best rotor, if its blade is wires.
pub(super) fn is_blurred(
    sample: &Sample<'_>,
    reading: &Reading,
    wires: Option<&TrackedRotor>,
    depth: f32,
) -> bool {
    let (cells, lead, fold) = (sample.objective.cells, reading.lead(), &reading.fold);
    let resolution = cells.frame_s.max(cells.radar.burst_s()) * reading.track.mean_rate_hz();
    let lingers = wires.is_none()
        && lead.ridge.duration(fold, lead.end) > BLURRED_PERIODS.max(BLURRED_FRAMES * resolution);
    let shapeless = !lead.is_seen() && depth > DEEP_PATTERN;
    cells.frame_s > GAPLESS_BURSTS * cells.radar.burst_s()
        && (lingers || shapeless || is_always_lit(sample, reading, wires))
}

/// Whether the floor is raised as far as the flash reaches, and by more than the rotor's traces raise it.
fn is_always_lit(sample: &Sample<'_>, reading: &Reading, wires: Option<&TrackedRotor>) -> bool {
    let (cells, lead) = (sample.objective.cells, reading.lead());
    let level = |power: &[f32], from: isize, to: isize| {
        let at = |column: isize| {
            let from_hub_hz = (column * lead.ridge.side.sign()) as f64 * reading.fold.step_hz;
            Some(power[cells.neighbours(reading.offset.doppler_hz + from_hub_hz)?.0])
        };
        median((from..=to).filter_map(at))
    };
    let inside = |power: &[f32]| level(power, lead.end * 6 / 10, lead.end * 9 / 10);
    let floor = &sample.objective.floor;
    !reading.wraps
        && inside(floor) > LIT_FLOOR * level(floor, lead.end + 3, lead.end + 8).max(1.0)
        && wires.is_none_or(|wires| inside(floor) > LIT_FLOOR * inside(&median_power(sample, wires)))
}

/// What the rotor keeps in each bin for half of the time. Seen nearly face-on, a wire's ends echo brightly
/// and hardly move.
fn median_power(sample: &Sample<'_>, rotor: &TrackedRotor) -> Vec<f32> {
    let (cells, predictor) = (sample.objective.cells, rotor.predictor());
    let predict = |index: usize| {
        let mut frame = sample.objective.new_frame();
        predictor.predict(sample.track.state(cells.time_s[index]), &mut frame);
        frame.power
    };
    let frames: Vec<Vec<f32>> =
        spread_indices(cells.frames(), MEDIAN_FRAMES).into_iter().map(predict).collect();
    (0..cells.grid.bins).map(|bin| median(frames.iter().map(|power| power[bin]))).collect()
}
