//! The radiating centre-fed dipole: the paper's equation 5 with the current of its equation 9.
//!
//! It transmits, so its phase is one-way. The integral is numerical, as in the paper, which leaves
//! the textbook pattern as an independent check. The receiver is polarised in the rotor plane, so
//! the element factor is sin θ at any azimuth.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};
use rayon::prelude::*;

/// The integrand makes at most one cycle in half a wavelength.
const LONGEST_PANEL_WAVELENGTHS: f64 = 0.5;
/// The nodes of a Gauss–Legendre rule that is good to ten digits on one cycle.
const NODES: usize = 8;

/// One node on [−1, 1] and its weight: a root of the Legendre polynomial, by Newton's method.
fn gauss_legendre(index: usize) -> (f64, f64) {
    let degree = NODES as f64;
    let (mut node, mut slope) = ((TAU / 2.0 * (index as f64 + 0.5) / degree).cos(), 1.0);
    for _ in 0..NODES {
        let raise = |(value, before): (f64, f64), order: f64| {
            (((2.0 * order + 1.0) * node * value - order * before) / (order + 1.0), value)
        };
        let (value, before) = (0..NODES).map(|order| order as f64).fold((1.0, 0.0), raise);
        slope = degree * (node * value - before) / (node * node - 1.0);
        node -= value / slope;
    }
    (node, 2.0 / ((1.0 - node * node) * slope * slope))
}

/// A dipole that turns about its feed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Dipole {
    /// From the feed to one tip: half the total length.
    pub(crate) arm_m: f64,
    pub(crate) azimuth_deg: f64,
}

impl Dipole {
    /// Points at which the integrand is taken for each pulse.
    pub(crate) fn nodes(&self, wavelength_m: f64) -> usize {
        self.panels(wavelength_m).saturating_mul(NODES)
    }

    fn panels(&self, wavelength_m: f64) -> usize {
        (self.arm_m / wavelength_m / LONGEST_PANEL_WAVELENGTHS).ceil().max(1.0) as usize
    }

    /// The far field for a current of amplitude 1, in metres, at each angle.
    pub(crate) fn field(&self, angle_rad: &[f64], wavelength_m: f64) -> Vec<Complex32> {
        let wavenumber = TAU / wavelength_m;
        let panels = self.panels(wavelength_m);
        let panel_m = self.arm_m / panels as f64;
        let rule: [(f64, f64); NODES] = std::array::from_fn(gauss_legendre);
        let nodes_m: [f64; NODES] = std::array::from_fn(|node| panel_m * (rule[node].0 + 1.0) / 2.0);
        let weighted_current: Vec<[f64; NODES]> = (0..panels)
            .map(|panel| {
                std::array::from_fn(|node| {
                    let from_feed_m = panel as f64 * panel_m + nodes_m[node];
                    rule[node].1 * panel_m / 2.0 * (wavenumber * (self.arm_m - from_feed_m)).sin()
                })
            })
            .collect();
        let cos_azimuth = self.azimuth_deg.to_radians().cos();
        let field = |angle: &f64| {
            let phase_per_m = wavenumber * cos_azimuth * angle.cos();
            let step = Complex64::cis(phase_per_m * panel_m);
            // Horner's rule over the panels spares a sine and a cosine at every node.
            let mut sums = [Complex64::ZERO; NODES];
            for panel in weighted_current.iter().rev() {
                for (sum, current) in sums.iter_mut().zip(panel) {
                    *sum = *sum * step + current;
                }
            }
            let arm: Complex64 =
                sums.iter().zip(nodes_m).map(|(sum, node_m)| sum * Complex64::cis(phase_per_m * node_m)).sum();
            // The other arm carries the same current, so its integral is this one's conjugate.
            Complex32::new((2.0 * arm.re * angle.sin()) as f32, 0.0)
        };
        angle_rad.par_iter().with_min_len(64).map(field).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{FRAC_PI_2, PI};

    use super::*;

    #[test]
    fn a_half_wave_dipole_has_its_known_pattern() {
        let angles = [0.3, 1.0, FRAC_PI_2, 2.5];
        let field = Dipole { arm_m: 0.25, azimuth_deg: 0.0 }.field(&angles, 1.0);
        for (found, angle) in field.iter().zip(angles) {
            let known = (FRAC_PI_2 * angle.cos()).cos() / angle.sin() / PI;
            assert!((f64::from(found.re) - known).abs() < 1e-7, "{found} against {known}");
        }
    }
}
