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
    fn times_are_written_in_utc() {
        assert_eq!([0.0, 1_709_251_199.0].map(utc), ["1970-01-01T00:00:00Z", "2024-02-29T23:59:59Z"]);
    }

    #[test]
    fn significant_digits_keep_whole_numbers_whole() {
        let texts = [48_000.0, 0.099_930_8, -2.5, 0.0].map(|value| significant(value, 3));
        assert_eq!(texts, ["48000", "0.0999", "-2.5", "0"]);
    }
}
