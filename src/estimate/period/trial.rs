//! Puts one trial period to the test.
//!
//! It is followed in one half of the bands and judged on the other, period against period, so that
//! a path through mere noise earns nothing.

use super::autocorrelation::{LEAST_SIGNIFICANCE, Repeat};
use super::bands::{BANDS, BandRow, Bands};
use super::template::{Agreement, Template, cross_validate, group_for};
use crate::estimate::track::viterbi::follow;
use crate::math::stats::{SortByNumber, arg_max, dot};

/// A trial is judged on at most this many of its periods.
const JUDGED_PERIODS: f64 = 120.0;
/// The mean agreement over the periods, in its own standard errors, that shows a true repeat and
/// not a few coincidences. Half of it is enough beside a clear autocorrelation.
const LEAST_CONSISTENCY: f64 = 6.0;
/// Fewer periods give no standard error.
const FEWEST_FOR_CONSISTENCY: usize = 5;
/// A pattern that repeats this share of its variation needs no further proof.
pub(crate) const CLEAR_REPEAT: f64 = 0.5;
/// Of whatever changes more than noise does, this share must repeat.
const LEAST_REPEATING: f64 = 0.25;
/// The noise's variance is known to about this factor.
const NOISE_MARGIN: f64 = 1.2;
/// The autocorrelation must show this share of what the tracked pattern predicts. A path can line
/// up random pulses, but the autocorrelation cannot.
const LEAST_UNAIDED: f64 = 0.7;
/// No fading or beating of the background rises this far (13 dB in a band).
pub(super) const UNMISTAKABLE_DEPTH: f32 = 2.0;
/// A fainter pattern must come back this often, as the swells of fading fall evenly a few times by
/// chance. It must also look like a flash: 1.5 dB deep, brief, and across several bands.
const MANY_REPEATS: f64 = 10.0;
const LEAST_DEPTH: f32 = 0.15;
const LONGEST_FAINT_FLASH: f64 = 0.2;
const NARROWEST_FAINT_FLASH: f32 = 0.4;
/// No swell is as brief as this share of its period, so half as many repeats will do.
const SHARP_FLASH: f64 = 0.05;

/// A pattern that repeats.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Periodicity {
    pub(crate) period_s: f64,
    /// In standard deviations of the noise.
    pub(crate) significance: f64,
    /// The share of one period's variation that the other periods predict.
    pub(crate) predicted: f64,
    /// How far the brightest band rises in each period, as a natural logarithm.
    pub(crate) depth: f32,
    /// The same, averaged over the brightest quarter of the bands.
    pub(crate) brightness: f32,
}

/// A trial period at which the bands do repeat.
pub(crate) struct Trial {
    pub(crate) repeat: Repeat,
    /// As followed, which drift moves from the autocorrelation's.
    pub(crate) period_s: f64,
    pub(crate) predicted: f64,
    part: Bands,
    witness: Bands,
    phases: Vec<f64>,
    product: f64,
}

impl Trial {
    /// `None` if the bands do not repeat at this period.
    pub(crate) fn judge(bands: &Bands, repeat: &Repeat) -> Option<Self> {
        let frames = ((JUDGED_PERIODS * repeat.period_s / bands.frame_s) as usize).min(bands.rows.len());
        let first = liveliest_stretch(bands, frames);
        let part =
            bands.part(first..first + frames, group_for(bands, repeat.period_s)).without_trend(repeat.period_s);
        let [guide, witness] = part.halves();
        let phases = follow(&guide, repeat.period_s, 2);
        let period_s = (part.time_s.last()? - part.time_s.first()?) / (phases.last()? - phases.first()?);
        if !(period_s.is_normal() && period_s > 0.0) {
            return None;
        }

        let periods = cross_validate(&witness, &phases, period_s);
        let total = |of: fn(&Agreement) -> f64| periods.iter().map(of).sum::<f64>();
        let (product, own, template) = (
            total(|period| period.product),
            total(|period| period.own_energy),
            total(|period| period.template_energy),
        );
        let predicted = product / own.max(template);
        // Each pair of periods enters the product twice.
        let noise = (2.0 * witness.noise_variance * witness.noise_frames * template).sqrt();
        let beyond_noise =
            own - NOISE_MARGIN * witness.noise_variance * (part.rows.len() * witness.filled) as f64;
        let count = periods.len() as f64;
        let scatter = ((total(|period| period.product.powi(2)) - product * product / count) * count
            / (count - 1.0))
            .max(0.0)
            .sqrt();
        let needed = if repeat.share > CLEAR_REPEAT { LEAST_CONSISTENCY / 2.0 } else { LEAST_CONSISTENCY };
        let steadily = periods.len() >= FEWEST_FOR_CONSISTENCY
            && product > needed * scatter
            && repeat.share > LEAST_UNAIDED * predicted;
        let repeats = product > LEAST_SIGNIFICANCE * noise
            && product > LEAST_REPEATING * beyond_noise
            && (steadily || predicted > CLEAR_REPEAT);
        repeats.then_some(Self { repeat: *repeat, period_s, predicted, part, witness, phases, product })
    }

    fn phases_in(&self, parts: usize) -> Vec<f64> {
        self.phases.iter().map(|phase| phase * parts as f64).collect()
    }

    /// The share of the pattern that is kept when each period, on the same path, is cut into
    /// `parts` that are folded together: 1 if they are alike, 1 / `parts` if they have nothing in common.
    pub(crate) fn kept_in(&self, parts: usize) -> f64 {
        let periods = cross_validate(&self.witness, &self.phases_in(parts), self.period_s / parts as f64);
        periods.iter().map(|period| period.product).sum::<f64>() / self.product
    }

    /// The pattern whose period is one of `parts` of the trial's; `None` if it could be the
    /// background's doing.
    pub(crate) fn periodicity(&self, parts: usize) -> Option<Periodicity> {
        let period_s = self.period_s / parts as f64;
        let template = Template::fold(&self.part.rows, &self.phases_in(parts), period_s / self.part.frame_s);
        let mut peaks = template.peaks();
        peaks.sort_by_number(|&peak| (-peak).into());
        let (depth, brightness) = (peaks[0], peaks[..BANDS / 4].iter().sum::<f32>() / (BANDS / 4) as f32);
        let duty = template.duty();
        let is_flash =
            depth > LEAST_DEPTH && duty < LONGEST_FAINT_FLASH && brightness > NARROWEST_FAINT_FLASH * depth;
        let is_clockwork = self.predicted > CLEAR_REPEAT && depth > UNMISTAKABLE_DEPTH / 2.0;
        let repeats = if duty < SHARP_FLASH { MANY_REPEATS / 2.0 } else { MANY_REPEATS };
        let often = self.part.duration_s() >= repeats * period_s;
        (depth > UNMISTAKABLE_DEPTH || (often && (is_flash || is_clockwork))).then_some(Periodicity {
            period_s,
            significance: self.repeat.significance,
            predicted: self.predicted,
            depth,
            brightness,
        })
    }
}

/// The first frame of the stretch that varies most: a rotor may be parked for part of the time.
fn liveliest_stretch(bands: &Bands, frames: usize) -> usize {
    let energy = |rows: &[_]| rows.iter().map(|row: &BandRow| f64::from(dot(row, row).sqrt())).sum::<f64>();
    frames * arg_max(bands.rows.chunks_exact(frames.max(1)).map(energy))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;

    #[test]
    fn a_double_period_cuts_in_two_and_an_odd_rotors_own_does_not() {
        let scene = Scene::default();
        let bands = scene.record().bands();
        let kept = |periods: f64| {
            let repeat =
                Repeat { period_s: periods * scene.period_s(), significance: 50.0, share: 0.9, area: 1.0 };
            Trial::judge(&bands, &repeat).unwrap().kept_in(2)
        };
        assert!(kept(2.0) > 0.9 && kept(1.0) < 0.6, "{} and {}", kept(2.0), kept(1.0));
    }
}
