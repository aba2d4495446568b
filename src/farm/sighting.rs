//! A rotor as seen at one range, and whether it is only another's echo.

use crate::estimate::track::Track;
use crate::math::stats::{extremes, finite_median, wrap};

/// Range sidelobes and multipath copies are under this share of the echo itself (−13 dB).
const STRONGEST_COPY: f32 = 0.05;
/// One rotor's two tracks stay within this share of a period of each other.
const TOGETHER_PERIODS: f64 = 0.15;

#[derive(Clone)]
pub(super) struct Sighting {
    /// The centre of its flashes. A blade flashes when all of it is at the hub's range.
    pub(super) cell: f64,
    pub(super) flash_power: f32,
    /// Where on the track it flashes, in periods.
    pub(super) flash_phase: f64,
    /// One for each stretch in which it turns, the longest first.
    pub(super) tracks: Vec<Track>,
}

impl Sighting {
    /// Whether two tracks are of one motion. Either may follow half of the pattern, or a whole turn.
    pub(super) fn turn_together(one: &Track, other: &Track) -> bool {
        const MOMENTS: u32 = 24;
        let [slow, fast] = if one.mean_rate_hz() < other.mean_rate_hz() { [one, other] } else { [other, one] };
        let [from_s, to_s] = [one.span_s[0].max(other.span_s[0]), one.span_s[1].min(other.span_s[1])];
        let multiple = (2.0 * fast.mean_rate_hz() / slow.mean_rate_hz()).round() / 2.0;
        // A track is least sure at its ends.
        let times_s =
            (2..MOMENTS - 1).map(|moment| from_s + (to_s - from_s) * f64::from(moment) / f64::from(MOMENTS));
        let [least, most] = extremes(times_s.map(|time_s| fast.phase(time_s) / multiple - slow.phase(time_s)));
        from_s < to_s && most - least < TOGETHER_PERIODS
    }

    /// Whether this is `stronger` again: its blades, which sweep `reach_cells` to either side, or a faint copy of its
    /// flashes at any range. Turbines that merely hold the same speed flash at other moments.
    pub(super) fn repeats(&self, stronger: &Self, reach_cells: f64) -> bool {
        let is_copy =
            || self.flash_power < STRONGEST_COPY * stronger.flash_power && self.flashes_with(stronger);
        Self::turn_together(&self.tracks[0], &stronger.tracks[0])
            && ((self.cell - stronger.cell).abs() <= reach_cells || is_copy())
    }

    /// Those of `all` that are other rotors within `reach_cells`, each once.
    pub(super) fn neighbours<'a>(
        &'a self,
        all: impl Iterator<Item = &'a Self>,
        reach_cells: f64,
    ) -> Vec<&'a Self> {
        let mut near = vec![self];
        for other in all.filter(|other| (other.cell - self.cell).abs() <= reach_cells) {
            if !near.iter().any(|known| Self::turn_together(&known.tracks[0], &other.tracks[0])) {
                near.push(other);
            }
        }
        near.split_off(1)
    }

    fn flashes_with(&self, other: &Self) -> bool {
        let (track, [from_s, to_s]) = (&self.tracks[0], self.tracks[0].span_s);
        let apart = |share: f64| {
            let near_s = from_s + share * (to_s - from_s);
            let flash_s = near_s - wrap(track.phase(near_s) - self.flash_phase) / track.rate_hz(near_s);
            // The brighter flash may be the approaching one in one place, and the receding one in the other.
            wrap(2.0 * (other.tracks[0].phase(flash_s) - other.flash_phase)).abs() / 2.0
        };
        finite_median([0.25, 0.5, 0.75].map(apart)).is_some_and(|periods| periods < TOGETHER_PERIODS / 3.0)
    }
}
