//! Flashes that are locked to the frames, because a period holds nearly a whole number of them.
//!
//! Such flashes creep slowly through their bursts. A flash's level says how far it is from the centre of its
//! burst, but not on which side, so the frames hardly tell how fast it creeps, or even which way.

use crate::estimate::cells::Cells;
use crate::estimate::track::Track;
use crate::math::stats::wrap;

/// Flashes that creep by fewer frames than this over the recording are locked to the frames.
const CREEPING_FRAMES: f64 = 2.4;
const CREEP_STEP_FRAMES: f64 = 0.2;
/// No track is changed by more than this share of its rate.
pub(super) const WIDEST_TILT: f64 = 0.1;
/// The period search itself is never out by more than this over the recording.
const WIDEST_SLIP_FRAMES: f64 = 6.0;

/// Frames that overlap by half or more leave no doubt which side of a burst's centre a flash is on.
pub(super) fn frames_overlap(cells: &Cells) -> bool {
    cells.frame_s < 0.55 * cells.radar.burst_s()
}

/// The frames by which the flashes creep over the recording, if they are locked.
pub(crate) fn creep_frames(cells: &Cells, track: &Track) -> Option<f64> {
    let creep = wrap((cells.frame_s * track.mean_rate_hz()).recip()) * track.periods();
    (!frames_overlap(cells) && creep.abs() < CREEPING_FRAMES).then_some(creep)
}

/// The steady tracks that could pass for this one: those that creep otherwise, and if it `may_have_slipped` from
/// one wire of a fan to the next, all within a few frames.
pub(super) fn lookalikes(cells: &Cells, track: &Track, may_have_slipped: bool) -> Vec<Track> {
    let (steady, frame) = (track.straightened(), cells.frame_s * track.mean_rate_hz());

    let reach_frames = if may_have_slipped {
        WIDEST_SLIP_FRAMES
    } else {
        creep_frames(cells, &steady).map_or(0.0, |_| CREEPING_FRAMES)
    };
    let steps = (reach_frames / CREEP_STEP_FRAMES) as i32;
    let tilts = (-steps..=steps)
        .filter(|&step| step != 0 || track.drifts)
        .map(|step| f64::from(step) * CREEP_STEP_FRAMES * frame);
    // A track that strays further has followed a real change of speed.
    let is_near_steady = track.departure() < WIDEST_SLIP_FRAMES * frame;
    tilts
        .filter(|tilt| is_near_steady && tilt.abs() < WIDEST_TILT * track.periods())
        .map(|tilt| steady.tilted(tilt))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;

    #[test]
    fn only_frames_that_do_not_overlap_lock_and_then_the_mirrored_rate_is_a_lookalike() {
        let mut cells = Scene::default().record().cells;
        let frame_s = cells.radar.burst_s();
        let track = |frames_a_period: f64| Track::steady([0.0, 40.0], 0.0, (frames_a_period * frame_s).recip());
        assert_eq!(creep_frames(&cells, &track(46.04)), None);
        cells.frame_s = frame_s;
        assert_eq!(creep_frames(&cells, &track(46.4)), None);
        let is_mirrored = |other: &Track| ((other.mean_rate_hz() * frame_s).recip() - 45.96).abs() < 0.008;
        assert!(lookalikes(&cells, &track(46.04), false).iter().any(is_mirrored));
    }
}
