//! How the rotor moved: the winner of the decision, on its track.

use std::f64::consts::TAU;

use super::decision::{self, Posterior};
use super::tracked::TrackedRotor;
use crate::estimate::cells::Cells;
use crate::estimate::period::rotation::Rotation;
use crate::estimate::track::{Track, retime};
use crate::math::units::{LN_PER_DB, decibels};
use crate::model::blade::{Blade, Wire};
use crate::model::geometry::Side;
use crate::model::rotor::Rotor;
use crate::result::settings::FitSettings;
use crate::result::site::Site;

pub(crate) struct Motion {
    pub(crate) posterior: Posterior,
    /// In the winner's pattern periods.
    pub(crate) track: Track,
    /// The winner with one plain wire for a blade, out to the likeliest tip.
    pub(crate) rotor: TrackedRotor,
}

/// Where a side's flash passes one Doppler.
#[derive(Clone, Copy)]
pub(crate) struct FlashPoint {
    /// After that side's broadside, in periods.
    pub(crate) late: f64,
    /// Over the noise, or the most that could hide there.
    pub(crate) level_db: f64,
}

impl Motion {
    /// `None` if no rotor shows on the rotation's track.
    pub(crate) fn decide(cells: &Cells, rotation: &Rotation, settings: &FitSettings) -> Option<Self> {
        let hub_hz = settings.likeliest_offset(cells).doppler_hz;
        let track = retime::sharpened(cells, &rotation.track, hub_hz);
        let posterior = decision::decide(cells, &track, settings)?;
        let winner = posterior.winner();
        // The period search has seen something repeat, but a given rotation has not.
        (rotation.periodicity.significance > 0.0 || winner.is_seen()).then_some(())?;
        let mut track = track.lengthened(winner.reading.fold.multiple);
        let (rotation_hz, max_doppler_hz) = (track.mean_rate_hz() / winner.blades as f64, winner.tip_hz());
        let mut rotor = plain_rotor(cells, settings, winner.blades, rotation_hz, max_doppler_hz);
        rotor.offset_hz = winner.reading.offset.doppler_hz;
        rotor.image_db = rotor.image_db.or(winner.reading.fold.image.map(decibels));
        allow_for_yaw(&mut track, &rotor, &settings.site);
        Some(Self { rotor: TrackedRotor { rotor, flash_phase: winner.broadside, tilt: 0.0 }, posterior, track })
    }

    /// Where a side's flash has this share of the tip's Doppler, or the nearest place further out that can be read.
    pub(crate) fn flash_at(&self, side: Side, share: f64) -> FlashPoint {
        let winner = self.posterior.winner();
        let (fold, flash) = (&winner.reading.fold, winner.flashes()[side.index()]);
        let column =
            ((share * self.rotor.rotor.max_doppler_hz / fold.columns.step_hz) as usize).min(fold.columns.reach);
        let column = (column..=fold.columns.reach)
            .find(|&column| flash.ends.ln_echo[column].is_finite())
            .unwrap_or(column);
        let phase = flash.row(column) as f64 / fold.rows() as f64;
        let late = crate::math::stats::wrap(phase - winner.broadside - side.delay(winner.blades));
        FlashPoint {
            late: if flash.ends.is_seen[column] { late } else { 0.0 },
            level_db: f64::from(flash.ends.ln_echo[column].max(-5.0)) / LN_PER_DB,
        }
    }
}

/// One wire for a blade, with its hub at zero Doppler and its flash at the level of the noise.
pub(crate) fn plain_rotor(
    cells: &Cells,
    settings: &FitSettings,
    blades: usize,
    rotation_hz: f64,
    max_doppler_hz: f64,
) -> Rotor {
    let wavelength_m = cells.radar.wavelength_m;
    Rotor {
        cos_azimuth: settings.geometry(wavelength_m, rotation_hz, max_doppler_hz).cos_azimuth,
        range_phase_rad: settings.range_phase_rad(wavelength_m),
        blade: Blade::Wires(vec![Wire::from_hub(0.0, 1.0)]),
        gain_db: [0.0; 2],
        offset_hz: 0.0,
        image_db: cells.background.mirrored.then_some(0.0),
        blades,
        rotation_hz,
        max_doppler_hz,
    }
}

/// A yaw move shifts the angle at which a blade flashes, which the track takes for a change of speed.
fn allow_for_yaw(track: &mut Track, rotor: &Rotor, site: &Site) {
    let Some(projection) = &track.projection else { return };
    let turns_a_second = track.mean_rate_hz() / rotor.blades as f64;
    let speed_error = |span_s: [f64; 2]| {
        let cosines = span_s.map(|time_s| rotor.cos_azimuth * projection.share.at(time_s));
        site.broadside_shift_rad(cosines) / (TAU * turns_a_second * (span_s[1] - span_s[0]))
    };
    track.relative_sigma = track.relative_sigma.hypot(speed_error(track.span_s));
    if let Some(sigma) = &mut track.speed_sigma {
        let step_s = (sigma.span[1] - sigma.span[0]) / (sigma.values.len() - 1) as f64;
        for (knot, value) in sigma.values.iter_mut().enumerate() {
            let time_s = sigma.span[0] + knot as f64 * step_s;
            *value = value.hypot(speed_error([time_s - step_s, time_s + step_s]));
        }
    }
}
