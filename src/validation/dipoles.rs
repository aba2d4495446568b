//! Figs. 2 and 3: the radiating dipole.

use std::f64::consts::TAU;

use super::WAVELENGTH_M;
use super::check::Check;
use super::closed_form::dipole_field;
use super::embedded::config;
use super::measure::{Side, Spectrum, amplitudes, decibels, largest, worst_difference_db};
use super::page::Page;
use crate::error::Error;
use crate::report::plot::{Chart, Series};
use crate::signal::{Transform, Window};
use crate::simulate::Simulated;

const ROTATION_HZ: f64 = 0.1;
/// A quarter of a turn from the start.
const BROADSIDE_S: f64 = 0.25 / ROTATION_HZ;

pub(super) fn page() -> Result<Page, Error> {
    let mut page = Page::new("dipoles.md", "Radiating dipoles (Figs. 2 and 3)");
    page.paragraph(
        "Synthetic. A centre-fed dipole turns at 0.1 Hz and transmits at a wavelength λ of 0.1 m. Its field is the \
         paper's equation 5 with the current of equation 9, integrated numerically. The phase is one-way, so the \
         tip's Doppler is 2π·f·(l/2)/λ. The textbook pattern, (2/k)·(cos(kl/2·cos θ) − cos(kl/2))/sin θ, is \
         compared with every pulse of a turn, with no free gain.",
    );

    let whole = config!("fig2-dipole").show(
        &mut page,
        "Fig. 2: a dipole of 300 λ",
        "Each tip traces a sine, which peaks when the dipole is broadside. The pattern's second term, cos(kl/2), \
         is a line at zero Doppler with twice the amplitude of either tip.",
    )?;
    let mut checks = common_checks(&whole, 300.0);
    checks.push(Check::near(
        "Zero-Doppler line over a tip, broadside (dB)",
        decibels(4.0),
        line_db(&whole)?,
        0.1,
    ));
    page.add_checks(checks);
    page.picture("fig2-pattern", "The pattern against the textbook", pattern_chart(&whole, 300.0)?);

    let longer = config!("fig3-dipole-half-wave-longer").show(
        &mut page,
        "Fig. 3: a dipole of 300.5 λ",
        "Half a wavelength more makes cos(kl/2) zero, and the line is gone. Its level is measured with a \
         Blackman–Harris window, since Hamming's sidelobes would hide anything below −43 dB.",
    )?;
    let mut checks = common_checks(&longer, 300.5);
    // The window's sidelobes are at −92 dB, and those of the two tips may add.
    checks.push(Check::at_most("Zero-Doppler line over a tip, broadside (dB)", -86.0, line_db(&longer)?));
    page.add_checks(checks);
    Ok(page)
}

fn angle_rad(simulated: &Simulated, pulse: usize) -> f64 {
    TAU * ROTATION_HZ * pulse as f64 / simulated.pulses.prf_hz
}

/// The amplitude at each pulse: as simulated, and from the textbook.
fn patterns(simulated: &Simulated, wavelengths: f64) -> [Vec<f64>; 2] {
    let found = amplitudes(&simulated.iq()[0]);
    let textbook =
        |pulse| dipole_field(wavelengths * WAVELENGTH_M, WAVELENGTH_M, angle_rad(simulated, pulse)).abs();
    let expected = (0..found.len()).map(textbook).collect();
    [found, expected]
}

fn common_checks(simulated: &Simulated, wavelengths: f64) -> Vec<Check> {
    let [found, expected] = patterns(simulated, wavelengths);
    let spectrogram = &simulated.spectrogram;
    let tip_hz = TAU * ROTATION_HZ * wavelengths / 2.0;
    let reach = |what, side| {
        let found_hz = largest(Spectrum::frames(spectrogram).map(|spectrum| spectrum.peak(side).0));
        Check::near(what, tip_hz, found_hz, spectrogram.bin_hz())
    };
    vec![
        Check::near(
            "Worst error against the textbook, top 60 dB (dB)",
            0.0,
            worst_difference_db(&found, &expected),
            0.01,
        ),
        reach("Highest Doppler of the approaching tip (Hz)", Side::Approaching),
        reach("Highest Doppler of the receding tip (Hz)", Side::Receding),
    ]
}

fn line_db(simulated: &Simulated) -> Result<f64, Error> {
    let transform = Transform { window: Some(Window::BlackmanHarris), ..simulated.pulses.transform };
    let broadside = Spectrum::at(&simulated.pulses.spectrogram(&transform)?, BROADSIDE_S);
    Ok(decibels(broadside.at_zero() / broadside.peak(Side::Approaching).1))
}

fn pattern_chart(simulated: &Simulated, wavelengths: f64) -> Result<Vec<u8>, Error> {
    /// The lobes near the axis are wide enough to draw.
    const SHOWN_DEG: f64 = 25.0;
    const PULSES_PER_DOT: usize = 4;
    let degrees = (0..).map(|pulse| angle_rad(simulated, pulse).to_degrees());
    let degrees: Vec<f64> = degrees.take_while(|degrees| *degrees <= SHOWN_DEG).collect();
    let [found, expected] = patterns(simulated, wavelengths);
    let dots = |values: &[f64]| -> Vec<f64> {
        values.iter().copied().take(degrees.len()).step_by(PULSES_PER_DOT).collect()
    };
    Chart {
        title: "Far field of the 300 λ dipole".into(),
        synthetic: true,
        x_label: "Angle from the dipole's axis (degrees)",
        y_label: "Field of a unit current (m)",
        series: vec![
            Series::points("Numerical integration", dots(&degrees), dots(&found)),
            Series::line("Textbook", &degrees[..], &expected[..degrees.len().min(expected.len())]),
        ],
        size: Some([1400, 480]),
        ..Chart::default()
    }
    .png()
}
