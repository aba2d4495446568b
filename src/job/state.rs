//! What a fit needs, beside its result and its spectrogram, to be drawn and redrawn.
//!
//! It is stored under the names of these fields and those of their types, so they are part of the format.

use std::io::Read;
use std::sync::OnceLock;

use flate2::read::ZlibDecoder;
use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::fit::outcome::Fit;
use crate::fit::outcome::evidence::Evidence;
use crate::fit::outcome::picture::Pictures;
use crate::fit::tracked::TrackedRotor;
use crate::io::deflated;
use crate::report;
use crate::result::calibration::Calibration;
use crate::result::history::Moment;
use crate::result::{FitResult, FittedBlade};
use crate::signal::{Pixel, Spectrogram};

#[derive(Serialize, Deserialize)]
pub(super) struct State {
    /// That of the result which it belongs to.
    pub(super) blade: Option<FittedBlade>,
    pub(super) floor: Vec<f32>,
    pub(super) evidence: Evidence,
    pub(super) history: Vec<Moment>,
    pub(super) calibration: Option<Calibration>,
    pub(super) pictures: Pictures,
    pub(super) other_pictures: Vec<Pictures>,
    pub(super) best: Option<TrackedRotor>,
    pub(super) start_unix_s: Option<f64>,
    pub(super) mirrored: bool,
    pub(super) pixel: Option<Pixel>,
    pub(super) window_is_guess: bool,
}

impl State {
    /// MessagePack, since JSON has no NaN, in zlib, whose checksum shows damage.
    pub(super) fn packed(fit: &Fit) -> Result<Vec<u8>, Error> {
        let Spectrogram { mirrored, pixel, window_is_guess, .. } = fit.measured;
        let state = Self {
            blade: fit.result.blade.clone(),
            floor: fit.floor.clone(),
            evidence: fit.evidence.clone(),
            history: fit.history.clone(),
            calibration: fit.calibration.clone(),
            pictures: fit.pictures.clone(),
            other_pictures: fit.other_pictures.clone(),
            best: fit.best.clone(),
            start_unix_s: fit.start_unix_s,
            mirrored,
            pixel,
            window_is_guess,
        };
        deflated(&rmp_serde::to_vec_named(&state).map_err(cannot_pack)?, 1).map_err(cannot_pack)
    }

    pub(super) fn unpack(packed: &[u8]) -> Result<Self, Error> {
        /// Flattened fields are read from serde's own buffer, which compiles to under half of rmp's code for each type.
        #[derive(Deserialize)]
        struct Buffered {
            #[serde(flatten)]
            state: State,
        }
        let mut plain = Vec::new();
        ZlibDecoder::new(packed).read_to_end(&mut plain).map_err(damaged)?;
        rmp_serde::from_slice(&plain).map(|Buffered { state }| state).map_err(damaged)
    }

    /// `model` is the reported one's power, which a fit without rotors is drawn from.
    pub(super) fn into_fit(
        self,
        result: FitResult,
        measured: Spectrogram,
        model: Option<Array2<f32>>,
        config_toml: Option<String>,
    ) -> Result<Fit, Error> {
        let Self { floor, mirrored, pixel, window_is_guess, .. } = self;
        if self.blade != result.blade {
            return Err(Error::data(
                "it is of another fit than the result beside it",
                "Restore the folder, or fit the recording again",
            ));
        }
        if floor.len() != measured.doppler_hz.len()
            || model.as_ref().is_some_and(|model| model.dim() != measured.power.dim())
        {
            return Err(damaged("its arrays differ in size"));
        }
        Ok(Fit {
            stored_echo: model.map(|model| model - ndarray::aview1(&floor)),
            measured: Spectrogram { mirrored, pixel, window_is_guess, ..measured },
            evidence: self.evidence,
            history: self.history,
            calibration: self.calibration,
            pictures: self.pictures,
            other_pictures: self.other_pictures,
            best: self.best,
            start_unix_s: self.start_unix_s,
            folded: OnceLock::new(),
            short_echo: OnceLock::new(),
            result,
            floor,
            config_toml,
        })
    }
}

fn cannot_pack(fault: impl ToString) -> Error {
    Error::data(format!("the fit cannot be stored: {}", fault.to_string()), "Please report this")
}

pub(super) fn damaged(fault: impl ToString) -> Error {
    let cause = format!("the stored fit is damaged, or of a newer bladefit ({})", fault.to_string());
    Error::data(cause, "Update bladefit, or fit the recording again")
}

/// A whole fit in memory, as Python's pickle takes it.
#[derive(Serialize, Deserialize)]
struct Pickled {
    result_json: String,
    config_toml: Option<String>,
    state: Vec<u8>,
    axes: [Vec<f64>; 2],
    measured: Vec<f32>,
    model: Option<Vec<f32>>,
}

#[doc(hidden)]
impl Fit {
    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        let cells = |power: &Array2<f32>| power.iter().copied().collect();
        let pickled = Pickled {
            result_json: report::json(&self.result)?,
            config_toml: self.config_toml.clone(),
            state: State::packed(self)?,
            axes: [self.measured.time_s.clone(), self.measured.doppler_hz.clone()],
            measured: cells(&self.measured.power),
            model: self.stored_echo.as_ref().map(|_| cells(&self.model().power)),
        };
        rmp_serde::to_vec_named(&pickled).map_err(cannot_pack)
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let Pickled { result_json, config_toml, state, axes: [time_s, doppler_hz], measured, model } =
            rmp_serde::from_slice(bytes).map_err(damaged)?;
        let (result, shape) = (FitResult::parse(&result_json)?, (time_s.len(), doppler_hz.len()));
        let array = |cells| Array2::from_shape_vec(shape, cells).map_err(damaged);
        let radar = result.radar.ok_or_else(|| damaged("it names no radar"))?;
        let measured = Spectrogram::new(array(measured)?, time_s, doppler_hz, radar)?;
        State::unpack(&state)?.into_fit(result, measured, model.map(array).transpose()?, config_toml)
    }
}

/// Two fits are equal if their results, their tracks and their pictures are, the last to a thousandth of a dB.
impl PartialEq for Fit {
    fn eq(&self, other: &Self) -> bool {
        let is_same = |[one, other]: [&Spectrogram; 2]| {
            let is_level = |(one, other): (f32, f32)| {
                one == other || (one - other).abs() < 1e-3 || one.is_nan() && other.is_nan()
            };
            (&one.time_s, &one.doppler_hz) == (&other.time_s, &other.doppler_hz)
                && one.power_db().into_iter().zip(other.power_db()).all(is_level)
        };
        (&self.result, &self.history, self.start_unix_s) == (&other.result, &other.history, other.start_unix_s)
            && is_same([&self.measured, &other.measured])
            && is_same([&self.model(), &other.model()])
    }
}
