//! Finds where a track has slipped by more than a flash's width, which no slope of the misfit shows.

use super::objective::{KNEE, Objective, Observed};
use super::tracked::Predictor;
use crate::estimate::track::TrackState;
use crate::math::stats::{arg_max, dot, fast_ln};

const BANDS: usize = 16;
const ROWS_PER_BURST: f64 = 3.0;
const ROWS: [f64; 2] = [16.0, 400.0];
/// A first track is never further out than this share of a period.
const LONGEST_SLIP_PERIODS: f64 = 0.15;
/// A slip must lower the misfit by this many times the variance of one resolution cell, and by this share of
/// what noise does not explain.
const CLEAR_SLIP: f64 = 50.0;
const CLEAR_SHARE: f64 = 0.05;
/// The recording must show this share of the slipped flash's level.
const FAINTEST_FOUND: f32 = 0.25;

type Bands = [f32; BANDS];

/// One period of a model in a few Doppler bands, to slide along the recording.
pub(super) struct SlipSearch<'a> {
    objective: &'a Objective<'a>,
    predictor: &'a Predictor,
    rows: Vec<Bands>,
    /// The track's periods in one of the model's.
    multiple: f64,
    burst_periods: f64,
}

impl<'a> SlipSearch<'a> {
    pub(super) fn new(
        objective: &'a Objective<'a>,
        predictor: &'a Predictor,
        multiple: f64,
        burst_periods: f64,
    ) -> Self {
        let count = (ROWS_PER_BURST * multiple / burst_periods).clamp(ROWS[0], ROWS[1]) as usize;
        let mut frame = objective.new_frame();
        frame.flashes_only = true;
        let row = |row: usize| {
            predictor.predict(
                TrackState {
                    phase: multiple * row as f64 / count as f64,
                    speed: 1.0,
                    projection: 1.0,
                    lever: 0.0,
                },
                &mut frame,
            );
            banded(objective, |bin| fast_ln(1.0 + frame.power[bin] / ((1.0 + KNEE) * objective.floor[bin])))
        };
        Self { rows: (0..count).map(row).collect(), objective, predictor, multiple, burst_periods }
    }

    /// The periods that the track lacks at these frames; 0 unless that is clearly over half a burst.
    pub(super) fn slip(&self, frames: &[Observed]) -> f64 {
        let count = self.rows.len() as isize;
        let reach = (LONGEST_SLIP_PERIODS * count as f64).ceil() as isize;
        // For each shift: the model times the recording, and times itself.
        let mut sums = vec![[0.0; 2]; 2 * reach as usize + 1];
        for observed in frames {
            let levels = banded(self.objective, |bin| observed.level[bin] - fast_ln(observed.base[bin]));
            let own = ((observed.state.phase / self.multiple).rem_euclid(1.0) * count as f64 + 0.5) as isize;
            for (shift, [product, energy]) in (-reach..).zip(&mut sums) {
                let row = &self.rows[(own + shift).rem_euclid(count) as usize];
                *product += dot(row, &levels);
                *energy += dot(row, row);
            }
        }
        let best = arg_max(sums.iter().map(|[product, energy]| 2.0 * product - energy));
        let slip = (best as isize - reach) as f64 * self.multiple / count as f64;
        // Moving a flash to where the recording has none only gets it out of the way.
        let finds_flash = sums[best][0] > FAINTEST_FOUND * sums[best][1] && sums[best][1] > 0.0;
        if slip.abs() < self.burst_periods / 2.0 || !finds_flash {
            return 0.0;
        }
        let noise = self.objective.noise_variance()
            * self.objective.cells.noise_bins()
            * self.objective.cells.noise_frames();
        let (kept, slipped) = (self.misfit(frames, 0.0), self.misfit(frames, slip));
        // Noise makes up most of the misfit where only a trace shows.
        let cells_counted = frames.len() as f64 * f64::from(self.objective.mask.iter().sum::<f32>());
        let of_model = kept - cells_counted * self.objective.noise_variance();
        if kept - slipped > (CLEAR_SLIP * noise).max(CLEAR_SHARE * of_model) { slip } else { 0.0 }
    }

    fn misfit(&self, frames: &[Observed], slip: f64) -> f64 {
        let mut frame = self.objective.new_frame();
        let misfit = |observed: &Observed| {
            self.predictor
                .predict(TrackState { phase: observed.state.phase + slip, ..observed.state }, &mut frame);
            f64::from(self.objective.misfit(observed, &mut frame.power))
        };
        frames.iter().map(misfit).sum()
    }
}

/// The sum of `level` over the bins that count in each band.
fn banded(objective: &Objective<'_>, level: impl Fn(usize) -> f32) -> Bands {
    let width = objective.mask.len().div_ceil(BANDS);
    let mut bands = [0.0; BANDS];
    for (band, (sum, mask)) in bands.iter_mut().zip(objective.mask.chunks(width)).enumerate() {
        *sum = mask.iter().enumerate().map(|(step, mask)| mask * level(band * width + step)).sum();
    }
    bands
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;

    #[test]
    fn a_slip_of_several_bursts_is_found_and_a_true_track_is_left() {
        let recorded = Scene::default().record();
        let (sample, predictor) = (recorded.sample(), recorded.first_profile().tracked().predictor());
        let search = SlipSearch::new(&sample.objective, &predictor, 1.0, sample.burst_periods());
        let found = |lacking: f64| {
            let observe = |frame: usize| {
                let state = recorded.track.state(recorded.cells.time_s[frame]);
                sample.objective.observe(frame, TrackState { phase: state.phase - lacking, ..state })
            };
            search.slip(&(70..115).map(observe).collect::<Vec<_>>())
        };
        assert_eq!(found(0.0), 0.0);
        for lacking in [0.1, -0.07] {
            assert!((found(lacking) - lacking).abs() < sample.burst_periods() / 2.0, "{}", found(lacking));
        }
    }
}
