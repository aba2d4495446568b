//! One side of the profile blade: a curved chain of short wires.
//!
//! The piece of a chain that is square to the line of sight is the one that shines (stationary
//! phase). So in one frame each Doppler belongs to one radius, and flashes at that radius's lag. Off
//! broadside every radius has less Doppler, and the flash ends on the tip's trace, short of the maximum.

use std::f64::consts::TAU;
use std::sync::OnceLock;

use num_complex::Complex32;

use super::frame::{Exposure, Frame, runs};
use super::geometry::{Doppler, Geometry, Side};
use super::joints::Joints;
use super::kernel::Angles;
use super::profile::{Profile, Station};
use super::scatterer::Scatterer;
use super::slopes::Quantity;
use crate::math::stats::{TINY, extremes, wrap};
use crate::math::units::{LN_PER_DB, amplitude};
use crate::signal::flash_shape::reach_bursts;

/// What a frame shows happened within about this share of a burst of its centre.
const SEEN_BURSTS: f64 = 0.35;
/// Further from broadside than this, the radii crowd into too few bins to be told apart.
const FURTHEST_RAD: f64 = 1.2;
/// A stretch of flash under this share of the noise is left out of a frame.
const FAINTEST_FLASH: f32 = 0.003;

pub(super) struct Chain {
    side: Side,
    stations: Vec<Station>,
    flashes: Vec<StationFlash>,
    /// The angles from broadside between which any part shines.
    shines_rad: [f64; 2],
    geometry: Geometry,
    /// The radius at which it ends.
    reach: f64,
    lean_deg: f64,
    gain_db: f64,
    joints: OnceLock<Joints>,
}

/// When and how a station flashes.
struct StationFlash {
    radius: f64,
    /// After broadside.
    angle_rad: f64,
    width_rad: f64,
    ln_width_rad: f32,
    ln_strength: f32,
}

impl Chain {
    pub(super) fn new(side: Side, profile: &Profile, geometry: Geometry, gain_db: f64) -> Self {
        let (stations, lean_deg, reach) =
            (profile.side(side), profile.lean_deg, 1.0 - profile.tip_rounding[side.index()]);
        let flash = |station: &Station| {
            let shift_rad = geometry.flash_shift_rad(station.radius, lean_deg);
            let width_rad = station.width_deg.to_radians().max(TINY);
            StationFlash {
                radius: station.radius,
                angle_rad: station.lag_deg.to_radians() + side.sign() * shift_rad,
                ln_width_rad: width_rad.ln() as f32,
                ln_strength: (LN_PER_DB * (station.strength_db + gain_db)) as f32,
                width_rad,
            }
        };
        let flashes: Vec<StationFlash> = stations.iter().map(flash).collect();
        let skirt = |flash: &StationFlash| f64::from(reach_bursts(flash.width_rad as f32)) - 0.5;
        let shines_rad = extremes(
            flashes.iter().flat_map(|flash| [flash.angle_rad - skirt(flash), flash.angle_rad + skirt(flash)]),
        );
        let stations = stations.to_vec();
        Self {
            side,
            stations,
            flashes,
            shines_rad,
            geometry,
            reach,
            lean_deg,
            gain_db,
            joints: OnceLock::new(),
        }
    }

    /// Where the flash ends in one frame: the tip's Doppler at the moment of the burst that is nearest to its flash.
    /// The slope is against the tip's lag.
    fn end(&self, since_rad: f64, span_rad: f64, tip: &StationFlash) -> Doppler {
        let sign = self.side.sign();
        let pull = ((tip.angle_rad - since_rad) / (SEEN_BURSTS * span_rad)).tanh();
        let angle_rad = since_rad + SEEN_BURSTS * span_rad * pull + self.side.broadside_rad();
        let doppler = self.geometry.doppler(self.reach, angle_rad.sin_cos());
        Doppler { share: sign * doppler.share, by_angle: sign * doppler.by_angle * (1.0 - pull * pull) }
    }

    /// Lists the slopes of the bins between station `inner` and the next, from `frame.scratch`.
    fn add_slopes(
        &self,
        inner: usize,
        bins: std::ops::Range<usize>,
        end: &Doppler,
        exposure: &Exposure,
        frame: &mut Frame,
    ) {
        let Some(slopes) = &mut frame.slopes else { return };
        let (cells, side) = (&frame.scratch, self.side);
        for (station, towards) in [(inner, -1.0), (inner + 1, 1.0)] {
            let part =
                |which: usize| cells.iter().map(move |cell| cell[which] * (0.5 + towards * (cell[4] - 0.5)));
            let brighter = [Quantity::StationStrengthDb(side, station), Quantity::BladeGainDb(exposure.blade)];
            slopes.add(bins.clone(), part(0), &brighter.map(|quantity| (quantity, LN_PER_DB)));
            slopes.add(bins.clone(), part(1), &[(Quantity::StationLagDeg(side, station), 1_f64.to_radians())]);
            slopes.add(bins.clone(), part(2), &[(Quantity::StationLnWidth(side, station), 1.0)]);
        }
        if cells.iter().any(|cell| cell[3] != 0.0) {
            let tip_cells = exposure.max_doppler_hz * exposure.doppler_scale / frame.stft.radar.cell_hz();
            let further = [(
                Quantity::StationLagDeg(side, self.flashes.len() - 1),
                tip_cells * end.by_angle.to_radians(),
            )];
            slopes.add(bins, cells.iter().map(|cell| cell[3]), &further);
        }
    }
}

impl Scatterer for Chain {
    fn add_echo(&self, lead_rad: f64, gain: f64, angles: Angles<'_>, echo: &mut [Complex32]) {
        let joints =
            self.joints.get_or_init(|| Joints::new(&self.stations, self.reach, self.geometry.tip_phase_rad));
        let (sin_lead, cos_lead) = lead_rad.sin_cos();
        let gain = gain * amplitude(self.gain_db);
        for ((sample, cos), sin) in echo.iter_mut().zip(angles.cos).zip(angles.sin) {
            let (cos, sin) = (cos * cos_lead - sin * sin_lead, sin * cos_lead + cos * sin_lead);
            if (sin < 0.0) == (self.side == Side::Approaching) {
                let obliquity = 1.0 - (self.geometry.cos_azimuth * cos).powi(2);
                let value = joints.echo(cos, sin, &self.geometry, self.lean_deg) * (gain * obliquity);
                *sample += Complex32::new(value.re as f32, value.im as f32);
            }
        }
    }

    fn add_power(&self, exposure: &Exposure, frame: &mut Frame) {
        let span_rad = exposure.span_rad;
        let since_rad = TAU * wrap((exposure.angle_rad - self.side.broadside_rad()) / TAU);
        let shines = since_rad > self.shines_rad[0] - span_rad && since_rad < self.shines_rad[1] + span_rad;
        let Some(tip) = self.flashes.last().filter(|_| shines) else { return };
        let end = self.end(since_rad, span_rad, tip);
        let cells_per_bin = frame.stft.cells_per_bin();
        let tip_bins = exposure.max_doppler_hz * exposure.doppler_scale / frame.stft.grid.step_hz;
        let lobe_cells = frame.stft.response.main_lobe_cells.min(4.0);
        let last_bins = end.share * tip_bins + lobe_cells / cells_per_bin;
        let outwards = exposure.sense * self.side.sign();
        let (ln_span, ln_gain) =
            (span_rad.ln() as f32, (exposure.gain / exposure.doppler_scale.powi(2)).ln() as f32);
        // The receding side mirrors the approaching one.
        let attitude = (self.side.sign() * since_rad.clamp(-FURTHEST_RAD, FURTHEST_RAD)).sin_cos();
        for (inner, pair) in self.flashes.windows(2).enumerate() {
            let (from, to) = (&pair[0], &pair[1]);
            let [from_bursts, to_bursts] =
                [from, to].map(|flash| ((since_rad - flash.angle_rad) / span_rad) as f32);
            let nearest =
                if from_bursts * to_bursts < 0.0 { 0.0 } else { from_bursts.abs().min(to_bursts.abs()) };
            if nearest > reach_bursts((from.width_rad.max(to.width_rad) / span_rad) as f32) {
                continue;
            }

            let [from_bins, to_bins] =
                [from, to].map(|flash| self.geometry.doppler(flash.radius, attitude).share * tip_bins);
            if to_bins <= from_bins {
                continue;
            }
            let low_bins = if inner == 0 { 0.0 } else { from_bins };
            let high_bins = if inner + 2 == self.flashes.len() { last_bins } else { last_bins.min(to_bins) };
            let [low, high] = if outwards > 0.0 { [low_bins, high_bins] } else { [-high_bins, -low_bins] };
            let per_bin = (to_bins - from_bins).recip() as f32;
            for (position, bins) in runs(&frame.stft.grid, exposure.hub_bins + low, exposure.hub_bins + high) {
                let first_bins = (position - exposure.hub_bins) * outwards;
                let past_inner = (first_bins - from_bins) as f32;
                let past_end = (first_bins - end.share * tip_bins) as f32;
                let mut brightest = 0.0_f32;
                frame.scratch.clear();
                for (step, cell) in frame.power[bins.clone()].iter_mut().enumerate() {
                    let step = step as f32 * outwards as f32;
                    let share = ((past_inner + step) * per_bin).clamp(0.0, 1.0);
                    let between = |from: f32, to: f32| from + share * (to - from);
                    let ln_width = between(from.ln_width_rad, to.ln_width_rad) - ln_span;
                    let flash = frame.stft.shapes().1.at(between(from_bursts, to_bursts), ln_width);
                    let strength = (between(from.ln_strength, to.ln_strength) + ln_gain).exp();
                    let past_end_cells = f64::from(past_end + step) * cells_per_bin;
                    let (cut, by_end) = if past_end_cells > -lobe_cells {
                        (frame.stft.response.edge(past_end_cells), frame.stft.response.line(past_end_cells))
                    } else {
                        (1.0, 0.0)
                    };
                    let power = strength * cut * flash.power;
                    *cell += power;
                    brightest = brightest.max(power);
                    let by_lag = -strength * cut * flash.by_bursts / span_rad as f32;
                    let by_width = strength * cut * flash.by_ln_width;
                    frame.scratch.push([power, by_lag, by_width, strength * flash.power * by_end, share]);
                }
                frame.lit = true;
                if brightest > FAINTEST_FLASH {
                    self.add_slopes(inner, bins, &end, exposure, frame);
                }
            }
        }
    }
}
