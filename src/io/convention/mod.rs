//! The habits of the programs that write recordings. Each is undone once here, whatever the container, so that
//! `meaning` sees plain arrays. An array that is replaced stays within reach of `--dataset`.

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
        for array in contents.arrays.iter_mut().filter(|array| array.attribute("_FillValue").is_none()) {
            array
                .attributes
                .extend(packing::default_fill(array).map(|fill| ("_FillValue".into(), fill.into())));
        }
    }
    octave::unwrap(contents)?;
    pandas::unwrap(contents)?;
    digital_rf::place(contents)?;
    frames::stack(contents)?;
    polar::join(contents)?;
    hidden_axes::bring_out(contents)?;
    views::add(contents, options)
}
