//! The spectrum of a real series.

use num_complex::{Complex32, Complex64};
use rustfft::FftPlanner;

/// The transform of `values`, padded with zeros to `length`. It is made in single precision, as every other
/// transform is, since a second precision is as much again to compile.
pub(crate) fn padded_spectrum(values: impl Iterator<Item = f64>, length: usize) -> Vec<Complex64> {
    let mut spectrum: Vec<Complex32> = values.map(|value| (value as f32).into()).collect();
    spectrum.resize(length, Complex32::ZERO);
    FftPlanner::new().plan_fft_forward(length).process(&mut spectrum);
    spectrum.iter().map(|line| Complex64::new(line.re.into(), line.im.into())).collect()
}
