//! Fig. 8: from a micro-Doppler pattern to harmonic lines, and back.

use super::WAVELENGTH_M;
use super::check::Check;
use super::closed_form::wire_harmonics;
use super::embedded::config;
use super::measure::{COMPARED_RANGE_DB, Spectrum, decibels, largest, line_spectrum, worst_difference_db};
use super::page::Page;
use crate::error::Error;
use crate::report::plot::{Chart, Series};
use crate::result::Regime;
use crate::signal::usual_step;
use crate::simulate::Simulated;

const BLADES: usize = 3;
/// In a pattern, most of a frame's power changes sides from flash to flash.
const LEAST_PATTERN_SWING: f64 = 0.5;
/// Resolved lines beat only through the window's sidelobes.
const MOST_LINE_SWING: f64 = 0.05;

/// A rotor of the figure.
#[derive(Clone, Copy)]
struct Case {
    rotation_hz: f64,
    wavelengths: f64,
}

const SLOW: Case = Case { rotation_hz: 0.1, wavelengths: 300.0 };
const FASTER: Case = Case { rotation_hz: 1.0, wavelengths: 30.0 };
const FAST: Case = Case { rotation_hz: 10.0, wavelengths: 3.0 };

pub(super) fn page() -> Result<Page, Error> {
    let mut page = Page::new("dwell-time.md", "Dwell time and harmonic lines (Fig. 8)");
    page.paragraph(
        "Synthetic. Three wires turn at 0.1, 1 and 10 Hz, and shrink in step so that the tip keeps its 377 Hz. \
         Over whole turns every such echo is a comb of lines, which is compared here with the Bessel series, with \
         no free gain. Whether a spectrogram shows that comb or a pattern depends on the burst. The *swing* tells \
         which: it is 1 if the frames' power moves wholly from one Doppler side to the other, and 0 if it stays put.",
    );
    page.paragraph(
        "**Two departures from the paper's wording.** Its equation 13 has the one-way phase, Jₙ(kz); an echo needs \
         Jₙ(2kz), or the lines would end at half the tip's Doppler. And its lines are one rotation frequency f \
         apart, which holds for one wire: with N blades all but the multiples of N·f cancel. Both are checked below.",
    );

    let slow =
        config!("fig8a-slow").show(&mut page, "Fig. 8a: 0.1 Hz, 300 λ, 128 pulses", "The pattern is sharp.")?;
    conclude(&mut page, &slow, Regime::Pattern, series_checks(&slow, SLOW));

    let description = "The flashes are now 1.3 bursts apart, and the pattern is blurred. The bursts \
                       overlap here, so that every flash is drawn at its full level.";
    let faster = config!("fig8b-faster").show(&mut page, "Fig. 8b: 1 Hz, 30 λ, 128 pulses", description)?;
    conclude(&mut page, &faster, Regime::Pattern, series_checks(&faster, FASTER));

    let description = "The pattern is gone, and the spectrum is a symmetric comb.";
    let fast = config!("fig8c-fast").show(&mut page, "Fig. 8c: 10 Hz, 3 λ, 128 pulses", description)?;
    let mut checks = series_checks(&fast, FAST);
    checks.push(spacing_check(&fast, FAST));
    conclude(&mut page, &fast, Regime::HarmonicLines, checks);
    page.picture("fig8c-lines", "The lines against the Bessel series", line_chart(&fast, FAST)?);

    let description = "The same rotor in a burst an eighth as long shows its flashes again. The bursts overlap \
                       here too: without that, frames 16 ms apart beat against flashes 16.7 ms apart.";
    let short =
        config!("fig8d-fast-short-burst").show(&mut page, "Fig. 8d: 10 Hz, 3 λ, 16 pulses", description)?;
    conclude(&mut page, &short, Regime::Pattern, Vec::new());
    Ok(page)
}

/// Adds the checks of what the spectrogram shows, and of the advice that `simulate` gives on it.
fn conclude(page: &mut Page, simulated: &Simulated, in_paper: Regime, mut checks: Vec<Check>) {
    let balances: Vec<f64> = Spectrum::frames(&simulated.spectrogram).map(|frame| frame.balance()).collect();
    let swing = (largest(balances.iter().copied()) + largest(balances.iter().map(|balance| -balance))) / 2.0;
    checks.push(match in_paper {
        Regime::Pattern => Check::at_least("Swing: the paper shows a pattern", LEAST_PATTERN_SWING, swing),
        Regime::HarmonicLines => Check::at_most("Swing: the paper shows steady lines", MOST_LINE_SWING, swing),
    });
    let shown = if swing >= LEAST_PATTERN_SWING { Regime::Pattern } else { Regime::HarmonicLines };
    let agrees = simulated.dwell.regime == shown;
    checks.push(Check::count("The advice names what is shown (1 is yes)", 1, f64::from(agrees)));
    page.add_checks(checks);
    page.paragraph(&format!("The advice: \"{}\"", simulated.dwell.advice));
}

/// The record's lines, from the most receding to the most approaching.
struct Lines {
    doppler_hz: Vec<f64>,
    found: Vec<f64>,
    /// From the series at multiples of N·f, and NaN between them.
    expected: Vec<f64>,
}

fn lines(simulated: &Simulated, case: Case) -> Lines {
    let mut found = line_spectrum(&simulated.iq()[0]);
    let count = found.len();
    found.rotate_right(count / 2);
    let step_hz = simulated.pulses.prf_hz / count as f64;
    let turns = ((case.rotation_hz / step_hz).round() as usize).max(1);
    let series = wire_harmonics(case.wavelengths * WAVELENGTH_M, WAVELENGTH_M, count / 2 / turns + 1);
    let expected = (0..count).map(|line| match line.abs_diff(count / 2) {
        from_zero if from_zero % (BLADES * turns) == 0 => BLADES as f64 * series[from_zero / turns],
        _ => f64::NAN,
    });
    let doppler_hz = (0..count).map(|line| (line as f64 - (count / 2) as f64) * step_hz).collect();
    Lines { doppler_hz, found, expected: expected.collect() }
}

fn series_checks(simulated: &Simulated, case: Case) -> Vec<Check> {
    let Lines { found, expected, .. } = lines(simulated, case);
    let power = |amplitudes: &[f64]| -> f64 { amplitudes.iter().map(|amplitude| amplitude * amplitude).sum() };
    let (mut on_comb, mut series, mut between) = (Vec::new(), Vec::new(), Vec::new());
    for (&found, expected) in found.iter().zip(expected) {
        if expected.is_nan() {
            between.push(found);
        } else {
            on_comb.push(found);
            series.push(expected);
        }
    }
    vec![
        Check::near(
            "Worst line against the Bessel series, top 60 dB (dB)",
            0.0,
            worst_difference_db(&on_comb, &series),
            0.01,
        ),
        Check::near(
            "Power off the multiples of N·f (parts per million)",
            0.0,
            1e6 * power(&between) / power(&found),
            1.0,
        ),
    ]
}

fn spacing_check(simulated: &Simulated, case: Case) -> Check {
    let spectrogram = &simulated.spectrogram;
    let lines_hz = Spectrum::of_frame(spectrogram, 0).lines_hz();
    let median_hz = usual_step(&lines_hz).unwrap_or(f64::NAN);
    Check::near(
        "Spacing of the spectrogram's lines (Hz)",
        BLADES as f64 * case.rotation_hz,
        median_hz,
        spectrogram.bin_hz(),
    )
}

fn line_chart(simulated: &Simulated, case: Case) -> Result<Vec<u8>, Error> {
    let Lines { doppler_hz, found, expected } = lines(simulated, case);
    let peak = largest(found.iter().copied());
    let bottom_db = -COMPARED_RANGE_DB;
    let levels_db = |amplitudes: &[f64]| -> Vec<f64> {
        // A NaN stays one, and so draws no point.
        amplitudes
            .iter()
            .map(|amplitude| (2.0 * decibels(amplitude / peak)).clamp(2.0 * bottom_db, f64::MAX))
            .collect()
    };
    Chart {
        title: "Lines of the rotor of Fig. 8c".into(),
        synthetic: true,
        x_label: "Doppler (Hz)",
        y_label: "Power (dB from the peak)",
        series: vec![
            Series::line("Transform of the simulated pulses", &doppler_hz[..], levels_db(&found)),
            Series::points("Bessel series, two-way phase", doppler_hz, levels_db(&expected)),
        ],
        y_range: Some([bottom_db, 5.0]),
        size: Some([1400, 480]),
        ..Chart::default()
    }
    .png()
}
