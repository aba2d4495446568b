//! Opens a fit's folder again.

use std::path::Path;

use ndarray::{Array2, Axis};

use super::blame_file;
use super::folder::{ARRAYS, CONFIG};
use super::state::{State, damaged};
use crate::config::Config;
use crate::error::Error;
use crate::estimate::background::Background;
use crate::estimate::track::Track;
use crate::fit::outcome::Fit;
use crate::fit::outcome::evidence::Evidence;
use crate::fit::outcome::picture::Pictures;
use crate::io::{self, FitFile};
use crate::report::{TRACK, history};
use crate::result::FitResult;
use crate::result::history::Moment;
use crate::signal::Spectrogram;

impl Fit {
    /// The fit that [`Fit::save`] or the command wrote into `folder`. The recording is not needed.
    ///
    /// A folder of an earlier release holds only the reported model, and cannot be redrawn.
    ///
    /// # Errors
    /// If the folder holds no fit, or one that was saved without its report. [`FitResult::open`] reads that.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self, Error> {
        let (folder, path) = (folder.as_ref(), folder.as_ref().join(ARRAYS));
        let result = FitResult::open(folder)?;
        if !path.exists() {
            return Err(Error::file(
                folder,
                format!("it has no {ARRAYS}, so it holds the fit's numbers but not its pictures"),
                "Fit the recording again, with a report",
            ));
        }
        let read = || {
            let file = FitFile::open(&path)?;
            let measured = file.measured(result.radar.ok_or_else(|| damaged("its result names no radar"))?)?;
            let (state, model) = match file.state()?.map(|packed| State::unpack(&packed)).transpose()? {
                Some(state) if state.pictures.models.is_empty() => (state, Some(file.power("model")?)),
                Some(state) => (state, None),
                None => {
                    let model = file.power("model")?;
                    (earlier_state(&result, &measured, &model, stored_track(folder)?)?, Some(model))
                }
            };
            state.into_fit(result, measured, model, stored_config(folder))
        };
        read().map_err(|error| blame_file(error, &path))
    }
}

/// `None` if it is gone or cannot be read, as the result's own settings then serve.
fn stored_config(folder: &Path) -> Option<String> {
    Config::read(&folder.join(CONFIG)).and_then(|config| config.to_toml()).ok()
}

fn stored_track(folder: &Path) -> Result<Vec<Moment>, Error> {
    let path = folder.join(TRACK);
    if !path.exists() {
        return Ok(Vec::new());
    }
    history::parse(&io::read_text(&path)?).map_err(|error| blame_file(error, &path))
}

/// What the arrays tell, in a file from before the state was stored.
fn earlier_state(
    result: &FitResult,
    measured: &Spectrogram,
    model: &Array2<f32>,
    history: Vec<Moment>,
) -> Result<State, Error> {
    let Background { noise, looks, mirrored, .. } = Background::of(measured)?;
    Ok(State {
        blade: result.blade.clone(),

        // Between its flashes the model is the floor.
        floor: model.fold_axis(Axis(0), f32::NAN, |least, power| least.min(*power)).to_vec(),
        evidence: Evidence { looks, ..Evidence::default() },
        pictures: Pictures { track: Track::steady(measured.span_s(), 0.0, 0.0), noise, models: [].into() },
        other_pictures: Vec::new(),
        calibration: None,
        best: None,
        start_unix_s: None,
        pixel: None,
        window_is_guess: false,
        history,
        mirrored,
    })
}
