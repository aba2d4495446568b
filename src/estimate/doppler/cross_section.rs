//! When, for how long and how strongly a flash shines at one Doppler.

use super::flash::Flash;
use super::reading::Reading;
use crate::math::stats::median;

/// The window and the fold's rows give the briefest flash this standard deviation, in bursts.
const BLUR_BURSTS: f64 = 0.3;
/// No narrower, so that a fit which starts here feels where the flash should be.
const LEAST_WIDTH_BURSTS: f64 = 0.25;
/// The flash goes on while it stands this many standard deviations high, for up to this share of the period.
const SHINES: f32 = 2.0;
const LONGEST_PERIODS: f64 = 0.2;
/// A flash of unit strength has this energy in the fold, in bursts: the window's square, less what is clipped.
const UNIT_ENERGY_BURSTS: f64 = 0.3;

#[derive(Clone, Copy)]
pub(crate) struct CrossSection {
    pub(crate) phase: f64,
    /// The flash's standard deviation in time.
    pub(crate) width_bursts: f64,
    /// Over the noise, if all of it came at the centre of one burst.
    pub(crate) power: f64,
}

impl CrossSection {
    /// The medians along the whole flash.
    pub(crate) fn usual(reading: &Reading, flash: &Flash) -> Self {
        const PLACES: usize = 9;
        let end_hz = flash.end as f64 * reading.fold.step_hz;
        let sections: Vec<Self> = (1..=PLACES)
            .map(|place| Self::of(reading, flash, end_hz * place as f64 / (PLACES + 1) as f64))
            .collect();
        let usual = |of: fn(&Self) -> f64| f64::from(median(sections.iter().map(|section| of(section) as f32)));
        Self {
            phase: usual(|section| section.phase),
            width_bursts: usual(|section| section.width_bursts),
            power: usual(|section| section.power),
        }
    }

    /// The moments of the flash about its ridge. Past the fold's end the ridge runs straight on.
    pub(crate) fn of(reading: &Reading, flash: &Flash, from_hub_hz: f64) -> Self {
        let (fold, sign) = (&reading.fold, flash.ridge.side.sign());
        let last = ((from_hub_hz / fold.step_hz).round() as isize).min(reading.last);
        let columns: Vec<isize> =
            (last - (last / 20).max(1)..=last).filter(|&column| fold.is_usable(column * sign)).collect();
        let mean = |shift: isize, of: &dyn Fn(isize, isize) -> f32| {
            columns.iter().map(|&column| of(flash.ridge.row(column) + shift, column * sign)).sum::<f32>()
                / columns.len().max(1) as f32
        };
        let longest = (LONGEST_PERIODS * fold.rows as f64) as isize;
        let shines = |shift: isize| mean(shift, &|row, column| fold.significance(row, column)) > SHINES;
        let run = |step: isize| (1..=longest).take_while(|shift| shines(shift * step)).count() as isize;

        let (mut energy, mut moment, mut square) = (f64::MIN_POSITIVE, 0.0, 0.0);
        for shift in -run(-1)..=run(1) {
            let power = f64::from(mean(shift, &|row, column| fold.excess(row, column)).max(0.0));
            energy += power;
            moment += power * shift as f64;
            square += power * (shift * shift) as f64;
        }
        let shift = moment / energy;
        let variance = (square / energy - shift * shift) / fold.burst_rows.powi(2) - BLUR_BURSTS.powi(2);
        Self {
            phase: (flash.ridge.row(last) as f64 + shift) / fold.rows as f64,
            width_bursts: variance.max(0.0).sqrt().max(LEAST_WIDTH_BURSTS),
            power: energy / fold.burst_rows / UNIT_ENERGY_BURSTS,
        }
    }
}
