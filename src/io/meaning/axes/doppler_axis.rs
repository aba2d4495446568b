//! The Doppler axis: ascending, even, in hertz and two-sided, whatever the file had.

use super::doppler_unit::unit_hz;
use super::grid::Grid;
use super::name_hints::Scale;
use crate::io::contents::Notes;
use crate::io::fault::{Outcome, refuse, refuse_damaged, rounded};
use crate::io::limits::FRAME_CELLS;
use crate::io::meaning::chosen_array::ChosenArray;
use crate::io::meaning::probe::{Probe, Zero};
use crate::io::ramp::{apart, roundest};
use crate::math::stats::SortByNumber;

/// A sample rate this many times the band's width is the converter's, not the pulses'.
const WIDEST_CROP: f64 = 256.0;
/// A narrow band above this is not Doppler, but includes the carrier.
const RADIO_HZ: f64 = 1e6;
/// Two widths that differ by less than this share are the same, but for rounding.
const SAME: f64 = 2e-3;

/// The bins to load, and where each is stored.
#[derive(Clone)]
pub(crate) struct Band {
    first_hz: f64,
    pub(crate) step_hz: f64,
    /// `None` for a bin that the file leaves out.
    pub(crate) columns: Vec<Option<usize>>,
    pub(crate) mirrored: bool,
    pub(crate) prf_hz: f64,
    /// The axis was made with a sample rate of one, so a time axis without a unit is off by this factor.
    pub(crate) time_factor: f64,
}

impl Band {
    pub(crate) fn find(
        chosen: &ChosenArray,
        probe: &Probe,
        frame_s: Option<f64>,
        notes: &mut Notes,
    ) -> Outcome<Self> {
        let mut band = match &chosen.layout.doppler {
            Some(scale) => Self::on_axis(chosen, scale, probe, frame_s, notes)?,
            None => Self::bare(chosen, probe, notes)?,
        };
        if !band.mirrored && !chosen.stated.mirrored && band.is_symmetric(probe) {
            notes.read("both Doppler sides are the same, so it was made from one real channel");
            band.mirrored = true;
        }
        band.mirrored |= chosen.stated.mirrored;
        Ok(band)
    }

    /// Whether opposite bins agree far more closely than neighbouring frames do.
    fn is_symmetric(&self, probe: &Probe) -> bool {
        let count = self.columns.len();
        let levels = |bin: usize| Some(probe.column((*self.columns.get(bin)?)?).take(64).collect::<Vec<f64>>());
        let (mut alike, mut compared) = (0, 0);
        for bin in (0..count).filter(|&bin| self.hz(bin) < -self.step_hz).step_by(count.div_ceil(16)) {
            let opposite = ((-self.hz(bin) - self.first_hz) / self.step_hz).round() as usize;
            let Some((here, there)) = levels(bin).zip(levels(opposite)) else { continue };
            for (pair, there) in here.windows(2).zip(there).filter(|(pair, _)| (pair[1] - pair[0]).is_normal())
            {
                compared += 1;
                alike += usize::from((pair[0] - there).abs() < 1e-3 * (pair[1] - pair[0]).abs());
            }
        }
        compared >= 64 && 10 * alike >= 9 * compared
    }

    fn new(first_hz: f64, step_hz: f64, columns: Vec<Option<usize>>) -> Self {
        Self { first_hz, step_hz, columns, mirrored: false, prf_hz: f64::NAN, time_factor: 1.0 }
    }

    pub(crate) fn hz(&self, bin: usize) -> f64 {
        self.first_hz + bin as f64 * self.step_hz
    }

    fn width_hz(&self) -> f64 {
        self.columns.len() as f64 * self.step_hz
    }

    fn bare(chosen: &ChosenArray, probe: &Probe, notes: &mut Notes) -> Outcome<Self> {
        let (stated, bins) = (&chosen.stated, probe.block.bins);
        let Some(prf_hz) = stated.prf_hz.or(stated.sample_rate_hz) else {
            let timed = chosen.layout.time.is_some() || stated.hop.is_some() || stated.row_s.is_some();
            return refuse(
                format!(
                    "{} has no Doppler axis of {bins} values, and the PRF is not stated",
                    chosen.layout.data.name()
                ),
                if timed {
                    "Give --prf"
                } else {
                    "Give --prf, and the pulses from one frame to the next with --hop"
                },
            );
        };
        let zero = match stated.fft {
            Some(fft) if bins == fft / 2 + 1 => Zero::Start,
            _ => probe.zero(),
        };
        let whole = if zero == Zero::Start { 2 * (bins - bins % 2) } else { bins };
        let step_hz = prf_hz / stated.fft.filter(|fft| *fft >= whole).unwrap_or(whole) as f64;
        let mut band = Self { prf_hz, ..Self::new(0.0, step_hz, (0..bins).map(Some).collect()) };
        let place = match zero {
            Zero::Middle => {
                band.first_hz = -step_hz * (bins / 2) as f64;
                "with zero in the middle"
            }
            Zero::BothEnds => {
                band.wrap();
                "in FFT order"
            }
            Zero::Start => {
                band.mirror();
                "from zero, as the one-sided spectrum of a real signal"
            }
        };
        notes.assume(format!(
            "the {bins} bins ascend in steps of {} Hz {place}, going by where the echoes are",
            rounded(step_hz)
        ));
        Ok(band)
    }

    fn on_axis(
        chosen: &ChosenArray,
        scale: &Scale,
        probe: &Probe,
        frame_s: Option<f64>,
        notes: &mut Notes,
    ) -> Outcome<Self> {
        let (stated, name) = (&chosen.stated, scale.array.quoted());
        let Some((mut band, step_error)) = Self::sorted(&scale.values) else {
            return refuse(
                format!("the values of the Doppler axis {name} are missing, repeated or uneven"),
                "Save evenly spaced bins",
            );
        };
        let (hz_per_unit, time_factor) = unit_hz(chosen, scale, band.width_hz(), notes)?;
        (band.first_hz, band.step_hz) = (band.first_hz * hz_per_unit.abs(), band.step_hz * hz_per_unit.abs());
        band.time_factor = time_factor;
        if !band.width_hz().is_normal() || !band.first_hz.is_finite() {
            return refuse_damaged(format!("the Doppler axis {name} is out of range"));
        }
        if band.first_hz > RADIO_HZ.max(WIDEST_CROP * band.width_hz()) {
            let middle_hz = band.hz(band.columns.len() / 2);
            band.first_hz -= middle_hz;
            notes
                .assume(format!("{name} is a radio frequency, and zero Doppler is its middle, {middle_hz} Hz"));
        }
        let is_pulse_rate =
            |rate_hz: &f64| (1.0 - 3.0 * SAME..WIDEST_CROP).contains(&(rate_hz / band.width_hz()));
        let prf_hz = stated.prf_hz.or(stated.sample_rate_hz.filter(is_pulse_rate));

        let starts_at_zero = band.first_hz > -0.25 * band.step_hz && band.first_hz < 0.1 * band.width_hz();
        let is_whole = match prf_hz {
            Some(prf_hz) => band.width_hz() >= prf_hz * (1.0 - SAME),
            None => {
                starts_at_zero && !(band.columns.len() - 1).is_power_of_two() && probe.zero() != Zero::Start
            }
        };
        if starts_at_zero && is_whole {
            band.wrap();
            let line = format!(
                "the Doppler axis {name} runs from 0 to the PRF, so its upper half is negative Doppler"
            );
            if prf_hz.is_some() { notes.read(line) } else { notes.assume(line) }
        } else if starts_at_zero {
            band.mirror();
            notes.assume(format!(
                "the Doppler axis {name} is the one-sided spectrum of a real signal, and is mirrored"
            ));
        } else {
            notes.read(format!("Doppler is {name}"));
        }
        if hz_per_unit < 0.0 {
            band.first_hz = -band.hz(band.columns.len() - 1);
            band.columns.reverse();
        }
        band.prf_hz = prf_hz.unwrap_or_else(|| band.likeliest_prf_hz(stated.fft, frame_s, step_error, notes));
        if band.width_hz() - band.step_hz > band.prf_hz * (1.0 + 5.0 * SAME) {
            return refuse(
                format!(
                    "the Doppler axis {name} spans {} Hz, more than the PRF of {}",
                    rounded(band.width_hz()),
                    rounded(band.prf_hz)
                ),
                "Give the right --prf, or correct the axis",
            );
        }
        // A rounded axis that spans the PRF is put back exactly.
        let exact_hz = band.prf_hz / (band.prf_hz / band.step_hz).round();
        if apart(exact_hz, band.step_hz) <= step_error.max(1e-6) {
            let halves = 2.0 * band.first_hz / band.step_hz;
            let is_on_grid = (halves - halves.round()).abs() < 0.1;
            (band.first_hz, band.step_hz) =
                (if is_on_grid { halves.round() / 2.0 * exact_hz } else { band.first_hz }, exact_hz);
        }
        Ok(band)
    }

    /// The stored values on their even grid, and the relative error of its step.
    fn sorted(values: &[f64]) -> Option<(Self, f64)> {
        let mut order: Vec<usize> = (0..values.len()).collect();
        if values[0] > values[values.len() - 1] && values[0] > values[values.len() / 4] {
            order.reverse();
        }
        order.sort_by_number(|&column| values[column] + 0.0);
        let sorted: Vec<f64> = order.iter().map(|&column| values[column]).collect();
        let is_dense = |grid: &Grid| {
            grid.points() <= (4 * values.len()).min(FRAME_CELLS.most as usize) as f64
                && (grid.is_rounded || grid.misfit < 0.4 * grid.step)
        };
        let grid =
            sorted.iter().all(|value| value.is_finite()).then(|| Grid::fit(&sorted))?.filter(is_dense)?;
        let mut columns = vec![None; grid.points() as usize];
        for (slot, column) in grid.slots.iter().zip(order) {
            columns[*slot as usize] = Some(column);
        }
        Some((Self::new(grid.first, grid.step, columns), grid.step_error()))
    }

    /// Moves the upper half of a band that starts at zero below zero.
    fn wrap(&mut self) {
        let negative = self.columns.len() / 2;
        self.columns.rotate_right(negative);
        self.first_hz -= negative as f64 * self.step_hz;
    }

    /// Adds the negative side of a one-sided band.
    fn mirror(&mut self) {
        let top_hz = self.hz(self.columns.len() - 1);
        let count = (2.0 * top_hz / self.step_hz).round() as usize + 1;
        let column =
            |bin: usize| *self.columns.get(self.columns.len().checked_sub(1 + bin.min(count - 1 - bin))?)?;
        // Where the top bin is half the PRF, it is the same as the bottom one.
        let has_both_ends = self.columns.len() % 2 == 1;
        self.columns = (0..count - usize::from(has_both_ends)).map(column).collect();
        (self.first_hz, self.mirrored) = (-top_hz, true);
    }

    /// The band's width, unless a wider FFT of the usual kind gives a round PRF and a whole hop.
    fn likeliest_prf_hz(
        &self,
        fft: Option<usize>,
        frame_s: Option<f64>,
        step_error: f64,
        notes: &mut Notes,
    ) -> f64 {
        let bins = self.columns.len();
        let rate = |points: usize| {
            roundest(points as f64 * self.step_hz, points as f64 * self.step_hz * step_error.max(1e-6))
        };
        let is_neat = |points: &usize| {
            let (prf_hz, digits) = rate(*points);
            digits <= 3
                && frame_s.is_none_or(|frame_s| (frame_s * prf_hz - (frame_s * prf_hz).round()).abs() < 0.02)
        };
        let padded = bins.next_power_of_two();
        let others = [bins, bins - 1, bins + 1, padded, 2 * padded, 4 * padded];
        let neat = || {
            others.into_iter().find(is_neat).filter(|_| {
                !bins.is_power_of_two() || (self.first_hz + self.hz(bins - 1)).abs() < 0.1 * self.step_hz
            })
        };
        let points = fft.filter(|fft| fft + 1 >= bins).or_else(neat).unwrap_or(bins);
        let prf_hz = rate(points).0;
        notes.assume(format!(
            "the PRF is {} Hz, the width of {points} Doppler bins; --prf sets it",
            rounded(prf_hz)
        ));
        prf_hz
    }

    /// Keeps every `stride`th bin, with the one nearest to zero Doppler among them.
    pub(crate) fn thin(&mut self, stride: usize) {
        let skipped = (-self.first_hz / self.step_hz).round().rem_euclid(stride as f64) as usize;
        self.columns = self.columns.iter().copied().skip(skipped).step_by(stride).collect();
        (self.first_hz, self.step_hz) = (self.hz(skipped), self.step_hz * stride as f64);
    }
}

#[cfg(test)]
mod tests {
    use super::Band;

    #[test]
    fn thinning_keeps_zero_doppler_and_each_bin_with_its_column() {
        let mut band = Band::new(-13.0, 1.0, (0..30).map(Some).collect());
        band.thin(4);
        let kept: Vec<(f64, usize)> =
            band.columns.iter().flatten().enumerate().map(|(bin, &column)| (band.hz(bin), column)).collect();
        assert_eq!(kept[..5], [(-12.0, 1), (-8.0, 5), (-4.0, 9), (0.0, 13), (4.0, 17)]);
    }
}
