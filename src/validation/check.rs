//! One comparison of a measured number with what it should be.

use crate::math::number::rounded;

#[derive(Clone, Copy, Debug)]
enum Rule {
    Within(f64),
    Exactly,
    AtMost,
    AtLeast,
}

#[derive(Clone, Debug)]
pub(super) struct Check {
    /// What is measured, with its unit.
    what: String,
    expected: f64,
    /// NaN if it could not be measured, which fails.
    found: f64,
    rule: Rule,
}

impl Check {
    pub(super) const HEADINGS: [&str; 5] = ["Check", "Expected", "Found", "Tolerance", "Result"];

    pub(super) fn near(what: &str, expected: f64, found: f64, tolerance: f64) -> Self {
        Self { what: what.into(), expected, found, rule: Rule::Within(tolerance) }
    }

    pub(super) fn count(what: &str, expected: usize, found: f64) -> Self {
        Self { what: what.into(), expected: expected as f64, found, rule: Rule::Exactly }
    }

    pub(super) fn at_most(what: &str, limit: f64, found: f64) -> Self {
        Self { what: what.into(), expected: limit, found, rule: Rule::AtMost }
    }

    pub(super) fn at_least(what: &str, limit: f64, found: f64) -> Self {
        Self { what: what.into(), expected: limit, found, rule: Rule::AtLeast }
    }

    pub(super) fn holds(&self) -> bool {
        match self.rule {
            Rule::Within(tolerance) => (self.found - self.expected).abs() <= tolerance,
            Rule::Exactly => self.found == self.expected,
            Rule::AtMost => self.found <= self.expected,
            Rule::AtLeast => self.found >= self.expected,
        }
    }

    /// The check under [`Self::HEADINGS`]. Its numbers stop short of the digits that differ between CPUs.
    pub(super) fn cells(&self) -> [String; 5] {
        // One digit beyond the first of the tolerance or the limit.
        let digit_after = |scale: f64| (1.0 - scale.abs().log10().floor()).clamp(1.0, 9.0) as i32;
        let (sign, decimals, tolerance) = match self.rule {
            Rule::Within(tolerance) => {
                let decimals = digit_after(tolerance);
                ("", decimals, format!("±{}", rounded(tolerance, decimals)))
            }
            Rule::Exactly => ("", 0, "exact".into()),
            Rule::AtMost => ("≤ ", digit_after(self.expected).min(2), "one-sided".into()),
            Rule::AtLeast => ("≥ ", digit_after(self.expected).min(2), "one-sided".into()),
        };
        let found = if self.found.is_nan() { "not found".into() } else { rounded(self.found, decimals) };
        let result = if self.holds() { "pass" } else { "FAIL" };
        [
            self.what.clone(),
            format!("{sign}{}", rounded(self.expected, decimals)),
            found,
            tolerance,
            result.into(),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_rule_fails_on_a_wrong_or_missing_number() {
        type Make = fn(f64) -> Check;
        let rules: [(Make, f64); 4] = [
            (|found| Check::near("", 3.0, found, 0.1), 3.11),
            (|found| Check::count("", 3, found), 4.0),
            (|found| Check::at_most("", 3.0, found), 3.01),
            (|found| Check::at_least("", 3.0, found), 2.99),
        ];
        for (make, wrong) in rules {
            assert_eq!(
                [3.0, wrong, f64::NAN].map(|found| make(found).cells()[4].clone()),
                ["pass", "FAIL", "FAIL"]
            );
        }
    }
}
