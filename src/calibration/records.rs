//! The radar's history and the log on one axis of time, paired row by row.

use super::curve::Curve;
use super::direction::{self, UNSEEN_DEG, nearest, wrap_deg};
use super::speed::UNSEEN_SHARE;
use crate::fit::outcome::yaw::allowed_directions;
use crate::io::Entry;
use crate::math::stats::finite_median;
use crate::result::calibration::{Pair, Traces};
use crate::result::history::Moment;
use crate::result::site::Site;

/// Points of a line that are drawn.
const MOST_DRAWN: usize = 4000;

pub(super) struct Records<'a> {
    pub(super) history: &'a [Moment],
    pub(super) rotation_hz: &'a Curve,
    pub(super) azimuth_deg: &'a Curve,
    pub(super) site: &'a Site,
    /// Each at the middle of its interval, by the log's clock, from the history's time zero.
    pub(super) entries: Vec<Entry>,
    pub(super) row_s: f64,
}

impl Records<'_> {
    /// In rpm.
    pub(super) fn speeds(&self, offset_s: f64) -> Vec<Pair> {
        let pair = |entry: &Entry| {
            let time_s = entry.time_s - offset_s;
            let (radar, missed) = self.rotation_hz.mean(time_s, self.row_s)?;
            Some(Pair {
                time_s,
                log: 60.0 * entry.rotation_hz,
                radar: 60.0 * radar.value,
                sigma: 60.0 * radar.sigma,
                scatter: missed * UNSEEN_SHARE * 60.0 * radar.value,
            })
        };
        self.entries.iter().filter(|entry| entry.rotation_hz.is_finite()).filter_map(pair).collect()
    }

    pub(super) fn directions(&self, offset_s: f64) -> Vec<direction::Row> {
        let continued = self.continuing();
        let row = |entry: &Entry| {
            let time_s = entry.time_s - offset_s;
            let (azimuth_deg, missed) = self.azimuth_deg.mean(time_s, self.row_s)?;
            let allowed = allowed_directions(azimuth_deg, self.site);
            (!allowed.is_empty()).then(|| direction::Row {
                time_s,
                log_deg: continued(entry.direction_deg),
                allowed,
                scatter_deg: missed * UNSEEN_DEG,
            })
        };
        self.entries.iter().filter(|entry| entry.direction_deg.is_finite()).filter_map(row).collect()
    }

    /// Puts a direction within half a turn of the log's mean, so that a line does not jump at north.
    fn continuing(&self) -> impl Fn(f64) -> f64 {
        let known =
            self.entries.iter().map(|entry| entry.direction_deg.to_radians()).filter(|angle| angle.is_finite());
        let (east, north) =
            known.fold((0.0, 0.0), |(east, north), angle| (east + angle.sin(), north + angle.cos()));
        let mean_deg = f64::atan2(east, north).to_degrees().rem_euclid(360.0);
        move |direction_deg| mean_deg + wrap_deg(direction_deg - mean_deg)
    }

    pub(super) fn speed_traces(&self, offset_s: f64) -> Traces {
        Traces {
            log: self.log_line(offset_s, |entry| 60.0 * entry.rotation_hz),
            radar: self.radar_line(|moment| Some(60.0 * moment.rotation_hz?.value)),
            pairs: self.speeds(offset_s),
        }
    }

    /// The radar's line takes, at each moment, the direction that is nearest to the log's.
    pub(super) fn direction_traces(&self, offset_s: f64, offset_deg: f64) -> Traces {
        let continued = self.continuing();
        let known: Vec<&Entry> = self.entries.iter().filter(|entry| entry.direction_deg.is_finite()).collect();
        let direction_deg = |moment: &Moment| {
            let row = known.partition_point(|entry| entry.time_s - offset_s + self.row_s / 2.0 < moment.time_s);
            let log_deg = continued(known.get(row).or(known.last())?.direction_deg);
            Some(nearest(&allowed_directions(moment.azimuth_deg?, self.site), log_deg - offset_deg)?.value)
        };
        Traces {
            log: broken(self.log_line(offset_s, |entry| continued(entry.direction_deg))),
            radar: broken(self.radar_line(direction_deg)),
            pairs: direction::pairs(&self.directions(offset_s), offset_deg),
        }
    }

    fn radar_line(&self, value: impl Fn(&Moment) -> Option<f64>) -> Vec<[f64; 2]> {
        // A group with a gap in it is drawn as a gap only if the gap is most of it.
        let groups = self.history.chunks(self.history.len().div_ceil(MOST_DRAWN).max(1));
        groups
            .map(|group| {
                [
                    group[group.len() / 2].time_s,
                    finite_median(group.iter().filter_map(&value)).unwrap_or(f64::NAN),
                ]
            })
            .collect()
    }

    /// Each row as a level step across its interval, over the time of the history.
    fn log_line(&self, offset_s: f64, value: impl Fn(&Entry) -> f64) -> Vec<[f64; 2]> {
        let [from_s, to_s] =
            [self.history.first(), self.history.last()].map(|end| end.map_or(0.0, |end| end.time_s));
        let half_s = self.row_s / 2.0;
        let is_shown = |entry: &&Entry| (from_s - half_s..to_s + half_s).contains(&(entry.time_s - offset_s));
        let shown: Vec<&Entry> = self.entries.iter().filter(is_shown).collect();
        let stride = shown.len().div_ceil(MOST_DRAWN).max(1);
        let mut line: Vec<[f64; 2]> = Vec::new();
        for entry in shown.into_iter().step_by(stride) {
            let time_s = entry.time_s - offset_s;
            if line.last().is_some_and(|[end_s, _]| time_s - end_s > self.row_s * stride as f64) {
                line.push([time_s, f64::NAN]);
            }
            line.extend([[time_s - half_s, value(entry)], [time_s + half_s, value(entry)]]);
        }
        line
    }
}

/// Breaks a line of directions where it leaves the chart at one end of the compass and returns at the other.
fn broken(mut line: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    for at in (1..line.len()).rev() {
        if (line[at][1] - line[at - 1][1]).abs() > 180.0 {
            line.insert(at, [line[at][0], f64::NAN]);
        }
    }
    line
}
