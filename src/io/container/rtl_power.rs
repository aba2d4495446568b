//! The sweeps of `rtl_power` and `hackrf_sweep`: date, time, lowest and highest frequency, step, samples, then levels in dB.

use std::collections::BTreeMap;

use crate::io::contents::{Array, Contents, Notes};
use crate::io::fault::{Outcome, refuse, rounded};
use crate::io::limits::{FRAME_CELLS, LOADED_CELLS, reserved};
use crate::io::timestamp::unix_s;

/// One tuning of one sweep.
struct Hop<'a> {
    unix_s: f64,
    span_hz: [f64; 2],
    bins: usize,
    levels: &'a str,
}

impl<'a> Hop<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        let [date, time, low, high, step, _samples, levels] =
            line.splitn(7, ',').map(str::trim).collect::<Vec<_>>()[..]
        else {
            return None;
        };
        let [low_hz, high_hz, step_hz] = [low, high, step].map(|field| field.parse().unwrap_or(f64::NAN));
        // The step is rounded, and rtl_power repeats its last level.
        let (stated, listed) = ((high_hz - low_hz) / step_hz, levels.split(',').count());
        let bins = if stated < listed as f64 - 0.5 { listed - 1 } else { listed };
        let is_sound =
            time.contains(':') && low_hz > 0.0 && bins > 0 && (bins as f64 / stated - 1.0).abs() < 0.1;
        is_sound.then_some(Self {
            unix_s: unix_s(&format!("{date} {time}"))?,
            span_hz: [low_hz, high_hz],
            bins,
            levels,
        })
    }
}

pub(super) fn is_marked(text: &str) -> bool {
    text.lines().next().and_then(Hop::parse).is_some()
}

pub(super) fn list(text: &str, notes: &mut Notes) -> Outcome<Contents> {
    let mut hops = Vec::new();
    for (index, line) in text.lines().enumerate().filter(|(_, line)| !line.trim().is_empty()) {
        let Some(hop) = Hop::parse(line) else {
            return refuse(
                format!("line {} is not a sweep like the first", index + 1),
                "Correct or remove that line",
            );
        };
        hops.push(hop);
    }
    // Each tuning's first column, by its lowest frequency, whose bits sort as it does.
    let tunings: BTreeMap<u64, &Hop> = hops.iter().map(|hop| (hop.span_hz[0].to_bits(), hop)).collect();
    let (mut columns, mut frequencies_hz) = (BTreeMap::new(), Vec::new());
    for (key, hop) in &tunings {
        let Hop { span_hz: [low_hz, high_hz], bins, .. } = **hop;
        columns.insert(*key, frequencies_hz.len()..frequencies_hz.len() + bins);
        frequencies_hz.extend((0..bins).map(|bin| low_hz + (high_hz - low_hz) * bin as f64 / bins as f64));
    }
    let width = FRAME_CELLS.check(frequencies_hz.len())?;
    let starts_sweep = |hop: &Hop| hop.span_hz[0] == hops[0].span_hz[0];
    let times_s: Vec<f64> = hops.iter().filter(|hop| starts_sweep(hop)).map(|hop| hop.unix_s).collect();
    let mut levels = reserved(LOADED_CELLS.check(times_s.len().saturating_mul(width))?)?;
    for hop in &hops {
        levels.resize(levels.len() + if starts_sweep(hop) { width } else { 0 }, f64::NAN);
        let row = levels.len() - width;
        let slots = levels[row..][columns[&hop.span_hz[0].to_bits()].clone()].iter_mut();
        slots
            .zip(hop.levels.split(','))
            .for_each(|(slot, level)| *slot = level.trim().parse().unwrap_or(f64::NAN));
    }

    let highest_hz = tunings.values().map(|hop| hop.span_hz[1]).fold(0.0, f64::max);
    let carrier_hz = frequencies_hz[0].midpoint(highest_hz);
    notes.assume(format!("zero Doppler is the middle of the sweep, {} Hz", rounded(carrier_hz)));
    notes.assume("the sweeps' clock is UTC; these programs write local time, unless they run with TZ=UTC");
    let mut contents = Contents::new("rtl_power sweeps");
    contents.set("", "carrier_hz", carrier_hz);
    let mut sweeps = Array::held("sweeps", &[times_s.len(), width], false, levels)?.with("units", "dB");
    sweeps.scales = vec![Some("time".into()), Some("doppler".into())];
    contents.add(sweeps)?;
    contents.add(Array::vector("time", times_s)?.with("units", "s since 1970-01-01"))?;
    contents.add(
        Array::vector("doppler", frequencies_hz.iter().map(|hz| hz - carrier_hz).collect())?
            .with("units", "Hz"),
    )?;
    Ok(contents)
}
