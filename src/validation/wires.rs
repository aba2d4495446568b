//! Figs. 4 to 6: reflecting wires.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::WAVELENGTH_M;
use super::check::Check;
use super::closed_form::polarised_wire;
use super::embedded::config;
use super::measure::{Side, Spectrum, amplitudes, decibels, flash_times_s, largest};
use super::page::Page;
use crate::error::Error;
use crate::simulate::{Polarisation, Simulated, Simulation, simulate};

const ROTATION_HZ: f64 = 0.1;
const LENGTH_M: f64 = 300.0 * WAVELENGTH_M;
const TIP_HZ: f64 = 2.0 * TAU * ROTATION_HZ * LENGTH_M / WAVELENGTH_M;
/// About one bin of the paper's spectrogram.
const EDGE_TOLERANCE_HZ: f64 = 1.0;
/// One pulse.
const TIME_TOLERANCE_S: f64 = 0.001;
const RIPPLE_TOLERANCE_DB: f64 = 0.1;

pub(super) fn page() -> Result<Page, Error> {
    let mut page = Page::new("wires.md", "Reflecting wires (Figs. 4 to 6)");
    page.paragraph(
        "Synthetic. Wires of 300 λ turn at 0.1 Hz, edge-on to a radar with a wavelength λ of 0.1 m. The phase is \
         two-way, so the Doppler of a tip at radius L is 4π·f·L/λ. A flash is timed on the pulses. Its edge is \
         where the spectrogram falls to half amplitude, and its ripple is taken three resolution cells clear of \
         each end.",
    );
    let end_mounted_hz = end_mounted(&mut page)?;
    centred(&mut page, end_mounted_hz)?;
    three_blades(&mut page)?;
    polarised(&mut page)?;
    Ok(page)
}

/// Fig. 6's rotor, seen from 40° so that its blades are not all in one plane with the radar.
fn polarised(page: &mut Page) -> Result<(), Error> {
    const AZIMUTH_DEG: f64 = 40.0;
    page.heading("Polarised wires");
    page.paragraph(
        "The three wires of Fig. 6, seen from 40°. A wire along w scatters from polarisation a into b with the factor \
         (a·w)(b·w). Each difference is the largest over all pulses, as a share of one wire's broadside echo.",
);
    let echo = |polarisation| {
        let mut simulation = Simulation {
            azimuth_deg: Some(AZIMUTH_DEG),
            phase_deg: Some(0.0),
            ..config!("fig6-three-blades").simulation()?
        };
        simulation.scene.polarisation = polarisation;
        simulate(&simulation).map(|simulated| simulated.pulses)
    };
    let check = |what: &str, differences: &mut dyn Iterator<Item = Complex32>| {
        Check::near(
            what,
            0.0,
            largest(differences.map(|difference| f64::from(difference.norm()) / LENGTH_M)),
            1e-3,
        )
    };
    let (mut checks, mut rest) = (Vec::new(), echo(None)?.iq()[0].clone());
    for (name, polarisation, axes) in
        [("HH", Polarisation::Hh, [0, 0]), ("HV", Polarisation::Hv, [0, 1]), ("VV", Polarisation::Vv, [1, 1])]
    {
        let pulses = echo(Some(polarisation))?;
        let expected = |pulse: u32| {
            let angle_rad =
                |blade| TAU * (ROTATION_HZ * f64::from(pulse) / pulses.prf_hz + f64::from(blade) / 3.0);
            (0..3)
                .map(|blade| {
                    polarised_wire(LENGTH_M, WAVELENGTH_M, [AZIMUTH_DEG.to_radians(), angle_rad(blade)], axes)
                })
                .sum::<Complex32>()
        };
        checks.push(check(
            &format!("{name} less the closed form"),
            &mut (0..).zip(&pulses.iq()[0]).map(|(pulse, found)| found - expected(pulse)),
        ));
        if axes[0] == axes[1] {
            rest.iter_mut().zip(&pulses.iq()[0]).for_each(|(rest, part)| *rest -= part);
        }
    }
    checks.push(check("The paper's echo less HH and VV", &mut rest.into_iter()));
    page.add_checks(checks);
    Ok(())
}

/// The time and the spectrum of each flash.
fn flashes(simulated: &Simulated) -> Vec<(f64, Spectrum)> {
    let times_s = flash_times_s(&simulated.iq()[0], simulated.pulses.prf_hz);
    times_s.into_iter().map(|time_s| (time_s, Spectrum::at(&simulated.spectrogram, time_s))).collect()
}

fn side_of(flash: &Spectrum) -> Side {
    if flash.balance() > 0.0 { Side::Approaching } else { Side::Receding }
}

/// The value that lies furthest from `expected`.
fn furthest(expected: f64, values: impl Iterator<Item = f64>) -> f64 {
    values.max_by(|a, b| (a - expected).abs().total_cmp(&(b - expected).abs())).unwrap_or(f64::NAN)
}

/// Returns the Doppler edge that it found.
fn end_mounted(page: &mut Page) -> Result<f64, Error> {
    let config = config!("fig4-end-mounted-wire");
    let simulated = config.show(
        page,
        "Fig. 4: a wire that turns about its end",
        "Broadside, the wire flashes with the same amplitude at every Doppler from zero to the tip's. Between \
         flashes only its ends echo, and equally: the tip traces a sine, and the hub gives a line at zero Doppler \
         whatever the length.",
    )?;
    let flashes = flashes(&simulated);

    let edge_hz = furthest(TIP_HZ, flashes.iter().map(|(_, flash)| flash.edge_hz(side_of(flash))));
    let ripple_db = largest(flashes.iter().map(|(_, flash)| flash.ripple_db(side_of(flash))));
    let wrong_side_db = flashes.first().map_or(f64::NAN, |(_, flash)| {
        decibels(flash.peak(Side::Approaching).1 / flash.peak(Side::Receding).1)
    });

    let mut longer = config.simulation()?;
    longer.blade_length_m = Some(LENGTH_M + WAVELENGTH_M / 2.0);
    let hub_line = |what, simulated: &Simulated| {
        let at_45_degrees = Spectrum::at(&simulated.spectrogram, 0.125 / ROTATION_HZ);
        Check::near(what, 0.0, at_45_degrees.still_over_moving_db(), 0.1)
    };
    page.add_checks(vec![
        Check::count("Flashes in a turn", 2, flashes.len() as f64),
        Check::near(
            "Time of the first flash (s)",
            0.25 / ROTATION_HZ,
            flashes.first().map_or(f64::NAN, |flash| flash.0),
            TIME_TOLERANCE_S,
        ),
        Check::near(
            "Amplitude of the flash (m of wire)",
            LENGTH_M,
            largest(amplitudes(&simulated.iq()[0])),
            0.01,
        ),
        Check::near("Doppler edge, the worse flash (Hz)", TIP_HZ, edge_hz, EDGE_TOLERANCE_HZ),
        Check::near("Ripple of the flash (dB)", 0.0, ripple_db, RIPPLE_TOLERANCE_DB),
        // Nothing but the window's sidelobes.
        Check::at_most("Approaching over receding side, first flash (dB)", -43.0, wrong_side_db),
        hub_line("Zero-Doppler line over the tip's trace (dB)", &simulated),
        hub_line("The same with a wire of 300.5 λ (dB)", &simulate(&longer)?),
    ]);
    Ok(edge_hz)
}

fn centred(page: &mut Page, end_mounted_hz: f64) -> Result<(), Error> {
    let simulated = config!("fig5-centred-wire").show(
        page,
        "Fig. 5: a wire that turns about its middle",
        "The same wire now reaches half as far from the hub, so it flashes to half the Doppler, on both sides at \
         once. It has no end at the hub, and so no line at zero Doppler.",
    )?;
    let flashes = flashes(&simulated);
    let edge_hz = |side| furthest(TIP_HZ / 2.0, flashes.iter().map(|(_, flash)| flash.edge_hz(side)));
    let ripple_db = largest(flashes.iter().map(|(_, flash)| flash.ripple_db(side_of(flash))));
    let asymmetry_db = largest(Spectrum::frames(&simulated.spectrogram).map(|frame| frame.asymmetry_db()));
    page.add_checks(vec![
        Check::near("Approaching edge (Hz)", TIP_HZ / 2.0, edge_hz(Side::Approaching), EDGE_TOLERANCE_HZ),
        Check::near("Receding edge (Hz)", TIP_HZ / 2.0, edge_hz(Side::Receding), EDGE_TOLERANCE_HZ),
        Check::near("Edge over that of Fig. 4", 0.5, edge_hz(Side::Approaching) / end_mounted_hz, 0.003),
        Check::near("Ripple of the flash (dB)", 0.0, ripple_db, RIPPLE_TOLERANCE_DB),
        Check::near("Worst asymmetry, top 60 dB of each frame (dB)", 0.0, asymmetry_db, 0.1),
    ]);
    Ok(())
}

fn three_blades(page: &mut Page) -> Result<(), Error> {
    let simulated = config!("fig6-three-blades").show(
        page,
        "Fig. 6: three blades",
        "Each blade flashes twice a turn, once on each side, so the flashes alternate every sixth of a turn.",
    )?;
    let flashes = flashes(&simulated);
    let apart_s = 1.0 / (6.0 * ROTATION_HZ);
    let gap_s = furthest(apart_s, flashes.windows(2).map(|pair| pair[1].0 - pair[0].0));
    let changes = flashes.windows(2).filter(|pair| side_of(&pair[0].1) != side_of(&pair[1].1)).count();
    let edge_hz = furthest(TIP_HZ, flashes.iter().map(|(_, flash)| flash.edge_hz(side_of(flash))));
    page.add_checks(vec![
        Check::count("Flashes in a turn", 6, flashes.len() as f64),
        Check::count("Changes of side between them", 5, changes as f64),
        Check::near("Time between flashes, the worst (s)", apart_s, gap_s, TIME_TOLERANCE_S),
        Check::near("Doppler edge, the worst flash (Hz)", TIP_HZ, edge_hz, EDGE_TOLERANCE_HZ),
    ]);
    Ok(())
}
