//! The winning hypothesis and its rivals, in words.

use minijinja::{Value, context};

use crate::math::number::{rounded, significant};
use crate::result::{FitResult, Hypothesis};

pub(super) fn rows(result: &FitResult) -> Vec<Value> {
    // The winner's tip is then only the best of the places that were tried.
    let doubt = if result.parameters.max_doppler_hz.value.is_none() { " (undetermined)" } else { "" };
    let row = |(index, hypothesis): (usize, &Hypothesis)| {
        context! {
            place => ["Reported", "Next best"].get(index).unwrap_or(&""),
            period_s => significant(hypothesis.pattern_period_s, 4),
            blades => hypothesis.blades,
            offset_hz => rounded(hypothesis.doppler_offset_hz, 1),
            max_doppler_hz => significant(hypothesis.max_doppler_hz, 4) + if index == 0 { doubt } else { "" },
            alias_order => hypothesis.alias_order,
            margin => if index == 0 { String::new() } else { margin(hypothesis) },
        }
    };
    result.hypotheses.iter().enumerate().map(row).collect()
}

/// The first thing in which the runner-up differs from the winner, and its margin.
pub(super) fn runner_up(result: &FitResult) -> Option<String> {
    let [winner, second, ..] = &result.hypotheses[..] else { return None };
    let hub_hz = (second.doppler_offset_hz - winner.doppler_offset_hz).abs();
    let difference = if second.pattern_period_s != winner.pattern_period_s {
        format!("a period of {} s", significant(second.pattern_period_s, 4))
    } else if second.blades != winner.blades {
        format!("{} blade{}", second.blades, if second.blades == 1 { "" } else { "s" })
    } else if result.radar.is_some_and(|radar| hub_hz > radar.cell_hz()) {
        format!("its hub at {} Hz", rounded(second.doppler_offset_hz, 1))
    } else {
        format!("a maximum Doppler of {} Hz", significant(second.max_doppler_hz, 4))
    };
    Some(format!("a rotor with {difference}, which is {}", margin(second)))
}

/// The odds against the winner, in words.
fn margin(rival: &Hypothesis) -> String {
    /// Longer odds than these are the model's, and not the world's.
    const LONGEST: f64 = 1000.0;
    let odds = rival.ln_odds.abs().exp();
    let times = if odds > LONGEST { format!("over {LONGEST}") } else { significant(odds, 2) };
    // A rival is ahead only where the settings hold the winner's blade count.
    format!("{times} times {} likely", if rival.ln_odds > 0.0 { "more" } else { "less" })
}
