//! Numbers for people: rounded to what is known of them.

/// Digits beyond these are noise in an f64.
const MOST_DECIMALS: i32 = 15;

/// `value` down to the digit of 10^-`decimals`, which may be left of the point.
pub(crate) fn rounded(value: f64, decimals: i32) -> String {
    let decimals = decimals.clamp(-MOST_DECIMALS, MOST_DECIMALS);
    let unit = 10_f64.powi(-decimals.min(0));
    let value = if decimals < 0 { (value / unit).round() * unit } else { value };
    let text = format!("{value:.*}", decimals.max(0) as usize);
    match text.strip_prefix('-') {
        Some(digits) if digits.chars().all(|digit| "0.".contains(digit)) => digits.into(),
        _ => text,
    }
}

/// At most `digits` significant digits after those left of the point, without trailing zeros.
pub(crate) fn significant(value: f64, digits: i32) -> String {
    if !value.is_normal() {
        return rounded(value, 0);
    }
    let text = rounded(value, (digits - 1 - value.abs().log10().floor() as i32).max(0));
    if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').into() } else { text }
}

/// Rounds down to `digits` significant digits, so that a lower bound stays one.
pub(crate) fn floored(value: f64, digits: i32) -> f64 {
    if !value.is_normal() {
        return value;
    }
    let unit = 10_f64.powi(value.abs().log10().floor() as i32 + 1 - digits);
    // The slack keeps 0.3 from becoming 0.299.
    (value / unit + 1e-9).floor() * unit
}

/// The decimals that show an uncertainty with one digit, or two if the first is 1 or 2. `None` if
/// it is not a usable uncertainty.
pub(crate) fn decimals_for(sigma: f64) -> Option<i32> {
    (sigma.is_normal() && sigma > 0.0).then(|| -((sigma / 2.95).log10().floor() as i32))
}

/// "12.35 ± 0.04", or the value alone if it has no uncertainty.
pub(crate) fn with_sigma(value: f64, sigma: Option<f64>) -> String {
    match sigma.and_then(|sigma| Some((sigma, decimals_for(sigma)?))) {
        Some((sigma, decimals)) => format!("{} ± {}", rounded(value, decimals), rounded(sigma, decimals)),
        None => significant(value, 6),
    }
}

/// A share as a percentage. A share short of 1 never reads as 100.
pub(crate) fn percent(share: f64) -> String {
    let percent = if share < 1.0 { (100.0 * share).min(99.9) } else { 100.0 * share };
    rounded(percent, i32::from(percent > 99.0)) + "\u{a0}%"
}

/// ISO 8601 to the second; empty beyond the year 9999.
pub(crate) fn utc(unix_s: f64) -> String {
    jiff::Timestamp::from_second(unix_s.round() as i64).map_or(String::new(), |moment| moment.to_string())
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
            assert_eq!(with_sigma(value, Some(sigma)), text);
        }
    }

    #[test]
    fn times_are_written_in_utc() {
        assert_eq!([0.0, 1_709_251_199.0].map(utc), ["1970-01-01T00:00:00Z", "2024-02-29T23:59:59Z"]);
    }

    #[test]
    fn significant_digits_keep_whole_numbers_whole() {
        let texts = [48_000.0, 0.099_930_8, -2.5, 0.0].map(|value| significant(value, 3));
        assert_eq!(texts, ["48000", "0.0999", "-2.5", "0"]);
    }
}
