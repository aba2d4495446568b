//! Gives a profile its points, the tip and the fittings, and its mirror image.

use std::f64::consts::TAU;

use super::ProfileFit;
use crate::fit::objective::sample::Sample;
use crate::fit::objective::{KNEE, Observed};
use crate::math::stats::{arg_max, median, thinned};
use crate::model::geometry::Side;
use crate::model::point::strength_db;
pub(super) use crate::model::profile::FIRST_FITTING;
use crate::model::profile::{Aspect, DARK_DB, Point};

/// A trace this far under the noise cannot be told from none.
const FAINTEST_POWER: f64 = 0.002;
/// A point's strength is first fitted at this many angles of the turn.
const FIRST_ASPECTS: usize = 10;
/// The end of a flash glints as the flash comes and goes. Its strength is fitted this many bursts
/// before and after, and it is dark from the last on.
const GLINT_BURSTS: [f64; 4] = [0.5, 1.8, 4.0, 16.0];
/// However long the bursts, those places are no further than this from the flash.
const GLINT_DEG: [f64; 4] = [5.0, 12.0, 22.0, 50.0];

/// Residuals count for no more than this in the search for a trace, so that a few bright cells are none.
const BRIGHTEST_RESIDUAL: f32 = 1.0;
/// A tip's trace, whose place is known, is fitted from this many standard deviations on.
pub(super) const FAINT_TRACE: f32 = 1.5;
/// A fitting's trace must stand this many standard deviations over the residuals.
const CLEAR_FITTING: f32 = 4.0;
/// Radii are tried this far apart, in resolution cells.
pub(super) const STEP_CELLS: f64 = 0.5;
const MOST_STEPS: usize = 400;
const MOST_SIGHTINGS: usize = 1200;
/// Levels of the mirror image that are tried.
const IMAGES_DB: [f64; 4] = [-36.0, -24.0, -14.0, -6.0];

/// The place among the points of the glint at the end of a side's flash.
pub(super) fn glint(side: Side) -> usize {
    1 + side.index()
}

/// Whether an aspect is fitted, and not held dark.
pub(super) fn shines(aspect: &Aspect) -> bool {
    aspect.strength_db > DARK_DB
}

/// The standard deviation of the heights of traces beyond the tip, over that of noise. Echoes that bounce
/// between the blades litter every radius there.
pub(super) fn litter(heights: impl Iterator<Item = f32>) -> f32 {
    (1.4826 * median(heights.map(f32::abs))).max(1.0)
}

impl ProfileFit {
    pub(super) fn faintest_point_db(&self, sample: &Sample<'_>) -> f64 {
        strength_db(FAINTEST_POWER, self.max_doppler_hz, &sample.objective.stft)
    }

    /// The tip, at whatever steady strength fits best, and the glints.
    pub(super) fn add_tip(&mut self, sample: &Sample<'_>) {
        self.profile.points = vec![self.first_tip(sample)];
        self.profile.points.extend(Side::BOTH.map(|side| self.new_glint(sample, side)));
    }

    pub(super) fn first_tip(&self, sample: &Sample<'_>) -> Point {
        let (rise, height) = self.rises(sample, &sample.training(), &[1.0], 0.0)[0];
        self.steady_point(sample, 1.0, if height > FAINT_TRACE { rise } else { 0.0 })
    }

    /// A point whose trace raises the level by `rise`.
    pub(super) fn steady_point(&self, sample: &Sample<'_>, radius: f64, rise: f32) -> Point {
        let power = (f64::from(1.0 + KNEE) * f64::from(rise).exp_m1()).max(2.0 * FAINTEST_POWER);
        let strength_db = strength_db(power, self.max_doppler_hz, &sample.objective.stft);
        let aspect =
            |step: usize| Aspect { angle_deg: 360.0 * step as f64 / FIRST_ASPECTS as f64, strength_db };
        Point { radius, lag_deg: 0.0, aspects: (0..FIRST_ASPECTS).map(aspect).collect() }
    }

    /// The glint of a straight wire as strong as the outer blade.
    pub(super) fn new_glint(&self, sample: &Sample<'_>, side: Side) -> Point {
        let (geometry, burst_deg) = (self.tracked().rotor.geometry(), self.burst_deg(sample));
        let outer = self.profile.side(side).iter().rfind(|station| station.radius < 0.96);
        let (lag_deg, flash_db) = outer.map_or((0.0, 0.0), |station| (station.lag_deg, station.strength_db));
        let shift_rad = side.sign() as f64 * geometry.flash_shift(1.0, self.profile.lean_deg).angle_rad;
        let flash_deg = (side.broadside_rad() + shift_rad).to_degrees() + lag_deg - 90.0;
        let aspect = |(place, sign): (usize, f64)| {
            let away_deg = (GLINT_BURSTS[place] * burst_deg).min(GLINT_DEG[place]);
            let bursts = (away_deg / burst_deg).max(GLINT_BURSTS[0]);
            let power = (10_f64.powf(flash_db / 10.0) / (2.0 * TAU * bursts).powi(2)).max(0.1);
            let is_last = place + 1 == GLINT_BURSTS.len();
            let strength_db =
                if is_last { DARK_DB } else { strength_db(power, self.max_doppler_hz, &sample.objective.stft) };
            Aspect { angle_deg: (flash_deg + sign * away_deg).rem_euclid(360.0) % 360.0, strength_db }
        };
        let mut aspects: Vec<Aspect> =
            (0..GLINT_BURSTS.len()).flat_map(|place| [(place, -1.0), (place, 1.0)]).map(aspect).collect();
        aspects.sort_by(|a, b| a.angle_deg.total_cmp(&b.angle_deg));
        Point { radius: 1.0 - self.profile.tip_rounding[side.index()] / 2.0, lag_deg: 0.0, aspects }
    }

    /// Lets the strengths of the tip and of each fitting vary at this many angles of the turn.
    pub(crate) fn set_aspects(&mut self, sample: &Sample<'_>, of_tip: usize, of_fitting: usize) {
        let most = (360.0 / self.burst_deg(sample)).max(4.0) as usize;
        for (index, point) in
            self.profile.points.iter_mut().enumerate().filter(|(index, _)| !(1..FIRST_FITTING).contains(index))
        {
            let count = most.min(if index == 0 { of_tip } else { of_fitting });
            let aspect = |angle_deg: f64| Aspect { angle_deg, strength_db: point.strength(angle_deg).level_db };
            point.aspects = (0..count).map(|step| aspect(360.0 * step as f64 / count as f64)).collect();
        }
    }

    /// For a point at each of `radii`: the level that its trace adds to the floor, and that in units of its noise.
    pub(super) fn rises(
        &self,
        sample: &Sample<'_>,
        frames: &[&Observed],
        radii: &[f64],
        lag_deg: f64,
    ) -> Vec<(f32, f32)> {
        let (objective, rotor) = (&sample.objective, self.tracked());
        let (predictor, geometry, grid) = (rotor.predictor(), rotor.rotor.geometry(), objective.cells.grid);
        let (mut frame, mut room) = (objective.new_frame(), vec![0.0; grid.bins]);
        let mut sums = vec![[0.0, f32::MIN_POSITIVE, 0.0, f32::MIN_POSITIVE]; radii.len()];
        let hub_bins = grid.position(self.offset_hz) + 0.5;
        for observed in thinned(frames, MOST_SIGHTINGS / self.blades) {
            predictor.predict(observed.state, &mut frame);
            // Where the model is bright already, another trace would not show.
            for (((room, power), base), mask) in
                room.iter_mut().zip(&frame.power).zip(&observed.base).zip(&objective.mask)
            {
                *room = mask * base / (base + power);
            }
            objective.residuals(observed, &mut frame.power);
            let pose = self.placement.pose(observed.state);
            let tip_bins = self.max_doppler_hz * observed.state.doppler_scale() / grid.step_hz;
            for blade in 0..self.blades {
                let sin_cos =
                    (pose.angle_rad - lag_deg.to_radians() + TAU * blade as f64 / self.blades as f64).sin_cos();
                for (sum, &radius) in sums.iter_mut().zip(radii) {
                    let position =
                        (hub_bins + tip_bins * geometry.doppler(radius, sin_cos).share).floor() as isize;
                    let bin = if (0..grid.around as isize).contains(&position) {
                        position
                    } else {
                        position.rem_euclid(grid.around as isize)
                    } as usize;
                    if let Some(room) = room.get(bin) {
                        *sum = [
                            sum[0] + room * frame.power[bin].clamp(-BRIGHTEST_RESIDUAL, BRIGHTEST_RESIDUAL),
                            sum[1] + room * room,
                            sum[2] + room * frame.power[bin],
                            sum[3] + room,
                        ];
                    }
                }
            }
        }
        let noise = (objective.noise_variance() * objective.cells.noise_frames()).sqrt() as f32;
        let rise = |[clamped, squares, whole, rooms]: [f32; 4]| {
            // Beside a bright model it takes more power to raise the level by as much, in proportion.
            let power = (whole / rooms).exp_m1() * rooms / squares;
            (power.abs().min(f32::MAX).ln_1p().copysign(power), clamped / (noise * squares.sqrt()))
        };
        sums.into_iter().map(rise).collect()
    }

    /// Whether the recording is darker between the tip's trace and the one at `radius` than on the tip's.
    /// The skirt of a trace only falls outwards.
    pub(super) fn dips_before_tip(&self, sample: &Sample<'_>, frames: &[&Observed], radius: f64) -> bool {
        let mut flashes = self.clone();
        flashes.profile.points.truncate(FIRST_FITTING);
        flashes.profile.points.remove(0);
        let rises = flashes.rises(sample, frames, &[(radius + 2.0) / 3.0, 1.0], 0.0);
        rises[1].0 > rises[0].0
    }

    /// The traces that show in the residuals at up to `furthest` times the tip's radius, the clearest
    /// first: each one's radius, and the level that it adds.
    pub(super) fn missing_traces(
        &self,
        sample: &Sample<'_>,
        frames: &[&Observed],
        furthest: f64,
    ) -> Vec<(f64, f32)> {
        let cells = sample.objective.cells;
        let tip_cells = self.max_doppler_hz / cells.radar.cell_hz();
        let step = (STEP_CELLS / tip_cells).max(furthest / MOST_STEPS as f64);
        let lobe = (cells.response.main_lobe_cells.min(3.0) / (step * tip_cells)).ceil() as usize;
        let steps = (furthest / step) as usize;
        let radii: Vec<f64> = (0..=steps + lobe).map(|index| index as f64 * step).collect();
        let rises = self.rises(sample, frames, &radii, 0.0);
        let flanks = |index: usize| (rises[index.saturating_sub(lobe)].1 + rises[index + lobe].1) / 2.0;
        let heights: Vec<f32> = (0..=steps).map(|index| rises[index].1 - flanks(index).max(0.0)).collect();
        let spread = (0.5 * median(heights.iter().map(|height| height.abs()))).max(1.0);
        let is_outside = |index: usize| radii[index] > 1.0 && !self.wraps(sample);
        let litter = litter((0..=steps).filter(|&index| is_outside(index)).map(|index| heights[index]));

        let is_new = |&index: &usize| {
            let near = index.saturating_sub(lobe / 2)..(index + lobe / 2 + 1).min(steps + 1);
            let whole_turn = self.profile.points.iter().filter(|point| point.aspects.iter().all(shines));
            heights[index] > CLEAR_FITTING * if is_outside(index) { litter.max(spread) } else { spread }
                && near.start + arg_max(heights[near].iter().copied()) == index
                && radii[index] * self.max_doppler_hz > cells.guard_hz
                && whole_turn.into_iter().all(|point| (point.radius - radii[index]).abs() * tip_cells > 1.2)
        };
        let mut found: Vec<usize> = (0..=steps).filter(is_new).collect();
        found.sort_by(|&a, &b| heights[b].total_cmp(&heights[a]));
        found.into_iter().map(|index| (radii[index], rises[index].0)).collect()
    }

    /// Adds the fittings whose traces show in the residuals, until there are `most`.
    pub(crate) fn add_fittings(&mut self, sample: &Sample<'_>, frames: &[&Observed], most: usize) {
        let room = (FIRST_FITTING + most).saturating_sub(self.profile.points.len());
        if room > 0 {
            for (radius, rise) in self.missing_traces(sample, frames, 1.0).into_iter().take(room) {
                self.profile.points.push(self.steady_point(sample, radius, rise));
            }
        }
    }

    /// Takes away the fittings that do not lower the misfit, and darkens the tip if it does not.
    pub(crate) fn prune(&mut self, sample: &Sample<'_>, frames: &[&Observed]) {
        let mut misfit = sample.misfit(frames, &self.tracked());
        for index in (FIRST_FITTING..self.profile.points.len()).rev().chain([0]) {
            let mut without = self.clone();
            if index == 0 {
                without.profile.points[0] = self.steady_point(sample, 1.0, 0.0);
            } else {
                without.profile.points.remove(index);
            }
            let pruned = sample.misfit(frames, &without.tracked());
            // Each aspect would win back about its share of the noise by chance.
            let by_chance = sample.objective.noise_variance() * self.profile.points[index].aspects.len() as f64;
            if pruned < misfit + by_chance {
                (*self, misfit) = (without, pruned);
            }
        }
    }

    /// Adds the receiver's mirror image, if one clearly lowers the misfit.
    pub(crate) fn try_image(&mut self, sample: &Sample<'_>, frames: &[&Observed]) {
        /// In units of chi-square.
        const CLEAR_IMAGE: f64 = 25.0;
        if self.image_db.is_some() {
            return;
        }
        let frames = thinned(frames, 150);
        let misfit =
            |image_db: Option<f64>| sample.misfit(&frames, &Self { image_db, ..self.clone() }.tracked());
        let without = misfit(None);
        let mut best = (without, None);
        for image_db in IMAGES_DB {
            let with = misfit(Some(image_db));
            if with > best.0 + CLEAR_IMAGE * self.dispersion {
                break;
            }
            best = if with < best.0 { (with, Some(image_db)) } else { best };
        }
        self.image_db = best.1.filter(|_| best.0 + CLEAR_IMAGE * self.dispersion < without);
    }
}
