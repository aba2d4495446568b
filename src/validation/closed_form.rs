//! What theory says, by routes that share nothing with the simulation.

use std::f64::consts::TAU;

use num_complex::Complex32;

/// The echo of a wire from the hub, between two of the `axes` horizontal (0) and vertical (1).
pub(super) fn polarised_wire(
    length_m: f64,
    wavelength_m: f64,
    [azimuth_rad, angle_rad]: [f64; 2],
    axes: [usize; 2],
) -> Complex32 {
    // The wire's direction: across the line of sight, upwards, and towards the radar.
    let along = [angle_rad.cos() * azimuth_rad.sin(), angle_rad.sin(), angle_rad.cos() * azimuth_rad.cos()];
    let x = TAU / wavelength_m * length_m * along[2];
    Complex32::from_polar((along[axes[0]] * along[axes[1]] * length_m * x.sin() / x) as f32, (x % TAU) as f32)
}

/// The textbook pattern of a thin centre-fed dipole (Balanis, Antenna Theory), scaled as the integral
/// of a unit current: (2/k) · (cos(kl/2 · cos θ) − cos(kl/2)) / sin θ.
pub(super) fn dipole_field(total_length_m: f64, wavelength_m: f64, angle_rad: f64) -> f64 {
    /// Closer to the axis the quotient is 0/0 in floating point, and its limit is 0.
    const ON_AXIS: f64 = 1e-6;
    let wavenumber = TAU / wavelength_m;
    let half = wavenumber * total_length_m / 2.0;
    let (sin, cos) = angle_rad.sin_cos();
    if sin.abs() < ON_AXIS { 0.0 } else { 2.0 / wavenumber * ((half * cos).cos() - half.cos()) / sin }
}

/// The amplitude of each harmonic, from 0 up, in the echo of one wire that turns about its end.
///
/// The paper's equation 13 with the two-way phase gives harmonic n of a point at z as jⁿ·Jₙ(2kz).
/// Along the wire, ∫Jₙ(x)dx = 2·Σ Jₙ₊₂ₘ₊₁, and the element factor sin²θ mixes in harmonics n ± 2.
pub(super) fn wire_harmonics(length_m: f64, wavelength_m: f64, count: usize) -> Vec<f64> {
    let wavenumber = TAU / wavelength_m;
    let bessel = bessel_j(2.0 * wavenumber * length_m, count + 2);
    let mut integral = vec![0.0; bessel.len() + 2];
    for order in (0..bessel.len() - 1).rev() {
        integral[order] = integral[order + 2] + bessel[order + 1] / wavenumber;
    }
    let harmonic = |order: usize| {
        // J₋₁ = −J₁ and J₋₂ = J₂.
        let below = if order == 1 { -integral[1] } else { integral[order.abs_diff(2)] };
        (integral[order] / 2.0 + (below + integral[order + 2]) / 4.0).abs()
    };
    (0..count).map(harmonic).collect()
}

/// Jₙ(x) for x > 0, from order 0 to beyond both `orders` and where it vanishes, by Miller's
/// downward recurrence.
fn bessel_j(x: f64, orders: usize) -> Vec<f64> {
    /// Rescaling here keeps the recurrence far from overflow.
    const LARGE: f64 = 1e100;
    // Past order x the functions die away on a scale of ∛x orders.
    let top = orders.max(x as usize) + 30 + (15.0 * x.cbrt()) as usize;
    let mut values = vec![0.0; top + 2];
    values[top] = 1.0 / LARGE;
    for order in (1..=top).rev() {
        values[order - 1] = 2.0 * order as f64 / x * values[order] - values[order + 1];
        if values[order - 1].abs() > LARGE {
            values.iter_mut().for_each(|value| *value /= LARGE);
        }
    }
    let one = 2.0 * values.iter().step_by(2).sum::<f64>() - values[0];
    values.iter().map(|value| value / one).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bessel_functions_match_scipy() {
        for (order, x, known) in [
            (0, 1.0, 7.65197686558e-01),
            (36, 37.7, 1.89635915964e-01),
            (60, 37.7, 8.55277145831e-09),
            (3, 3770.0, 8.32588895335e-03),
            (3780, 3770.0, 1.36025020191e-02),
        ] {
            let found = bessel_j(x, order)[order];
            assert!((found / known - 1.0).abs() < 1e-9, "J{order}({x}) = {found}, not {known}");
        }
    }
}
