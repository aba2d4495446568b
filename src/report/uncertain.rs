//! Writes a value with its error bar, or as a bound.

use crate::math::number::{rounded, significant};

/// Rounds down to `digits` significant digits, so that a lower bound stays one.
pub(super) fn floored(value: f64, digits: i32) -> f64 {
    if !value.is_normal() {
        return value;
    }
    let unit = 10_f64.powi(value.abs().log10().floor() as i32 + 1 - digits);
    // The slack keeps 0.3 from becoming 0.299.
    (value / unit + 1e-9).floor() * unit
}

/// The decimals that show an uncertainty with one digit, or two if the first is 1 or 2. `None` if
/// it is not a usable uncertainty.
pub(super) fn decimals_for(sigma: f64) -> Option<i32> {
    (sigma.is_normal() && sigma > 0.0).then(|| -((sigma / 2.95).log10().floor() as i32))
}

/// "12.35" and "0.04". The second is empty if the value has no uncertainty.
pub(super) fn to_sigma(value: f64, sigma: Option<f64>) -> [String; 2] {
    match sigma.and_then(|sigma| Some((sigma, decimals_for(sigma)?))) {
        Some((sigma, decimals)) => [rounded(value, decimals), rounded(sigma, decimals)],
        None => [significant(value, 6), String::new()],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_rounded_to_its_sigma() {
        for (value, sigma, text) in [
            (12.3456, 0.04, "12.35 ± 0.04"),
            (12.3456, 0.0123, "12.346 ± 0.012"),
            (0.080_001_23, 0.000_009_6, "0.080001 ± 0.000010"),
            (14_723.4, 441.0, "14700 ± 400"),
            (-0.004, 0.3, "0.0 ± 0.3"),
            (41.0, 0.0, "41"),
        ] {
            assert_eq!(to_sigma(value, Some(sigma)).join(" ± ").trim_end_matches(" ± "), text);
        }
    }
}
