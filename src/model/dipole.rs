//! The radiating centre-fed dipole: the paper's equation 5 with the current of its equation 9.
//!
//! It transmits, so its phase is one-way. The integral is numerical, as in the paper, which leaves
//! the textbook pattern as an independent check. The receiver is polarised in the rotor plane, so
//! the element factor is sin θ at any azimuth.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use crate::threads::OnThreads;

/// The integrand makes at most one cycle in half a wavelength.
const LONGEST_PANEL_WAVELENGTHS: f64 = 0.5;
/// The positive nodes on [−1, 1] of a Gauss–Legendre rule that is good to ten digits on one cycle, and their weights.
const RULE: [(f64, f64); NODES / 2] = [
    (0.183_434_642_495_649_8, 0.362_683_783_378_362),
    (0.525_532_409_916_329, 0.313_706_645_877_887_3),
    (0.796_666_477_413_626_7, 0.222_381_034_453_374_5),
    (0.960_289_856_497_536_3, 0.101_228_536_290_376_3),
];
const NODES: usize = 8;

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
        let current = |from_feed_m: f64| (wavenumber * (self.arm_m - from_feed_m)).sin();
        // Each node's place in its panel, and its weighted current in every panel.
        let node = |(node, weight): (f64, f64)| {
            let node_m = panel_m * (node + 1.0) / 2.0;
            (
                node_m,
                (0..panels).map(|panel| weight * panel_m * current(panel as f64 * panel_m + node_m)).collect(),
            )
        };
        let nodes: Vec<(f64, Vec<f64>)> =
            RULE.into_iter().flat_map(|(node, weight)| [(node, weight), (-node, weight)]).map(node).collect();
        let field = |angle: &f64| {
            let phase_per_m = wavenumber * self.azimuth_deg.to_radians().cos() * angle.cos();
            let step = Complex64::cis(phase_per_m * panel_m);
            // Horner's rule over the panels spares a sine and a cosine at every node. The other arm carries the same
            // current, so its integral is this one's conjugate.
            let both_arms = |(node_m, currents): &(f64, Vec<f64>)| {
                currents.iter().rfold(Complex64::ZERO, |sum, current| sum * step + current)
                    * Complex64::cis(phase_per_m * node_m)
            };
            Complex32::from((nodes.iter().map(both_arms).sum::<Complex64>().re * angle.sin()) as f32)
        };
        angle_rad.par_map_runs(64, field)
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
