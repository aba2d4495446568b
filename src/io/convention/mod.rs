//! The habits of the programs that write recordings. Each is undone once here, whatever the container, so that
//! `meaning` sees plain arrays. An array that is replaced stays within reach of `--dataset`.

mod cloud_radar;
mod digital_rf;
mod frames;
mod hidden_axes;
mod octave;
mod pandas;
mod polar;
pub(super) mod views;

use super::contents::Contents;
use super::fault::Outcome;
use super::options::ReadOptions;
use super::packing;

pub(super) fn apply(contents: &mut Contents, options: &ReadOptions) -> Outcome<()> {
    if contents.container.starts_with("netCDF") {
        contents.arrays.iter_mut().for_each(packing::add_default_fill);
    }
    octave::unwrap(contents)?;
    pandas::unwrap(contents)?;
    digital_rf::place(contents)?;
    cloud_radar::join_times(contents)?;
    cloud_radar::locate_spectra(contents)?;
    frames::stack(contents)?;
    polar::join(contents)?;
    hidden_axes::bring_out(contents)?;
    views::add(contents, options)
}
