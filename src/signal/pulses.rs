//! Complex samples, one per pulse, from one or more range cells.

use num_complex::Complex32;

use super::Transform;
use crate::error::Error;
use crate::math::stats::mean;
use crate::setting::Rule;

/// The pulses of one or more range cells, whose spectrograms are averaged.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Pulses {
    /// One series per range cell, all of one length. NaN marks a missing pulse.
    pub(crate) cells: Vec<Vec<Complex32>>,
    pub(crate) prf_hz: f64,
    /// The time of the first pulse.
    pub(crate) start_s: f64,
    /// One real channel was recorded.
    pub(crate) mirrored: bool,
    /// Without it, lengths and the azimuth stay undetermined.
    pub wavelength_m: Option<f64>,
    /// How to make the spectrogram; what is left open is chosen to suit the rotor.
    pub transform: Transform,
}

impl Pulses {
    /// Takes one series of pulses for each range cell.
    ///
    /// # Errors
    /// If there are no pulses, the cells differ in length, or the PRF is not positive.
    pub fn new(cells: Vec<Vec<Complex32>>, prf_hz: f64) -> Result<Self, Error> {
        Rule::Positive.check("the PRF", Some(prf_hz))?;
        let count = cells.first().map_or(0, Vec::len);
        if count == 0 || cells.iter().any(|cell| cell.len() != count) {
            return Err(Error::data(
                "the range cells are empty or differ in length",
                "Give the same number of pulses for every range cell",
            ));
        }
        let mirrored = cells.iter().flatten().all(|sample| sample.im == 0.0 || sample.is_nan());
        Ok(Self { cells, prf_hz, start_s: 0.0, mirrored, wavelength_m: None, transform: Transform::default() })
    }

    /// One series for each range cell. NaN marks a missing pulse.
    pub fn iq(&self) -> &[Vec<Complex32>] {
        &self.cells
    }

    /// The first `count` pulses, or all if there are fewer.
    pub(crate) fn first(&self, count: usize) -> Self {
        let cells = self.cells.iter().map(|cell| cell[..count.min(cell.len())].to_vec()).collect();
        Self { cells, ..*self }
    }

    /// Takes its first range cells away.
    pub(crate) fn take_cells(&mut self, count: usize) -> Self {
        Self { cells: self.cells.drain(..count).collect(), ..*self }
    }

    /// Fills each lone missing pulse from its neighbours, if they would otherwise cost a good part of all bursts.
    /// Returns whether it did.
    pub(crate) fn bridge_single_gaps(&mut self) -> bool {
        /// One in this many costs an eighth of the usual bursts.
        const RAREST: usize = 1000;
        let mut is_bridged = false;
        for cell in &mut self.cells {
            let is_lone = |&at: &usize| cell[at].is_nan() && !(cell[at - 1] + cell[at + 1]).is_nan();
            let lone: Vec<usize> = (1..cell.len().saturating_sub(1)).filter(is_lone).collect();
            if lone.len() * RAREST > cell.len() {
                lone.into_iter().for_each(|at| cell[at] = 0.5 * (cell[at - 1] + cell[at + 1]));
                is_bridged = true;
            }
        }
        is_bridged
    }

    /// Lowers a constant whose sidelobes would bury the echo to the level of the rest, where it still
    /// marks zero Doppler. Returns whether there was one.
    pub(crate) fn tame_constant(&mut self) -> bool {
        /// 20 dB over everything that changes.
        const OVERWHELMING: f32 = 10.0;
        let mut tamed = false;
        for cell in &mut self.cells {
            let constant = constant_of(cell);
            let rest = mean(
                cell.iter()
                    .filter(|sample| sample.is_finite())
                    .map(|sample| (sample - constant).norm_sqr().into()),
            )
            .sqrt() as f32;
            if constant.norm() > OVERWHELMING * rest && rest > 0.0 {
                let excess = constant * (1.0 - rest / constant.norm());
                cell.iter_mut().for_each(|sample| *sample -= excess);
                tamed = true;
            }
        }
        tamed
    }

    /// Pulses in each range cell.
    pub(crate) fn count(&self) -> usize {
        self.cells.first().map_or(0, Vec::len)
    }
}

/// The mean of the pulses that are not missing.
pub(crate) fn constant_of(cell: &[Complex32]) -> Complex32 {
    let part = |of: fn(&Complex32) -> f32| {
        mean(cell.iter().filter(|pulse| pulse.is_finite()).map(|pulse| of(pulse).into())) as f32
    };
    Complex32::new(part(|pulse| pulse.re), part(|pulse| pulse.im))
}
