//! Flashes that are locked to the frames, because a period holds nearly a whole number of them.
//!
//! Such flashes creep slowly through their bursts. A flash's level says how far it is from the centre of its
//! burst, but not on which side, so the frames hardly tell how fast it creeps, or even which way.

use crate::estimate::cells::Cells;
use crate::estimate::track::Track;

/// Frames that overlap by half or more leave no doubt which side of a burst's centre a flash is on.
const OVERLAPPING_BURSTS: f64 = 0.55;
/// Flashes that creep by fewer frames than this over the recording are locked to the frames.
const CREEPING_FRAMES: f64 = 1.4;
/// The first track of a fan may be out by this much more.
const FIRST_ERROR_FRAMES: f64 = 1.0;
const CREEP_STEP_FRAMES: f64 = 0.2;
/// In fewer periods than this, flashes fall at too few places in the frames to be told from locked ones.
pub(crate) const FEW_PERIODS: f64 = 5.0;

/// Whether a flash can fall between two bursts.
pub(super) fn has_gaps(cells: &Cells) -> bool {
    cells.frame_s > OVERLAPPING_BURSTS * cells.radar.burst_s()
}

/// Whether it can do so in every period.
pub(super) fn may_miss_flashes(cells: &Cells, track: &Track) -> bool {
    has_gaps(cells) && (locked_frames(cells, track, 1.0).is_some() || track.periods() < FEW_PERIODS)
}

/// The frames in a period, if the flashes are locked to `steps` positions in each frame.
fn locked_frames(cells: &Cells, track: &Track, steps: f64) -> Option<f64> {
    let frames = 1.0 / (track.mean_rate_hz() * cells.frame_s);
    let nearest = (frames * steps).round() / steps;
    ((frames - nearest).abs() * track.periods() * steps < CREEPING_FRAMES + FIRST_ERROR_FRAMES / steps)
        .then_some(nearest)
}

/// The steady tracks that are locked as `track` is, but creep otherwise.
pub(super) fn creeping_tracks(cells: &Cells, track: &Track) -> Vec<Track> {
    let locked = locked_frames(cells, track, 1.0).or_else(|| locked_frames(cells, track, 2.0));
    let Some(frames) = locked.filter(|_| !track.drifts && has_gaps(cells)) else { return Vec::new() };
    tracks_within(cells, &track.with_mean_rate(1.0 / (frames * cells.frame_s)), CREEPING_FRAMES)
}

/// The tracks that gain or lose up to this many frames on `track` over the recording.
pub(super) fn tracks_within(cells: &Cells, track: &Track, frames: f64) -> Vec<Track> {
    let (steps, step_periods) =
        ((frames / CREEP_STEP_FRAMES) as i32, CREEP_STEP_FRAMES * cells.frame_s * track.mean_rate_hz());
    (-steps..=steps).map(|step| track.tilted(f64::from(step) * step_periods)).collect()
}

/// The steady track that creeps through the frames as fast as `track`, but the other way.
pub(super) fn mirrored(cells: &Cells, track: &Track) -> Option<Track> {
    let locked = locked_frames(cells, track, 1.0).filter(|_| !track.drifts && has_gaps(cells))?;
    Some(track.with_mean_rate(2.0 / (locked * cells.frame_s) - track.mean_rate_hz()))
}

/// Whether one search would find the best of both tracks.
pub(super) fn creep_alike(cells: &Cells, one: &Track, other: &Track) -> bool {
    (one.periods() - other.periods()).abs() < 1.5 * CREEP_STEP_FRAMES * cells.frame_s * one.mean_rate_hz()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;

    #[test]
    fn only_a_track_near_a_whole_number_of_gapped_frames_has_a_mirror() {
        let recorded = Scene::default().record();
        let mut cells = recorded.cells;
        let mirror_frames = |cells: &Cells, frames: f64| {
            let mirror = mirrored(cells, &recorded.track.with_mean_rate(1.0 / (frames * cells.frame_s)))?;
            Some(1.0 / (mirror.mean_rate_hz() * cells.frame_s))
        };
        assert_eq!(mirror_frames(&cells, 46.04), None, "the frames overlap by half");
        cells.frame_s = cells.radar.burst_s();
        assert!((mirror_frames(&cells, 46.04).unwrap() - 45.96).abs() < 1e-3);
        assert_eq!(mirror_frames(&cells, 46.4), None);
    }
}
