//! From a spectrogram to the motion of the rotor, without a blade model.
//!
//! The [`background`] is found and the [`cells`] are thinned; [`rotation`] finds the period and
//! tracks the phase; the [`fold`] on that track shows the flashes and the traces. A rotor that starts, stops
//! or yaws is followed by [`changing`]. A burst that spans more than a period goes to [`comb`] instead.

pub(crate) mod background;
pub(crate) mod burst;
pub(crate) mod cells;
mod changing;
pub(crate) mod fold;
pub(crate) mod period;
pub(crate) mod range_cells;
#[cfg(test)]
pub(crate) mod synthetic;
pub(crate) mod track;

use crate::error::Error;
use crate::math::stats::SortByNumber;
use crate::result::settings::{BladeCount, FitSettings};
use crate::signal::Spectrogram;
use cells::Cells;
use fold::hub::{self, Mark, Offset};
use period::comb::Comb;
use period::rotation::Rotation;
use period::{comb, rotation};
use track::Track;

/// Neighbouring lines of a comb beat by at most this much (5 dB); flashes rise further.
const COMB_BEAT_DEPTH: f32 = 0.7;
/// The search goes this far either side of a held rotation, to see whether the data agree with it.
const ABOUT_HELD_ROTATION: f64 = 1.25;

/// The cosine of a middling azimuth, used where the recording has not told it.
pub(crate) const USUAL_COS_AZIMUTH: f64 = 0.8;

/// The periods that a recording needs at a given rotation, and those from which the search can test that.
const FEWEST_TOLD_PERIODS: f64 = 0.9;
const FEWEST_SOUGHT_PERIODS: f64 = 2.0;
const ANY_PERIOD_S: [f64; 2] = [0.0, f64::INFINITY];

/// Turbines keep their tips under about 100 m/s, for noise and erosion. No other rotor's tips pass the
/// speed of sound.
pub(crate) fn fastest_tip_m_s(blade_length_m: f64) -> f64 {
    const SHORTEST_TURBINE_BLADE_M: f64 = 10.0;
    if blade_length_m >= SHORTEST_TURBINE_BLADE_M { 115.0 } else { 340.0 }
}

/// What the settings tell the estimators.
impl FitSettings {
    pub(crate) fn given_blades(&self) -> Option<usize> {
        if let BladeCount::Given(blades) = self.blades { Some(blades) } else { None }
    }

    fn rotation_range_hz(&self) -> Option<[f64; 2]> {
        let [low, high] = self.rotation_hz.map(|rotation_hz| [rotation_hz; 2]).or(self.bounds.rotation_hz)?;
        Some([low / ABOUT_HELD_ROTATION, high * ABOUT_HELD_ROTATION])
    }

    /// Whether the given blade's tip would be faster than any at this rotation.
    pub(crate) fn is_too_fast(&self, rotation_hz: f64) -> bool {
        self.blade_length_m
            .is_some_and(|length_m| std::f64::consts::TAU * rotation_hz * length_m > fastest_tip_m_s(length_m))
    }

    /// Whether the settings allow a rotor with this speed, give or take what a nameplate or a gust would.
    pub(crate) fn allows(&self, rotation_hz: f64) -> bool {
        self.rotation_range_hz().is_none_or(|[low, high]| (low..=high).contains(&rotation_hz))
    }

    pub(crate) fn likeliest_blades(&self) -> usize {
        self.given_blades().unwrap_or(3)
    }

    /// Where the hub is before the pattern is seen.
    pub(crate) fn likeliest_offset(&self, cells: &Cells) -> Offset {
        let given =
            self.doppler_offset_hz.map(|doppler_hz| Offset { doppler_hz, mark: Mark::Given, ln_prior: 0.0 });
        given.unwrap_or_else(|| self.bounded(hub::marked(cells)[0]))
    }

    pub(crate) fn bounded(&self, offset: Offset) -> Offset {
        let [low, high] = self.bounds.doppler_offset_hz.unwrap_or([f64::MIN, f64::MAX]);
        Offset { doppler_hz: offset.doppler_hz.clamp(low, high), ..offset }
    }

    /// The periods that may show. An odd rotor whose sides look alike shows half its period.
    pub(crate) fn period_range_s(&self) -> [f64; 2] {
        match (self.given_blades(), self.rotation_range_hz()) {
            (Some(blades), Some([low, high])) => {
                let shortest = if blades % 2 == 1 { 0.5 } else { 1.0 };
                [shortest / (blades as f64 * high), 1.0 / (blades as f64 * low)]
            }
            _ => ANY_PERIOD_S,
        }
    }
}

/// How the rotor shows in the recording.
pub(crate) enum Signature {
    /// One for each stretch in which it is seen to turn, the one with the most periods first.
    Flashes(Vec<Rotation>),
    Lines(Box<Comb>),
}

/// Finds the rotor's signature, or says what was looked for.
pub(crate) fn signature(
    spectrogram: &Spectrogram,
    cells: &Cells,
    settings: &FitSettings,
) -> Result<Signature, Error> {
    let stretches = |first: Rotation| stretches(cells, settings, first);
    let within = |range_s: [f64; 2]| {
        let flashes = rotation::find(cells, range_s);
        let maybe_beat =
            flashes.as_ref().ok().is_none_or(|flashes| flashes.periodicity.depth < COMB_BEAT_DEPTH);
        let lines = comb::find(spectrogram, &cells.background, settings.given_blades().unwrap_or(1), range_s);
        // Spurs make a comb beside real flashes, but only a rotor's comb drifts.
        match (lines.filter(|comb| maybe_beat || comb.track.drifts), flashes) {
            (Some(comb), _) => Ok(Signature::Lines(comb.into())),
            (None, Ok(rotation)) => Ok(Signature::Flashes(stretches(rotation))),
            (None, Err(searched)) => Err(Error::NoRotor { searched }),
        }
    };
    // A given rotation needs no repeat to be seen: the fold on it shows whether there is a rotor.
    let told = settings
        .rotation_hz
        .zip(settings.given_blades())
        .map(|(hz, blades)| Track::steady(cells.span_s, 0.0, hz * blades as f64))
        .filter(|track| track.periods() > FEWEST_TOLD_PERIODS && track.periods() < cells.frames() as f64 / 2.0)
        .and_then(|track| Rotation::if_seen(cells, track));
    if let Some(brief) = told.clone().filter(|told| told.track.periods() < FEWEST_SOUGHT_PERIODS) {
        return Ok(Signature::Flashes(vec![brief]));
    }
    // A rotor at another speed than the settings say deserves a warning, not "no rotor".
    within(settings.period_range_s())
        .or_else(
            |error| if settings.period_range_s() == ANY_PERIOD_S { Err(error) } else { within(ANY_PERIOD_S) },
        )
        .or_else(|error| {
            let unproven = || Some(vec![told.or_else(|| rotation::unproven(cells))?]);
            changing::anchor::find(cells).map(stretches).or_else(unproven).map(Signature::Flashes).ok_or(error)
        })
}

/// The rotation in each stretch in which the pattern of `first` shows, the one with the most periods first.
pub(crate) fn stretches(cells: &Cells, settings: &FitSettings, first: Rotation) -> Vec<Rotation> {
    let offset_hz = settings.likeliest_offset(cells).doppler_hz;
    let unbroken = || Some(vec![first.track.within(first.only_within_s?)?]);
    let Some(mut tracks) = changing::follow(cells, offset_hz, &first).or_else(unbroken) else {
        return vec![first];
    };
    tracks.sort_by_number(|one| -one.periods());
    let rotation = |track: Track| Rotation {
        only_within_s: (track.span_s != cells.span_s).then_some(track.span_s),
        // The slow part of a ramp passes for a second rotor beside a track that has lost it.
        other_period_s: None,
        track,
        ..first.clone()
    };
    tracks.into_iter().map(rotation).collect()
}
