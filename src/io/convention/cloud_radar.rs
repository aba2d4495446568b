//! Two habits of cloud radars' netCDF files: times in two variables, and a list of only the spectra that hold an echo.

use crate::io::contents::{Array, Contents};
use crate::io::fault::Outcome;
use crate::io::label::Role;
use crate::io::unit::Unit;

/// Adds a variable of milliseconds, or of something finer, to one of whole seconds.
pub(super) fn join_times(contents: &mut Contents) -> Outcome<()> {
    let unit_s = |array: &Array| match array
        .label()
        .unit
        .or(Unit::parse(array.key.to_lowercase().trim_start_matches("time")))
    {
        Some(Unit::Time(unit_s)) => unit_s,
        _ => 1.0,
    };
    let series = || contents.arrays.iter().filter(|array| array.is_real_vector());
    let pair = series().filter(|fine| unit_s(fine) < 1.0).find_map(|fine| {
        let is_clock = |whole: &&Array| {
            whole.shape == fine.shape && whole.label().role() == Some(Role::Time) && unit_s(whole) == 1.0
        };
        Some((series().find(is_clock)?, fine))
    });
    let Some((whole, fine)) = pair else { return Ok(()) };
    let (seconds, parts) = (whole.to_vec()?, fine.to_vec()?);
    let sums: Vec<f64> = seconds.iter().zip(parts).map(|(second, part)| second + part * unit_s(fine)).collect();
    // Otherwise it is the same time again, or a duration that does not start anew with each second.
    if seconds.iter().zip(&sums).any(|(second, sum)| second.fract() > 0.0 || sum - second >= 1.0) {
        return Ok(());
    }
    let mut times = whole.with_values(&whole.shape, sums)?;
    times.notes.read(format!("{} is added to its whole seconds", fine.quoted()));
    let names = [whole.name(), fine.name()];
    contents.set_aside(|array| names.contains(&array.name()));
    contents.add(times)
}

/// Puts each of ARM's listed spectra at the time and range at which `locator_mask` has its number.
pub(super) fn locate_spectra(contents: &mut Contents) -> Outcome<()> {
    let matrices = || contents.arrays.iter().filter(|array| array.shape.len() == 2 && !array.complex);
    let is_mask = |array: &&Array| array.key == "locator_mask";
    let lists = matrices().filter(|array| !is_mask(array) && array.label().has("spec*"));
    let Some(mask) = matrices().find(is_mask).cloned() else { return Ok(()) };
    let Some(list) = lists.max_by_key(|array| array.len()).cloned() else { return Ok(()) };
    let (names, shape) = ([mask.name(), list.name()], [mask.shape[0], mask.shape[1], list.shape[1]]);
    let (key, attributes) = (list.key.clone(), list.attributes.clone());
    let scales = mask.scales.iter().chain(list.scales.get(1)).cloned().collect();
    let read = move |axis: usize, range: std::ops::Range<usize>| {
        let [places, bins] = if axis == 2 { [0..shape[0], range] } else { [range, 0..shape[2]] };
        let mut values = Vec::new();
        for &row in &mask.read(axis % 2, places)? {
            if (0.0..list.shape[0] as f64).contains(&row) {
                values.extend(
                    list.read(0, row as usize..row as usize + 1)?.iter().skip(bins.start).take(bins.len()),
                );
            } else {
                values.resize(values.len() + bins.len(), f64::NAN);
            }
        }
        Ok(values)
    };
    let mut cube = Array::derived(&key, &shape, false, read);
    (cube.attributes, cube.scales) = (attributes, scales);
    contents.set_aside(|array| names.contains(&array.name()));
    contents.add(cube)
}
