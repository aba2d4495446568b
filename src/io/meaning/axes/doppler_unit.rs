//! From the unit of a Doppler axis to hertz.

use super::name_hints::Scale;
use crate::io::contents::Notes;
use crate::io::fault::{Fault, Outcome, quoted, refuse};
use crate::io::label::{any_in, is_in, words};
use crate::io::meaning::chosen_array::ChosenArray;
use crate::io::ramp::{apart, steps};
use crate::io::unit::Unit;
use crate::math::stats::extremes;

pub(super) const BIN_WORDS: &str = "bin bins index indices idx";

/// Hertz, positive approaching, for one unit of the axis, and the factor that a bare time axis needs with it.
pub(crate) fn unit_hz(
    chosen: &ChosenArray,
    scale: &Scale,
    width: f64,
    notes: &mut Notes,
) -> Outcome<(f64, f64)> {
    let (stated, name) = (&chosen.stated, scale.array.quoted());
    let rate_hz = stated.prf_hz.or(stated.sample_rate_hz);
    let per_pulse = |share: f64| {
        rate_hz.map(|rate_hz| rate_hz * share).ok_or_else(|| {
            Fault::new(
                format!("the Doppler axis {name} is a share of the PRF, which is not stated"),
                "Give --prf",
            )
        })
    };
    let is_width = |whole: f64| {
        let [low, high] = extremes(scale.values.iter().copied());
        [width, high - low, 2.0 * high * f64::from(low == 0.0)].iter().any(|found| apart(*found, whole) < 1e-4)
    };
    let is_bins = scale.array.units().map_or_else(
        || scale.label.unit.map_or(scale.label.has(BIN_WORDS), |unit| unit == Unit::Count),
        |units| is_in(&units.to_lowercase(), BIN_WORDS),
    );
    if is_bins && steps(&scale.values).all(|step| step.abs() == 1.0 || step.abs() == width - 1.0) {
        let bins = stated.fft.map_or(width, |fft| fft as f64);
        let hz = per_pulse(bins.recip())?;
        notes.assume(format!("the Doppler axis {name} counts the bins of an FFT of {bins}; --fft sets that"));
        return Ok((hz, 1.0));
    }
    let unit = stated.units[2]
        .filter(|_| scale.array.units().is_none())
        .or(scale.label.unit)
        .filter(|unit| *unit != Unit::Count);
    let metres_per_second = match (unit, scale.array.units()) {
        (Some(Unit::Frequency(hz)), _) => return Ok((hz, 1.0)),
        (Some(Unit::PerPulse(share)), _) => return per_pulse(share).map(|hz| (hz, 1.0 / hz)),
        (Some(Unit::Speed(speed)), _) => speed,
        (_, Some(units)) if Unit::parse(units).is_none() => {
            return refuse(
                format!("the unit of Doppler, {}, is unknown", quoted(units)),
                "Save the axis in Hz or m/s",
            );
        }
        _ if scale.label.is_speed() => {
            notes.assume(format!("the Doppler axis {name} is in m/s"));
            1.0
        }
        _ => {
            // Without a rate, SciPy's band is 1 wide, matplotlib's 2 and MATLAB's 2π.
            let (hz, unit) = match [1.0, 2.0, std::f64::consts::TAU].into_iter().find(|whole| is_width(*whole))
            {
                _ if rate_hz
                    .is_some_and(|rate_hz| is_width(rate_hz / 1e3) && rate_hz != 1e3 && rate_hz != 2e3) =>
                {
                    (1e3, "kHz")
                }
                Some(whole) => {
                    let hz = per_pulse(1.0 / whole)?;
                    notes.assume(format!("the Doppler axis {name} is a share of the PRF"));
                    return Ok((hz, 1.0 / hz));
                }
                None => (1.0, "Hz"),
            };
            notes.assume(format!("the Doppler axis {name} is in {unit}"));
            return Ok((hz, 1.0));
        }
    };
    let Some(wavelength_m) = stated.wavelength_m else {
        return refuse(
            format!("the Doppler axis {name} is a speed, and the wavelength is not stated"),
            "Give --wavelength or --carrier",
        );
    };
    Ok((approach_sign(scale, notes) * 2.0 * metres_per_second / wavelength_m, 1.0))
}

/// 1 if a positive speed approaches, −1 if it recedes.
fn approach_sign(scale: &Scale, notes: &mut Notes) -> f64 {
    let described =
        ["standard_name", "positive", "long_name", "description", "comment"].map(|key| scale.array.text(key));
    let signs: Vec<f64> =
        described.into_iter().flatten().chain([scale.array.key.as_str()]).flat_map(signs_in).collect();
    match signs.first().filter(|first| signs.iter().all(|sign| sign == *first)) {
        Some(&sign) => {
            notes.read(format!(
                "a positive speed is {}, as the file says",
                if sign > 0.0 { "approaching" } else { "receding" }
            ));
            sign
        }
        None => {
            notes.assume("a positive speed is approaching; the other sign would change only the rotor's phase and the two gains");
            1.0
        }
    }
}

/// What each clause of `text` says of the sign. One that holds two directions or a denial counts both ways.
fn signs_in(text: &str) -> Vec<f64> {
    let text = text
        .to_lowercase()
        .replace("(-)", " negative ")
        .replace("< 0", " negative ")
        .replace("<0", " negative ");
    let clauses = text.split([',', ';', '.']).flat_map(|part| part.split(" and ")).map(words);
    let signs = |words: Vec<String>| {
        let has = |list: &str| any_in(&words, list);
        let polarity = if has("negative minus neg") { -1.0 } else { 1.0 };
        let is_unclear = has("not never") || has("negative minus neg") && has("positive plus pos");
        match [has("toward* approach* inbound closing incoming"), has("away reced* outbound outgoing")] {
            [false, false] => vec![],
            [true, false] if !is_unclear => vec![polarity],
            [false, true] if !is_unclear => vec![-polarity],
            _ => vec![1.0, -1.0],
        }
    };
    clauses.flat_map(signs).collect()
}

#[cfg(test)]
mod tests {
    use super::signs_in;

    #[test]
    fn the_sign_holds_wherever_it_stands_in_its_clause() {
        for (text, signs) in [
            ("towards the radar is negative", &[-1.0][..]),
            ("negative values are receding", &[1.0]),
            ("radial_velocity_of_scatterers_away_from_instrument", &[-1.0]),
            ("Negative is towards, positive is away", &[-1.0, -1.0]),
            ("positive is not towards the radar", &[1.0, -1.0]),
            ("Doppler velocity", &[]),
        ] {
            assert_eq!(signs_in(text), signs, "{text}");
        }
    }
}
