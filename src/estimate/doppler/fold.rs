//! The recording folded on the rotor's track: one period, with the noise averaged down.
//!
//! Doppler is counted from the hub and scaled to the mean speed. It is not wrapped, so an aliased
//! flash runs on past the Nyquist limit.

use rayon::prelude::*;

use crate::estimate::cells::Cells;
use crate::estimate::track::Track;
use crate::math::stats::{median, quantile, spread_indices};

/// Neighbouring rows that share their frames.
const SHARED_ROWS: f32 = 2.0;
const MOST_ROWS: usize = 512;
/// More frames than this in a row lower the noise past any use.
const MOST_FRAMES_IN_ROW: usize = 600;
/// Values above this quantile are clipped to it. A flash comes back every period; interference
/// and a second turbine do not.
const CLIPPED_ABOVE: f64 = 0.7;
/// The least spread of one cell about its floor that is believed, even without noise.
const LEAST_SPREAD: f32 = 0.05;

#[derive(Clone)]
pub(crate) struct Fold {
    /// Row r is centred on phase r / rows.
    pub(crate) rows: usize,
    /// Columns run from −reach to reach.
    pub(crate) reach: isize,
    pub(crate) step_hz: f64,
    /// Rows in one burst.
    pub(crate) burst_rows: f64,
    columns: Vec<Column>,
    /// Each row's excess in the unusable bins about the hub, summed over them.
    hidden: Vec<f32>,
    /// One over the root of each row's number of frames.
    row_noise: Vec<f32>,
    /// The standard deviation of a one-frame row, over its floor.
    spread: f32,
    /// Cells count as at least this noisy.
    least_noise: f32,
}

#[derive(Clone)]
struct Column {
    /// Power over the noise, less the column's usual power; empty if the column is unusable.
    excess: Vec<f32>,
    floor: f32,
    spread: f32,
}

impl Fold {
    pub(crate) fn new(cells: &Cells, track: &Track, offset_hz: f64, reach_hz: f64) -> Self {
        let mean_rate_hz = track.mean_rate_hz();
        // A whole number of frames wide, so that every period gives each row as many frames.
        let narrowest_s = (cells.radar.burst_s() / 2.0).max(2.0 / (mean_rate_hz * MOST_ROWS as f64));
        let width = ((narrowest_s / cells.frame_s).round().max(1.0) * cells.frame_s * mean_rate_hz).min(0.25);
        let rows = 2 * (1.0 / width).round() as usize;
        let frames = spread_indices(cells.frames(), MOST_FRAMES_IN_ROW * rows / 2);
        let mut members = vec![Vec::new(); rows];
        for (member, &frame) in frames.iter().enumerate() {
            let row = (track.phase(cells.time_s[frame]).rem_euclid(1.0) * rows as f64) as usize;
            members[row % rows].push(member);
            members[(row + 1) % rows].push(member);
        }
        let scales: Vec<f64> =
            frames.iter().map(|&frame| track.state(cells.time_s[frame]).doppler_scale()).collect();
        let row_noise: Vec<f32> = members.iter().map(|frames| (frames.len() as f32).sqrt().recip()).collect();

        let step_hz = cells.grid.step_hz;
        let reach = (reach_hz / step_hz).ceil() as isize;
        let column = |column: isize| {
            let from_hub_hz = column as f64 * step_hz;
            let steady = cells.neighbours(offset_hz + from_hub_hz);
            let cell = |(&frame, scale): (&usize, &f64)| {
                let (below, above, share) =
                    if *scale == 1.0 { steady? } else { cells.neighbours(offset_hz + from_hub_hz * scale)? };
                // Amplitudes interpolate across an edge with less bias than powers or decibels.
                let between =
                    |row: &[f32]| (row[below].sqrt() * (1.0 - share) + row[above].sqrt() * share).powi(2);
                let floor = between(&cells.floor);
                Some((between(cells.row(frame)) - floor, floor))
            };
            Column::fold(&frames.iter().zip(&scales).map(cell).collect::<Vec<_>>(), &members, &row_noise)
        };
        let columns: Vec<Column> = (-reach..=reach).into_par_iter().map(column).collect();
        let is_hidden = |bin: &usize| {
            !cells.usable[*bin]
                && cells.grid.distance_hz(cells.grid.doppler_hz(*bin), offset_hz) < cells.guard_hz
        };
        let hidden_bins: Vec<usize> = (0..cells.grid.bins).filter(is_hidden).collect();
        let hidden = |&frame: &usize| Some((hidden_bins.iter().map(|&bin| cells.row(frame)[bin]).sum(), 1.0));
        let hidden = Column::fold(&frames.iter().map(hidden).collect::<Vec<_>>(), &members, &row_noise).excess;
        let spread = median(columns.iter().map(|column| column.spread).filter(|spread| spread.is_finite()));
        Self {
            burst_rows: cells.radar.burst_s() * mean_rate_hz * rows as f64,
            least_noise: 0.0,
            spread: spread.max(LEAST_SPREAD),
            rows,
            reach,
            step_hz,
            columns,
            hidden,
            row_noise,
        }
    }

    /// The fold in which only what is within about 16 dB of the flashes shows; `None` if the noise hides
    /// the rest anyway. Multipath and a receiver's distortion draw fainter flashes beyond the tip.
    pub(crate) fn brightest(&self) -> Option<Self> {
        const NOISE_SHARE: f32 = 1.0 / 30.0;
        let usable = || (-self.reach..=self.reach).filter(|&column| self.is_usable(column));
        let peak =
            |column: isize| (0..self.rows as isize).map(|row| self.excess(row, column)).fold(0.0, f32::max);
        let least_noise = NOISE_SHARE * quantile(&mut usable().map(peak).collect::<Vec<_>>(), 0.85);
        (least_noise > 3.0 * median(usable().map(|column| self.noise(0, column))))
            .then(|| Self { least_noise, ..self.clone() })
    }

    pub(crate) fn is_brightest(&self) -> bool {
        self.least_noise > 0.0
    }

    fn column(&self, column: isize) -> Option<&Column> {
        self.columns.get(usize::try_from(column + self.reach).ok()?).filter(|column| !column.excess.is_empty())
    }

    pub(crate) fn is_usable(&self, column: isize) -> bool {
        self.column(column).is_some()
    }

    /// Rows wrap round the period. An unusable cell has no excess.
    pub(crate) fn excess(&self, row: isize, column: isize) -> f32 {
        self.column(column).map_or(0.0, |column| column.excess[self.wrap(row)])
    }

    /// The standard deviation that noise gives a cell; infinite if it is unusable.
    pub(crate) fn noise(&self, row: isize, column: isize) -> f32 {
        self.column(column).map_or(f32::INFINITY, |column| {
            (self.spread * column.floor * self.row_noise[self.wrap(row)]).max(self.least_noise)
        })
    }

    /// A cell's excess in standard deviations.
    pub(crate) fn significance(&self, row: isize, column: isize) -> f32 {
        self.excess(row, column) / self.noise(row, column)
    }

    pub(crate) fn floor(&self, column: isize) -> f32 {
        self.column(column).map_or(f32::NAN, |column| column.floor)
    }

    pub(crate) fn wrap(&self, row: isize) -> usize {
        row.rem_euclid(self.rows as isize) as usize
    }

    /// What the rows within `reach` of `row` hold under the tower's line. It cannot be read, but it leaks.
    pub(crate) fn hidden_energy(&self, row: isize, reach: isize) -> f32 {
        (row - reach..=row + reach).filter_map(|row| self.hidden.get(self.wrap(row))).sum()
    }

    /// The excess summed over the rows within `reach` of `row`, and the noise of that sum.
    pub(crate) fn energy(&self, row: isize, reach: isize, column: isize) -> (f32, f32) {
        let rows = row - reach..=row + reach;
        let variance: f32 = rows
            .clone()
            .map(|row| self.noise(row, column).powi(2))
            .filter(|variance| variance.is_finite())
            .sum();
        let sharing = if reach > 0 { SHARED_ROWS } else { 1.0 };
        let noise = if variance > 0.0 { (variance * sharing).sqrt() } else { f32::INFINITY };
        (rows.map(|row| self.excess(row, column)).sum(), noise)
    }
}

impl Column {
    /// `cells` holds each frame's excess and floor, where its bins are usable.
    fn fold(cells: &[Option<(f32, f32)>], members: &[Vec<usize>], row_noise: &[f32]) -> Self {
        let usable = cells.iter().flatten().count();
        if 2 * usable <= cells.len() {
            return Self { excess: Vec::new(), floor: f32::NAN, spread: f32::NAN };
        }
        let floor = cells.iter().flatten().map(|(_, floor)| floor).sum::<f32>() / usable as f32;
        let mut values = Vec::new();
        let clipped_mean = |members: &Vec<usize>| {
            values.clear();
            values.extend(members.iter().filter_map(|&member| Some(cells[member]?.0)));
            let limit = quantile(&mut values, CLIPPED_ABOVE);
            values.iter().map(|value| value.min(limit)).sum::<f32>() / values.len() as f32
        };
        let means: Vec<f32> = members.iter().map(clipped_mean).collect();
        let usual = median(means.iter().copied().filter(|mean| mean.is_finite()));
        let deviations = means
            .iter()
            .zip(row_noise)
            .filter(|(mean, _)| mean.is_finite())
            .map(|(mean, noise)| (mean - usual).abs() / noise);
        Self {
            spread: 1.4826 * median(deviations) / floor,
            excess: means.iter().map(|mean| if mean.is_finite() { mean - usual } else { 0.0 }).collect(),
            floor,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;

    #[test]
    fn a_flash_stands_out_on_its_own_side_and_as_far_as_the_tip() {
        let recorded = Scene { flash: 60.0, offset_hz: -70.0, ..Scene::default() }.record();
        let fold = Fold::new(&recorded.cells, &recorded.track, -70.0, 480.0);
        let shows = |(phase, from_hub_hz): (f64, f64)| {
            fold.significance((phase * fold.rows as f64) as isize, (from_hub_hz / fold.step_hz) as isize) > 10.0
        };
        assert_eq!([(0.0, 150.0), (0.0, 310.0), (0.5, -310.0)].map(shows), [true; 3]);
        assert_eq!([(0.0, 400.0), (0.0, -150.0), (0.5, 150.0), (0.25, 150.0)].map(shows), [false; 4]);
        assert!(!fold.is_usable(0));
    }
}
