//! The first profile of a hypothesis, read off the folded period, and the places of its stations.

use super::ProfileFit;
use crate::estimate::USUAL_COS_AZIMUTH;
use crate::estimate::cells::Cells;
use crate::estimate::doppler::cross_section::CrossSection;
use crate::estimate::doppler::flash::Flash;
use crate::estimate::doppler::reading::Reading;
use crate::estimate::doppler::traces::Trace;
use crate::fit::objective::sample::Sample;
use crate::fit::tracked::Placement;
use crate::math::stats::wrap;
use crate::model::geometry::Side;
use crate::model::profile::{Profile, Station, station_at};
use crate::model::range::projected_length;
use crate::model::scatterer::LN_PER_DB;
use crate::result::settings::FitSettings;

/// The stations' places from the innermost radius that shows to the tip. They crowd where a blade
/// changes fastest: from its round root to its widest chord, and at its tip.
const PLACES: [f64; 16] =
    [0.0, 0.035, 0.07, 0.105, 0.14, 0.185, 0.24, 0.33, 0.45, 0.6, 0.74, 0.85, 0.91, 0.95, 0.98, 1.0];

/// A flash that is this many times as bright as any where one is expected is that side's own.
const FAR_BRIGHTER: f32 = 4.0;
/// A flash this long, as a share of the band, comes back to the hub. Its first fit keeps the blade rigid.
const WHOLE_LAP: f64 = 0.9;
const RIGID: f64 = 0.03;
/// The first fit weighs its priors as if the misfit were this many times the noise.
const FIRST_DISPERSION: f64 = 8.0;

/// The search for an aliased tip ends at this many times the Nyquist limit, or this much beyond what
/// the given blade can reach.
pub(crate) const MOST_NYQUIST_LIMITS: f64 = 8.0;
const LENGTH_MARGIN: f64 = 1.05;

fn edge_on_hz(settings: &FitSettings, wavelength_m: Option<f64>, rotation_hz: f64) -> Option<f64> {
    Some(2.0 * std::f64::consts::TAU * rotation_hz * settings.blade_length_m? / wavelength_m?)
}

/// What the settings make of the azimuth, for a rotor with this motion.
pub(crate) fn cos_azimuth(
    settings: &FitSettings,
    wavelength_m: Option<f64>,
    rotation_hz: f64,
    max_doppler_hz: f64,
) -> f64 {
    let range_hz = range_phase_rad(settings, wavelength_m) * rotation_hz;
    let from_length = edge_on_hz(settings, wavelength_m, rotation_hz)
        .map(|edge_on_hz| projected_length(max_doppler_hz.min(edge_on_hz), edge_on_hz, range_hz) / edge_on_hz);
    let given = settings.azimuth_deg.map(|azimuth_deg| azimuth_deg.to_radians().cos().abs());
    given.or(from_length).unwrap_or(USUAL_COS_AZIMUTH).clamp(0.05, 1.0)
}

/// The two-way phase to the hub; infinite unless the range is given.
pub(crate) fn range_phase_rad(settings: &FitSettings, wavelength_m: Option<f64>) -> f64 {
    let wavelengths =
        settings.site.range_m.zip(wavelength_m).map(|(range_m, wavelength_m)| range_m / wavelength_m);
    2.0 * std::f64::consts::TAU * wavelengths.unwrap_or(f64::INFINITY)
}

/// The highest maximum Doppler that is sought. A blade length bounds only an aliased one, as an edge
/// in the band that contradicts it deserves a warning.
pub(crate) fn highest_hz(cells: &Cells, reading: &Reading, blades: usize, settings: &FitSettings) -> f64 {
    let nyquist_hz = cells.grid.band_hz() / 2.0;
    let rotation_hz = reading.track.mean_rate_hz() / blades as f64;
    let edge_on_hz =
        edge_on_hz(settings, cells.radar.wavelength_m, rotation_hz).map_or(f64::MAX, |hz| LENGTH_MARGIN * hz);
    edge_on_hz.clamp(1.5 * nyquist_hz, MOST_NYQUIST_LIMITS * nyquist_hz)
}

impl ProfileFit {
    /// A rotor whose tip draws `trace`; without one, its tip is where the flashes end.
    pub(crate) fn first(
        sample: &Sample<'_>,
        reading: &Reading,
        blades: usize,
        trace: Option<Trace>,
        settings: &FitSettings,
    ) -> Self {
        let (cells, fold, hub_hz) = (sample.objective.cells, &reading.fold, reading.offset.doppler_hz);
        // From a hub off zero, one real channel's image reaches further than the blade on the side towards zero.
        let own_side = (cells.mirrored && hub_hz != 0.0).then_some(Side::BOTH[usize::from(hub_hz < 0.0)]);
        let lead = own_side.map_or(reading.lead(), |side| &reading.flashes[side.index()]);
        let expected = trace.map_or(lead.phase - lead.ridge.side.delay(blades), |trace| trace.phase);
        let last = trace.map_or(reading.last, |trace| (trace.max_doppler_hz / fold.step_hz).ceil() as isize);
        let flashes = Side::BOTH.map(|side| {
            let (near, best) = (
                reading.flash_near(cells, side, expected + side.delay(blades), last),
                &reading.flashes[side.index()],
            );
            // A twisted blade can flash far from broadside.
            let is_elsewhere = trace.is_none()
                && !reading.wraps
                && best.is_seen()
                && 2 * best.end > lead.end
                && best.level > FAR_BRIGHTER * near.level;
            if is_elsewhere { best.clone() } else { near }
        });

        // The sides leave broadside in opposite senses, so it lies between them.
        let lateness = |flash: &Flash| wrap(flash.phase - expected - flash.ridge.side.delay(blades));
        let both_show = flashes.iter().all(|flash| flash.is_seen() && 2 * flash.end > lead.end.min(last));
        let half_gap = if both_show { (lateness(&flashes[0]) - lateness(&flashes[1])) / 2.0 } else { 0.0 };
        let shift_rad = half_gap * std::f64::consts::TAU / blades as f64;
        let flash_phase =
            if trace.is_none() && both_show { expected + lateness(&flashes[0]) - half_gap } else { expected };
        let end_hz = flashes
            .iter()
            .filter(|flash| flash.is_seen() && own_side.is_none_or(|side| side == flash.ridge.side))
            .map(|flash| reading.flash_end_hz(cells, flash))
            .reduce(f64::max);
        let end_hz = end_hz.unwrap_or(reading.flash_end_hz(cells, lead));
        let max_doppler_hz = trace.map_or(end_hz / shift_rad.cos().max(0.8), |trace| trace.max_doppler_hz);

        // Where the laps of an aliased flash lie on each other, only their usual cross-section can be read.
        let laps = max_doppler_hz / cells.grid.band_hz();
        let laps_overlap = reading.wraps && laps > WHOLE_LAP;
        let rotation_hz = reading.track.mean_rate_hz() / blades as f64;
        let mut fit = Self {
            blades,
            rotation_hz,
            max_doppler_hz,
            highest_hz: highest_hz(cells, reading, blades, settings),
            offset_hz: reading.offset.doppler_hz,
            cos_azimuth: cos_azimuth(settings, cells.radar.wavelength_m, rotation_hz, max_doppler_hz),
            image_db: cells.mirrored.then_some(0.0),
            range_phase_rad: range_phase_rad(settings, cells.radar.wavelength_m),
            profile: Profile::default(),
            placement: Placement {
                flash_phase: flash_phase * reading.multiple,
                tilt: 0.0,
                periods_per_turn: blades as f64 * reading.multiple,
            },
            dispersion: FIRST_DISPERSION * sample.objective.noise_variance(),
            suppleness: if laps_overlap { RIGID } else { 1.0 },
            misfit: f64::MAX,
        };
        fit.profile.nearness = if fit.range_phase_rad.is_finite() {
            fit.tracked().rotor.nearness_by_range()
        } else {
            trace.map_or(0.0, |trace| trace.skew_rad.sin())
        };
        let geometry = fit.tracked().rotor.geometry();
        let leaning =
            (0.7 * fit.profile.nearness / fit.cos_azimuth - shift_rad.sin()) / geometry.tan_azimuth().max(0.3);
        fit.profile.lean_deg = leaning.atan().to_degrees().clamp(-20.0, 20.0);
        for (side, flash) in Side::BOTH.into_iter().zip(&flashes) {
            let usual = laps_overlap.then(|| CrossSection::usual(reading, flash));
            let station = |radius: f64| {
                let lateness = |phase: f64| {
                    if flash.is_seen() {
                        wrap(phase - flash_phase - side.delay(blades))
                    } else {
                        side.sign() as f64 * half_gap
                    }
                };
                let at =
                    |share: f64| CrossSection::of(reading, flash, share * radius.min(0.97) * max_doppler_hz);
                // Off broadside, this radius has less Doppler.
                let CrossSection { phase, width_bursts, power } = usual.unwrap_or_else(|| {
                    let late_rad = lateness(at(shift_rad.cos()).phase) * std::f64::consts::TAU / blades as f64;
                    at(late_rad.cos().max(0.7))
                });
                let late = lateness(phase);
                let shift_rad =
                    side.sign() as f64 * geometry.flash_shift(radius, fit.profile.lean_deg).angle_rad;
                Station {
                    radius,
                    lag_deg: late * 360.0 / blades as f64 - shift_rad.to_degrees(),
                    width_deg: width_bursts * fit.burst_deg(sample),
                    strength_db: (power / laps.max(1.0)).max(0.3).ln() / LN_PER_DB,
                }
            };
            *fit.profile.side_mut(side) = fit.station_radii(sample).map(station).collect();
        }
        let is_longer = |side: usize| flashes[side].merit() > flashes[1 - side].merit();
        fit.profile.tip_rounding = [0, 1].map(|side| if is_longer(side) { 0.02 } else { 0.03 });
        fit.add_tip(sample);
        fit
    }

    fn station_radii(&self, sample: &Sample<'_>) -> impl Iterator<Item = f64> + use<> {
        let innermost = (sample.objective.cells.guard_hz / self.max_doppler_hz).min(0.4);
        PLACES.into_iter().map(move |place| innermost + (1.0 - innermost) * place)
    }

    /// Moves the stations back to their places, which a change of the maximum Doppler takes them from.
    pub(crate) fn restation(&mut self, sample: &Sample<'_>) {
        for side in Side::BOTH {
            let stations = self
                .station_radii(sample)
                .filter_map(|radius| station_at(self.profile.side(side), radius))
                .collect();
            *self.profile.side_mut(side) = stations;
        }
    }
}
