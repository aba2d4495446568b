//! A bundle that is set by hand, drawn on a fit's motion. Only its gains are fitted again.

use std::borrow::Cow;
use std::path::Path;
use std::sync::OnceLock;

use ndarray::Array1;

use crate::config::Config;
use crate::error::Error;
use crate::estimate::cells::Cells;
use crate::estimate::fold::KNEE;
use crate::estimate::track::Track;
use crate::fit::bundle::parameters::{Limits, Wires};
use crate::fit::bundle::problem::WireContext;
use crate::fit::bundle::uncertainty::Assessed;
use crate::fit::bundle::{POLISH, frames_and_faintest, limits};
use crate::fit::objective::Objective;
use crate::fit::objective::sample::Sample;
use crate::fit::outcome::parameters::{GAINS, unseen_gain};
use crate::fit::outcome::picture::Pictures;
use crate::fit::outcome::{Fit, verdict};
use crate::fit::tracked::TrackedRotor;
use crate::math::stats::{MOST_FRAMES, fast_ln, spread_indices};
use crate::math::units::TURN_DEG;
use crate::model::Model;
use crate::model::blade::{Blade, Bundle};
use crate::result::{BY_HAND, FitResult, FittedBlade, Parameter, Status};
use crate::signal::{Spectrogram, frames_within};

/// The fewest wires on which a spread, a taper and a curvature all show.
const SHAPED_WIRES: usize = 3;

/// What to change of a fit's bundle. A value that is `None` stays as it is.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct BundleShape {
    /// Wires in the bundle.
    pub wires: Option<usize>,
    /// From the first wire to the last; positive puts the tail after the flash.
    pub spread_deg: Option<f64>,
    /// The share of the length that the last wire has lost.
    pub taper: Option<f64>,
    /// +1 starts flat, 0 is straight, −1 ends flat.
    pub curvature: Option<f64>,
}

impl BundleShape {
    /// `fitted` with these values, and with enough wires to show them unless the count is among them.
    fn over(&self, fitted: Bundle) -> Bundle {
        let shows = fitted.wires >= SHAPED_WIRES
            || self.curvature.is_none() && (fitted.wires > 1 || self.spread_deg.or(self.taper).is_none());
        Bundle {
            wires: self.wires.unwrap_or(if shows { fitted.wires } else { SHAPED_WIRES }),
            spread_deg: self.spread_deg.unwrap_or(fitted.spread_deg),
            taper: self.taper.unwrap_or(fitted.taper),
            curvature: self.curvature.unwrap_or(fitted.curvature),
        }
    }
}

impl Fit {
    /// This fit with another bundle as its model, on the same motion, with new gains and a new `explained`.
    ///
    /// # Errors
    /// If a value is out of range, or the fit holds no bundle.
    pub fn with_blade(&self, shape: &BundleShape) -> Result<Self, Error> {
        let fitted = self.pictures.models.get(&Model::Bundle).ok_or_else(|| self.lacks_bundle())?;
        let (drawn, held) = (bundle_of(&fitted.rotor.blade), &self.result.settings);
        // A value that was held stays, though too few wires showed it.
        let held = BundleShape {
            wires: Some(drawn.wires),
            spread_deg: held.spread_deg,
            taper: held.taper,
            curvature: held.curvature,
        };
        let bundle = shape.over(held.over(drawn));
        let mut fit = Self { folded: OnceLock::new(), short_echo: OnceLock::new(), ..self.clone() };
        fit.hold(bundle)?;
        for pictures in &mut fit.other_pictures {
            Redrawn::new(pictures, &self.measured, bundle)?;
        }
        Redrawn::new(&mut fit.pictures, &self.measured, bundle)?.report(&mut fit.result, &fit.pictures.track);
        fit.evidence.wire_counts.clear();
        Ok(fit)
    }

    fn lacks_bundle(&self) -> Error {
        if self.stored_echo.is_some() {
            let cause = "an earlier release saved this fit, without the motion that another blade needs";
            return Error::data(cause, "Fit the recording again, with the config.toml of its folder");
        }
        Error::data(
            "this fit has no bundle, as its bursts are too long to show flashes",
            "Fit with a shorter --burst",
        )
    }

    /// Makes the settings those of a fit that holds this bundle.
    fn hold(&mut self, Bundle { wires, spread_deg, taper, curvature }: Bundle) -> Result<(), Error> {
        let settings = &mut self.result.settings;
        (settings.model, settings.wires) = (Model::Bundle, Some(wires));
        [settings.spread_deg, settings.taper, settings.curvature] = [spread_deg, taper, curvature].map(Some);
        (settings.gain_approaching_db, settings.gain_receding_db) = (None, None);
        let bounds = &mut settings.bounds;
        (bounds.wires, bounds.spread_deg, bounds.taper, bounds.curvature) = Default::default();
        settings.check()?;
        if let Some(text) = &self.config_toml {
            let (mut config, held) = (Config::parse(text, Path::new(""))?, Config::of_settings(settings));
            (config.blade, config.bounds) = (held.blade, held.bounds);
            self.config_toml = Some(config.to_toml()?);
        }
        Ok(())
    }
}

/// The inverse of [`Bundle::layout`]. What too few wires cannot show is zero.
fn bundle_of(blade: &Blade) -> Bundle {
    let wires = if let Blade::Wires(wires) = blade { &wires[..] } else { &[] };
    let (spread_deg, taper) = wires.last().map_or((0.0, 0.0), |last| (last.lag_deg, 1.0 - last.end));
    let curvature = (wires.len() >= SHAPED_WIRES && taper > 0.0).then(|| {
        let middle = wires.len() / 2;
        let u = middle as f64 / (wires.len() - 1) as f64;
        ((u - (1.0 - wires[middle].end) / taper) / (u - u * u)).clamp(-1.0, 1.0)
    });
    Bundle { wires: wires.len(), spread_deg, taper, curvature: curvature.unwrap_or(0.0) }
}

struct Redrawn {
    rotor: TrackedRotor,
    assessed: Assessed,
    /// Its `explained`, and its moving power.
    scores: Option<[f64; 2]>,
}

impl Redrawn {
    /// Puts `bundle` in place of the one in `pictures`.
    fn new(pictures: &mut Pictures, whole: &Spectrogram, bundle: Bundle) -> Result<Self, Error> {
        let (track, [single, fitted]) =
            (&pictures.track, [Model::Single, Model::Bundle].map(|model| pictures.models.get(&model)));
        let (single, fitted) = single
            .zip(fitted)
            .ok_or_else(|| Error::data("a stretch of the fit has no bundle", "Fit it again"))?;
        let is_whole = frames_within(&whole.time_s, track.span_s).len() == whole.time_s.len();
        let measured = if is_whole { Cow::Borrowed(whole) } else { Cow::Owned(whole.part(track.span_s)?) };
        let cells = Cells::of(&measured)?;

        let (frames, faintest) = frames_and_faintest(single.rotor.gain_db);
        let objective = Objective::new(&cells, track, fitted.rotor.offset_hz, faintest);
        let sample = Sample::by_levels(objective, track, &brightness(&cells, track), frames);
        let context = WireContext { sample, rotor: fitted.rotor.clone(), length_phase_rad: None };
        let start = Wires {
            flash_phase: fitted.flash_phase,
            max_doppler_hz: fitted.rotor.max_doppler_hz,
            gain_db: fitted.rotor.gain_db,
            spread_deg: bundle.spread_deg,
            taper: bundle.taper,
            curvature: bundle.curvature,
            tilt: fitted.tilt,
        };
        let limits = Limits { gain_db: [limits::GAINS_DB; 2], ..start.held() };
        let found = context.solve(bundle.wires, &start, &limits, POLISH);
        let rotor = context.tracked(found.count, &found.wires);
        let scores = pictures.explained(&[&rotor], &measured, &cells.background, &|_| true).0.pop();
        pictures.models.insert(Model::Bundle, rotor.clone());
        Ok(Self { assessed: Assessed::new(&context, found, &limits), rotor, scores })
    }

    fn report(self, result: &mut FitResult, track: &Track) {
        let Self { rotor: TrackedRotor { rotor, flash_phase, .. }, assessed, scores } = self;
        let explained = scores.map(|[explained, _]| explained);
        if let (Some(power), Some([_, moving])) = (&mut result.power, scores) {
            power.compare(Model::Bundle, moving);
        }
        let (parameters, quality, found) = (&mut result.parameters, &mut result.quality, assessed.fit);
        [parameters.wire_count, parameters.spread_deg, parameters.taper, parameters.curvature] =
            [found.count as f64, found.wires.spread_deg, found.wires.taper, found.wires.curvature]
                .map(Parameter::given);
        [parameters.gain_approaching_db, parameters.gain_receding_db] = GAINS.map(|side| {
            let (gain_db, sigma_db) = (found.wires[side], assessed.sigma(side));
            unseen_gain(gain_db, sigma_db).unwrap_or(Parameter::fitted(gain_db, sigma_db))
        });
        // The phase was that of the reported model, which need not have been the bundle.
        if parameters.phase_deg.status == Status::Fitted {
            let period_deg = TURN_DEG / rotor.blades as f64;
            parameters.phase_deg.value = Some(limits::phase_deg(flash_phase, period_deg, track));
        }
        quality.explained_by_model.extend(explained.map(|share| (Model::Bundle, share)));
        (quality.explained, quality.explained_held_out, quality.correlations) = (explained, None, Vec::new());
        result.blade = Some(FittedBlade {
            model: Model::Bundle,
            blades: rotor.blades,
            shape: rotor.blade,
            receding_gain_db: rotor.gain_db[1] - rotor.gain_db[0],
            image_db: rotor.image_db,
        });
        result.assumed.retain(|note| note != BY_HAND);
        result.assumed.push(BY_HAND.into());
        (result.verdict, result.quality.trusted) = verdict::of(result);
    }
}

/// The recording's mean level at even steps of the pattern's phase, about a frame apart.
fn brightness(cells: &Cells, track: &Track) -> Array1<f32> {
    const MOST_STEPS: usize = 512;
    let steps = ((cells.frame_s * track.mean_rate_hz()).recip() as usize).clamp(1, MOST_STEPS);
    let (mut sums, mut counts) = (Array1::<f32>::zeros(steps), Array1::from_elem(steps, f32::MIN_POSITIVE));
    for frame in spread_indices(cells.frames(), MOST_FRAMES) {
        let step = (track.phase(cells.time_s[frame]).rem_euclid(1.0) * steps as f64).round() as usize % steps;
        let level = |(power, floor): (&f32, &f32)| fast_ln(1.0 + power / (KNEE * floor));
        sums[step] += cells.row(frame).iter().zip(&cells.floor).map(level).sum::<f32>();
        counts[step] += 1.0;
    }
    sums / counts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bundle_is_found_again_from_its_wires() {
        for (wires, curvature) in [(3, -1.0), (6, 0.4), (16, 1.0)] {
            let bundle = Bundle { wires, spread_deg: -12.0, taper: 0.7, curvature };
            let found = bundle_of(&Blade::Wires(bundle.layout()));
            assert_eq!((found.wires, found.spread_deg), (wires, -12.0));
            assert!((found.taper - 0.7).abs() + (found.curvature - curvature).abs() < 1e-12, "{found:?}");
        }
    }

    #[test]
    fn a_spread_for_one_wire_brings_wires_that_show_it() {
        let one = Bundle { wires: 1, spread_deg: 0.0, taper: 0.0, curvature: 0.0 };
        let spread = BundleShape { spread_deg: Some(9.0), ..BundleShape::default() };
        let shapes = [BundleShape::default(), spread, BundleShape { wires: Some(1), ..spread }];
        assert_eq!(shapes.map(|shape| shape.over(one).wires), [1, 3, 1]);
    }
}
