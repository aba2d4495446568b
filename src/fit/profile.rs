//! Fits the profile blade: a lag, a width and a strength at each station of each side.

use std::sync::Arc;

use rayon::prelude::*;

use super::profile_painter::{
    Easel, LAG, LN_WIDTHS, PER_SIDE, PER_STATION, ProfilePainter, STATIONS, STRENGTH, TILT, WIDTH,
};
use super::sample::{GROUP, Observed, Sample};
use super::view::View;
use crate::math::least_squares::{Effort, LeastSquares, Linearised, minimise};

use crate::estimate::doppler::Pattern;
use crate::estimate::edge::Flash;
use crate::estimate::flash::Side;
use crate::estimate::fold::Fold;
use crate::math::stats::{arg_max, wrap};
use crate::model::profile::{Profile, Station};

const PARAMETERS: usize = TILT + 1;
/// A weak pull between neighbouring stations, for lag, width and strength: about one noisy cell's
/// worth. It decides only where the data say nothing.
const SMOOTHING: [f64; PER_STATION] = [0.02, 0.1, 0.02];
/// A station's first width, in bursts: enough for its flash to feel where it should be.
const FIRST_WIDTH: f64 = 0.3;
/// A station starts at the brightest phase near it if that stands this many deviations high.
const CLEAR: f32 = 4.0;
/// From far under the noise to far over any receiver's range.
const LN_STRENGTHS: [f64; 2] = [-6.0, 40.0];

#[derive(Clone)]
pub(crate) struct ProfileFit {
    pub(crate) easel: Arc<Easel>,
    point: Vec<f64>,
    /// Without the smoothing.
    pub(crate) misfit: f64,
}

impl ProfileFit {
    /// The profile read off the folded period.
    pub(crate) fn first(view: View, pattern: &Pattern, max_doppler_hz: f64, guard_hz: f64) -> Self {
        let easel = Easel::new(view, pattern.flash_phase, max_doppler_hz, (guard_hz / max_doppler_hz).min(0.5));
        let point = Side::BOTH.into_iter().zip(&pattern.flashes).flat_map(|(side, flash)| {
            let (easel, fold) = (&easel, &pattern.fold);
            (0..STATIONS).flat_map(move |station| first_station(easel, fold, flash, side, station))
        });
        Self { point: point.chain([0.0]).collect(), easel: Arc::new(easel), misfit: f64::MAX }
    }

    /// The track's rate may change by `slack` periods over the recording.
    pub(crate) fn refined(&self, sample: &Sample<'_>, effort: Effort, slack: f64) -> Self {
        let period_bursts = 1.0 / self.easel.view.burst_periods();
        let widths = [LN_WIDTHS[0], LN_WIDTHS[1].min((period_bursts / 4.0).ln())];
        let mut bounds = [[-period_bursts, period_bursts], widths, LN_STRENGTHS].repeat(2 * STATIONS);
        bounds.push([-slack * period_bursts, slack * period_bursts]);
        let (point, misfit) =
            minimise(&ProfileProblem { sample, easel: &self.easel, bounds }, &self.point, effort);
        Self { easel: Arc::clone(&self.easel), misfit: misfit - roughness(&point).misfit, point }
    }

    /// Hands over the periods that the track lacks, to be put into it.
    pub(crate) fn take_tilt(&mut self) -> f64 {
        std::mem::take(&mut self.point[TILT]) * self.easel.view.burst_periods()
    }

    pub(crate) fn painter(&self) -> ProfilePainter {
        ProfilePainter::new(&self.easel, &self.point)
    }

    pub(crate) fn painter_in(&self, view: View) -> ProfilePainter {
        ProfilePainter::new(&Arc::new(self.easel.in_view(view)), &self.point)
    }

    /// The level over the noise, in dB, that the stored strengths are counted from.
    fn strongest_db(&self) -> f64 {
        self.point.chunks_exact(PER_STATION).map(|station| decibels(station[STRENGTH])).fold(f64::MIN, f64::max)
    }

    /// The blade in its own units, which no longer depend on the radar. Its lags are counted from
    /// a wire that flashes at `flash_phase`.
    pub(crate) fn shape(&self, flash_phase: f64) -> Profile {
        let origin_deg = wrap(self.easel.flash_phase - flash_phase) * self.easel.view.period_deg();
        let burst_deg = self.easel.view.burst_deg();
        let side = |parameters: &[f64]| {
            let station = |(station, &radius): (&[f64], &f64)| Station {
                radius,
                lag_deg: origin_deg + station[LAG] * burst_deg,
                width_deg: station[WIDTH].exp() * burst_deg,
                strength_db: decibels(station[STRENGTH]) - self.strongest_db(),
            };
            parameters.chunks(PER_STATION).zip(&self.easel.radii).map(station).collect()
        };
        Profile { approaching: side(&self.point[..PER_SIDE]), receding: side(&self.point[PER_SIDE..]) }
    }
}

fn decibels(ln_power: f64) -> f64 {
    10.0 * ln_power / std::f64::consts::LN_10
}

fn first_station(easel: &Easel, fold: &Fold, flash: &Flash, side: Side, station: usize) -> [f64; PER_STATION] {
    let centre = (easel.radii[station].min(0.98) * easel.max_doppler_hz / fold.step_hz).round() as isize;
    let centre = centre.min(fold.reach);
    let reach = (centre / 12).max(1);
    let columns: Vec<isize> = (centre - reach..=centre + reach)
        .map(|column| column * side.sign())
        .filter(|&column| fold.is_usable(column))
        .collect();
    let mean = |of: &dyn Fn(isize) -> f32| {
        columns.iter().map(|&column| of(column)).sum::<f32>() / columns.len().max(1) as f32
    };
    let expected = easel.flash_phase + side.delay(easel.view.blades);
    let middle = (expected * fold.rows as f64).round() as isize;
    let half = fold.rows as isize / 4;
    let brightest = middle - half
        + arg_max((-half..=half).map(|shift| mean(&|column| fold.significance(middle + shift, column))))
            as isize;
    let ridge = if flash.is_seen() { flash.ridge.row(centre) } else { middle };
    let significance = |row: isize| mean(&|column| fold.significance(row, column));
    // A bundle's flashes are all about as bright; the ridge is kept unless it is clearly outshone.
    let row = if significance(brightest) > CLEAR.max(2.0 * significance(ridge)) { brightest } else { ridge };
    let peak = f64::from(mean(&|column| fold.excess(row, column)));
    [
        wrap(row as f64 / fold.rows as f64 - expected) / easel.view.burst_periods(),
        FIRST_WIDTH.ln(),
        (3.0 * peak).max(0.3).ln(),
    ]
}

/// The smoothing, as a sum of squares of its own.
fn roughness(point: &[f64]) -> Linearised {
    let mut sum = Linearised::zeros(PARAMETERS);
    for inner in (0..TILT).filter(|index| index % PER_SIDE < PER_SIDE - PER_STATION) {
        let (outer, weight) = (inner + PER_STATION, SMOOTHING[inner % PER_STATION]);
        let step = point[outer] - point[inner];
        sum.misfit += weight * step * step;
        sum.information.add_outer(inner, &[-1.0, 0.0, 0.0, 1.0], weight);
        sum.pull[inner] += weight * step;
        sum.pull[outer] -= weight * step;
    }
    sum
}

/// Summed products of the slopes against two stations' parameters and the tilt, with each other and,
/// in the last column, with the residual.
type Block = [[f32; 2 * PER_STATION + 2]; 2 * PER_STATION + 1];

struct ProfileProblem<'a> {
    sample: &'a Sample<'a>,
    easel: &'a Arc<Easel>,
    bounds: Vec<[f64; 2]>,
}

impl LeastSquares for ProfileProblem<'_> {
    fn misfit(&self, point: &[f64]) -> f64 {
        self.sample.misfit(&ProfilePainter::new(self.easel, point)) + roughness(point).misfit
    }

    /// Where aliasing puts two radii in one cell their cross terms are left out of the information,
    /// which slows the descent and does not move its end.
    fn linearise(&self, point: &[f64]) -> Linearised {
        let painter = ProfilePainter::new(self.easel, point);
        let objective = &self.sample.objective;
        let group = |frames: &[Observed]| {
            let (mut power, mut residuals, mut strokes) =
                (vec![0.0; self.sample.bins()], Vec::new(), Vec::new());
            let (mut misfit, mut blocks) = (0.0, [Block::default(); 2 * STATIONS]);
            for observed in frames {
                painter.paint_strokes(observed.moment, &mut power, &mut strokes);
                residuals.clone_from(&power);
                misfit += f64::from(objective.misfit(observed, &mut residuals));
                for stroke in &strokes {
                    let per_power =
                        objective.mask[stroke.bin] / (power[stroke.bin] + observed.base[stroke.bin]);
                    let [lag, width, strength] =
                        [stroke.slopes[0], stroke.slopes[1], stroke.power].map(|slope| slope * per_power);
                    let (inner, outer, tilt) =
                        (1.0 - stroke.share, stroke.share, -lag * observed.moment.lever as f32);
                    let slopes = [
                        lag * inner,
                        width * inner,
                        strength * inner,
                        lag * outer,
                        width * outer,
                        strength * outer,
                        tilt,
                        residuals[stroke.bin],
                    ];
                    for (row, left) in blocks[stroke.first / PER_STATION].iter_mut().zip(slopes) {
                        row.iter_mut().zip(slopes).for_each(|(sum, right)| *sum += left * right);
                    }
                }
            }
            (misfit, blocks)
        };
        let mut sum = roughness(point);
        for (misfit, blocks) in self.sample.frames.par_chunks(2 * GROUP).map(group).collect::<Vec<_>>() {
            sum.misfit += misfit;
            for (station, block) in blocks.iter().enumerate().take(2 * STATIONS - 1) {
                let parameter =
                    |place: usize| if place < 2 * PER_STATION { station * PER_STATION + place } else { TILT };
                for (row, products) in block.iter().enumerate() {
                    sum.pull[parameter(row)] += f64::from(products[block.len()]);
                    for (column, product) in products[..=row].iter().enumerate() {
                        *sum.information.entry(parameter(row), parameter(column)) += f64::from(*product);
                    }
                }
            }
        }
        sum
    }

    fn bounds(&self) -> &[[f64; 2]] {
        &self.bounds
    }
}
