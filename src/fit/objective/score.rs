//! The one score by which any two accounts of a recording are compared.
//!
//! It is the Gaussian log-likelihood of the held-out periods, with a variance of its own for each
//! place in the folded period. A faint trace in quiet cells thus counts beside a bright flash that no
//! model gets quite right. Two scores differ by a sum over the places, which is judged against its
//! own scatter (Vuong, 1989): a model must be better in many places, not much better in a few.

use std::collections::BTreeMap;

use super::Observed;
use super::sample::Sample;
use crate::fit::tracked::TrackedRotor;
use crate::model::blade::Blade;

/// A real flash has skirts and lesser twins this far from it, and the roots reach this share of the
/// maximum Doppler.
const FLASH_SKIRT_PERIODS: f64 = 0.08;
const ROOTS: f64 = 0.3;
/// Beyond this share of the maximum Doppler a rounded tip glints for this long, and follows no one sinusoid.
const TIP: f64 = 0.85;
const GLINT_PERIODS: f64 = 0.22;
/// No place is believed to be quieter than this share of the noise's variance.
const LEAST_VARIANCE: f64 = 0.5;

#[derive(Clone, Debug, Default)]
pub(crate) struct Score {
    /// Of each place.
    ln_likelihoods: Vec<f64>,
    /// Of each place: whether it lies by one of the model's flashes or among its roots. Empty if unknown.
    by_flash: Vec<bool>,
    /// The plain sum of squared residuals.
    pub(crate) misfit: f64,
    /// Its traces were fitted apart from the flashes, to each half of the periods in turn.
    pub(crate) is_cross_validated: bool,
}

impl Score {
    pub(crate) fn of(sample: &Sample<'_>, rotor: &TrackedRotor) -> Self {
        let (predictor, mut frame) = (rotor.predictor(), sample.objective.new_frame());
        Self::of_power(sample, |observed, power| {
            predictor.predict(observed.state, &mut frame);
            power.copy_from_slice(&frame.power);
        })
    }

    /// Of a rotor that turns half as fast, and whose other side takes every second of `rotor`'s flashes: those
    /// of the periods whose number has this `parity`.
    pub(crate) fn with_sides_in_turn(sample: &Sample<'_>, rotor: &TrackedRotor, parity: usize) -> Self {
        let (predictor, mut frame) = (rotor.predictor(), sample.objective.new_frame());
        let grid = sample.objective.cells.grid;
        let mirror_bin = |bin: usize| {
            grid.position(2.0 * rotor.rotor.offset_hz - grid.doppler_hz(bin)).round() as usize % grid.around
        };
        let mirror_bins: Vec<usize> = (0..grid.bins).map(mirror_bin).collect();
        Self::of_power(sample, |observed, power| {
            predictor.predict(observed.state, &mut frame);
            power.copy_from_slice(&frame.power);
            if observed.period % 2 == parity {
                for (power, &mirror) in power.iter_mut().zip(&mirror_bins) {
                    *power = frame.power.get(mirror).copied().unwrap_or(*power);
                }
            }
        })
    }

    /// As [`Self::of`], and ready for [`Self::lead_between_flashes`].
    pub(crate) fn with_flashes_marked(sample: &Sample<'_>, rotor: &TrackedRotor) -> Self {
        Self::of(sample, rotor).marked(sample, rotor)
    }

    /// Of two rotors with the same flashes, fitted to the training and to the held-out periods. Each predicts the other's.
    pub(crate) fn cross_validated(sample: &Sample<'_>, rotors: &[TrackedRotor; 2]) -> Self {
        let (predictors, mut frame) =
            (rotors.each_ref().map(TrackedRotor::predictor), sample.objective.new_frame());
        let score = Self::of_power(sample, |observed, power| {
            predictors[usize::from(!observed.is_held_out())].predict(observed.state, &mut frame);
            power.copy_from_slice(&frame.power);
        });
        Self { is_cross_validated: true, ..score.marked(sample, &rotors[0]) }
    }

    fn marked(self, sample: &Sample<'_>, rotor: &TrackedRotor) -> Self {
        let mut bare = rotor.clone();
        if let Blade::Profile(profile) = &mut bare.rotor.blade {
            profile.points.clear();
        }
        let (objective, width, grid) = (&sample.objective, sample.place_bins(), sample.objective.cells.grid);
        let (predictor, mut frame) = (bare.predictor(), objective.new_frame());
        frame.flashes_only = true;
        let mut rows: BTreeMap<usize, Vec<bool>> = BTreeMap::new();
        for observed in sample.scored() {
            predictor.predict(observed.state, &mut frame);
            let lit = rows.entry(observed.place_row).or_insert_with(|| vec![false; grid.bins.div_ceil(width)]);
            for (bin, (power, floor)) in
                frame.power.iter().zip(&objective.floor).enumerate().filter(|_| frame.lit)
            {
                lit[bin / width] |= power > floor;
            }
        }
        let rows: Vec<Vec<bool>> = rows.into_values().collect();
        let by_flash = |row: usize, column: usize| {
            let from_hub_hz =
                grid.distance_hz(grid.doppler_hz(column * width + width / 2), rotor.rotor.offset_hz);
            let tip_hz = rotor.rotor.max_doppler_hz;
            let (periods, columns) =
                if from_hub_hz > TIP * tip_hz { (GLINT_PERIODS, 2) } else { (FLASH_SKIRT_PERIODS, 1) };
            let reach = (periods * rotor.multiple() * rows.len() as f64).ceil() as usize;
            let mut near =
                (0..=2 * reach).map(|step| &rows[(row + step + rows.len() * reach - reach) % rows.len()]);
            from_hub_hz < ROOTS * tip_hz.min(grid.band_hz() / 2.0)
                || near.any(|lit| {
                    lit[column.saturating_sub(columns)..(column + columns + 1).min(lit.len())].contains(&true)
                })
        };
        let counted = || {
            objective
                .mask
                .chunks(width)
                .enumerate()
                .filter(|(_, mask)| mask.contains(&1.0))
                .map(|(column, _)| column)
        };
        let places = (0..rows.len()).flat_map(|row| counted().map(move |column| (row, column)));
        Self { by_flash: places.map(|(row, column)| by_flash(row, column)).collect(), ..self }
    }

    /// The score of no rotor at all.
    pub(crate) fn of_floor(sample: &Sample<'_>) -> Self {
        Self::of_power(sample, |_, power| power.fill(0.0))
    }

    /// `predict` fills a frame's power over the noise.
    pub(super) fn of_power(sample: &Sample<'_>, mut predict: impl FnMut(&Observed, &mut [f32])) -> Self {
        let (objective, width) = (&sample.objective, sample.place_bins());
        let mut row = vec![0.0; objective.mask.len()];
        let mut rows: BTreeMap<usize, (f64, Vec<f32>)> = BTreeMap::new();
        for observed in sample.scored() {
            predict(observed, &mut row);
            objective.residuals(observed, &mut row);
            let (frames, squares) =
                rows.entry(observed.place_row).or_insert_with(|| (0.0, vec![0.0; row.len()]));
            *frames += 1.0;
            squares.iter_mut().zip(&row).for_each(|(square, residual)| *square += residual * residual);
        }
        let mut score = Self::default();
        for (frames, squares) in rows.values() {
            for (squares, mask) in squares.chunks(width).zip(objective.mask.chunks(width)) {
                let [misfit, bins] = [squares, mask].map(|values| f64::from(values.iter().sum::<f32>()));
                if bins > 0.0 {
                    let variance = misfit / (frames * bins) + LEAST_VARIANCE * objective.noise_variance();
                    score.ln_likelihoods.push(-0.5 * frames * bins * variance.ln());
                    score.misfit += misfit;
                }
            }
        }
        score
    }

    pub(crate) fn ln_likelihood(&self) -> f64 {
        self.ln_likelihoods.iter().sum()
    }

    /// By how many standard deviations this score beats `other`, which is from the same sample.
    pub(crate) fn lead(&self, other: &Self) -> f64 {
        lead(self.ln_likelihoods.iter().zip(&other.ln_likelihoods).map(|(own, other)| own - other))
    }

    /// As [`Self::lead`], without the places where both models flash. Rotors that differ only in
    /// their count flash alike, and what differs there is how their points happen to cover the misfit.
    pub(crate) fn lead_between_flashes(&self, other: &Self) -> f64 {
        let by_flash = |score: &Self, place: usize| score.by_flash.get(place) == Some(&true);
        let places =
            (0..self.ln_likelihoods.len()).filter(|&place| !(by_flash(self, place) && by_flash(other, place)));
        lead(places.map(|place| self.ln_likelihoods[place] - other.ln_likelihoods[place]))
    }
}

fn lead(gains: impl Iterator<Item = f64>) -> f64 {
    let (sum, square) = gains.fold((0.0, 1.0), |(sum, square), gain| (sum + gain, square + gain * gain));
    sum / square.sqrt()
}

/// The natural logarithm of the odds that a lead in standard deviations stands for.
pub(crate) fn ln_odds(lead: f64) -> f64 {
    lead * lead.abs() / 2.0
}

#[cfg(test)]
mod tests {
    use super::*;

    fn score(ln_likelihoods: Vec<f64>) -> Score {
        Score { ln_likelihoods, ..Score::default() }
    }

    #[test]
    fn a_small_gain_in_many_places_outweighs_a_large_one_in_a_few() {
        let plain = score(vec![0.0; 100]);
        let few = score((0..100).map(|place| if place < 2 { 1000.0 } else { 0.0 }).collect());
        assert!((score(vec![3.0; 100]).lead(&plain) - 10.0).abs() < 0.01);
        assert!((few.lead(&plain) - 2_f64.sqrt()).abs() < 0.01);
        assert_eq!(plain.lead(&few), -few.lead(&plain));
    }
}
