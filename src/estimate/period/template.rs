//! The bands averaged against pattern phase, and how well each period agrees with the others.

use super::bands::{BANDS, BandRow, Bands};
use crate::estimate::track::Track;
use crate::math::stats::{arg_max, dot, quantile, rows_near, wrap};
use crate::math::vectorised;

/// Steps of phase in one period.
pub(crate) const LEVELS: usize = 64;

/// Under this, a weight is only what rounding left when frames were taken out.
pub(crate) const LEAST_WEIGHT: f32 = 1e-3;

/// Weighted sums of the frames about each level of phase.
#[derive(Clone)]
pub(crate) struct Template {
    sums: Vec<BandRow>,
    weights: [f32; LEVELS],
    /// A frame counts towards the levels this close to it.
    reach_levels: f64,
}

/// How well one period agrees with the template of all the others.
#[derive(Clone, Debug, Default)]
pub(crate) struct Agreement {
    pub(crate) frames: std::ops::Range<usize>,
    pub(crate) product: f64,
    pub(crate) own_energy: f64,
    pub(crate) template_energy: f64,
}

impl Template {
    /// `phases` holds the pattern phase, in periods, of each of `rows`.
    pub(crate) fn fold(rows: &[BandRow], phases: &[f64], frames_per_period: f64) -> Self {
        // Wide enough to bridge the gap between frames that are locked to the flashes.
        let reach_levels = (LEVELS as f64 / frames_per_period).clamp(1.0, LEVELS as f64 / 2.0);
        let mut template = Self { sums: vec![[0.0; BANDS]; LEVELS], weights: [0.0; LEVELS], reach_levels };
        template.add(rows, phases, 1.0);
        template
    }

    pub(crate) fn on(bands: &Bands, track: &Track) -> Self {
        Self::fold(&bands.rows, &track.phases(&bands.time_s), 1.0 / (track.mean_rate_hz() * bands.frame_s))
    }

    fn add(&mut self, rows: &[BandRow], phases: &[f64], sign: f32) {
        vectorised!(for (&row, phase) in rows.iter().zip(phases) {
            for (level, nearness) in rows_near(*phase, LEVELS, self.reach_levels) {
                // A cusped kernel, so that where frames are dense the nearest ones decide.
                let weight = sign * nearness * nearness;
                self.weights[level] += weight;
                self.sums[level].iter_mut().zip(row).for_each(|(sum, value)| *sum += weight * value);
            }
        });
    }

    /// Adds this share of a level's mean to `row`.
    #[inline(always)]
    fn mix(&self, level: usize, share: f32, mut row: BandRow) -> BandRow {
        let weight = self.weights[level % LEVELS];
        let scale = if weight > LEAST_WEIGHT { share / weight } else { 0.0 };
        row.iter_mut().zip(&self.sums[level % LEVELS]).for_each(|(value, sum)| *value += sum * scale);
        row
    }

    pub(crate) fn levels(&self) -> [BandRow; LEVELS] {
        std::array::from_fn(|level| self.mix(level, 1.0, [0.0; BANDS]))
    }

    /// Each band's highest level.
    pub(crate) fn peaks(&self) -> BandRow {
        let higher = |a: BandRow, b: BandRow| std::array::from_fn(|band| a[band].max(b[band]));
        self.levels().into_iter().fold([0.0; BANDS], higher)
    }

    /// The share of the period for which the bright bands are above half their peaks: the lower
    /// quartile over them, since a blade's root shines for longer than its tip.
    pub(crate) fn duty(&self) -> f64 {
        let peaks = self.peaks();
        let levels = self.levels();
        let bright = (0..BANDS).filter(|&band| peaks[band] >= 0.6 * peaks[arg_max(peaks)]);
        let lit = |band: usize| levels.iter().filter(|level| level[band] > peaks[band] / 2.0).count() as f32;
        f64::from(quantile(&mut bright.map(lit).collect::<Vec<_>>(), 0.25)) / LEVELS as f64
    }

    pub(crate) fn at(&self, phase: f64) -> BandRow {
        let position = (wrap(phase) + 1.0) as f32 * LEVELS as f32;
        let (level, share) = (position as usize, position - position as usize as f32);
        self.mix(level + 1, share, self.mix(level, 1.0 - share, [0.0; BANDS]))
    }
}

/// Frames to average so that a period has no more of them than the template has levels.
pub(crate) fn group_for(bands: &Bands, period_s: f64) -> usize {
    (period_s / bands.frame_s / (1.5 * LEVELS as f64)).ceil().max(1.0) as usize
}

/// The squares that the other periods remove from each period of `bands`, on this track.
pub(crate) fn held_out_gain(bands: &Bands, track: &Track) -> f64 {
    let periods = cross_validate(bands, &track.phases(&bands.time_s), track.mean_rate_hz().recip());
    periods.iter().map(|period| 2.0 * period.product - period.template_energy).sum()
}

/// Compares each period of `bands` with the template of the rest.
pub(crate) fn cross_validate(bands: &Bands, phases: &[f64], period_s: f64) -> Vec<Agreement> {
    let whole = Template::fold(&bands.rows, phases, period_s / bands.frame_s);
    let origin = phases.first().copied().unwrap_or(0.0);
    let (mut periods, mut start) = (Vec::new(), 0);
    for phases in phases.chunk_by(|a, b| (a - origin).floor() == (b - origin).floor()) {
        crate::stop::check();
        let frames = start..start + phases.len();
        start = frames.end;
        let (rows, mut template) = (&bands.rows[frames.clone()], whole.clone());
        template.add(rows, phases, -1.0);
        let mut agreement = Agreement { frames, ..Agreement::default() };
        for (row, &phase) in rows.iter().zip(phases) {
            let expected = template.at(phase);
            let template_energy = dot(&expected, &expected);
            // A phase that no other period reaches can neither agree nor disagree.
            if template_energy > 0.0 {
                agreement.product += f64::from(dot(row, &expected));
                agreement.own_energy += f64::from(dot(row, row));
                agreement.template_energy += f64::from(template_energy);
            }
        }
        periods.push(agreement);
    }
    periods
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_folded_sinusoid_keeps_its_shape() {
        let wave = |phase: f64| (std::f64::consts::TAU * phase).sin() as f32;
        let phases: Vec<f64> = (0..2000).map(|frame| f64::from(frame) / 73.3).collect();
        let rows: Vec<BandRow> = phases.iter().map(|&phase| [wave(phase); BANDS]).collect();
        let template = Template::fold(&rows, &phases, 73.3);
        for phase in [0.0, 0.1, 0.25, 7.6, -0.2] {
            assert!((template.at(phase)[5] - wave(phase)).abs() < 0.01, "at {phase}");
        }
    }
}
