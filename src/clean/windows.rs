//! Cuts a recording into windows of time, and finds the rotors of each.

use super::rotors::{self, Rotor};
use crate::config::Config;
use crate::error::Error;
use crate::io::Source;
use crate::threads::OnThreads;

/// A window is about this long, unless one range cell would then hold more values than these.
const WINDOW_S: f64 = 600.0;
const WINDOW_VALUES: f64 = 4e6;

/// The settings that select each window, and its rotors. `config` gains the burst that serves them all. Fails unless some
/// rotor is sure.
pub(super) fn find(
    source: &Source,
    config: &mut Config,
    [from_s, to_s]: [f64; 2],
    [cells, values_per_cell]: [usize; 2],
    warnings: &mut Vec<String>,
) -> Result<Vec<(Config, Vec<Rotor>)>, Error> {
    let count = ((to_s - from_s) / WINDOW_S).round().max(values_per_cell as f64 / WINDOW_VALUES).ceil().max(1.0)
        as usize;
    let edge_s = |edge: usize| from_s + (to_s - from_s) * edge as f64 / count as f64;
    let (mut windows, mut refusal) = (Vec::<(Config, Vec<Rotor>)>::new(), None);
    // One fit leaves a core idle for much of its time. A farm does not, and takes more memory.
    for some in Vec::from_iter(0..count).chunks(if cells == 1 { 2 } else { 1 }) {
        let searched = some.par_map(|&window| {
            let (mut part, mut notes) = (config.clone(), Vec::new());
            part.read.from_s = (window > 0).then(|| edge_s(window)).or(config.read.from_s);
            part.read.to_s = (window + 1 < count).then(|| edge_s(window + 1)).or(config.read.to_s);
            (window, rotors::find(source, &part, cells, &mut notes), part, notes)
        });
        for (window, found, part, mut notes) in searched {
            let found = match found {
                Err(error @ (Error::NoRotor { .. } | Error::File { .. })) => {
                    let why = if let Error::File { cause, .. } = &error { cause } else { "no rotor shows" };
                    notes.push(format!("{why}, and nothing is changed"));
                    refusal.get_or_insert(error);
                    Vec::new()
                }
                found => found?,
            };
            let mut sure = Vec::new();
            for rotor in found {
                match rotor {
                    Ok(rotor) => sure.push(rotor),
                    Err(doubt) => {
                        notes.push(format!("a rotor is left in. {doubt}"));
                        let cause = "the rotor's period or track is in doubt, so nothing was written";
                        refusal = Some(Error::file(source.name(), cause, doubt));
                    }
                }
            }
            warnings.extend(
                notes
                    .iter()
                    .map(|note| format!("From {:.0} to {:.0} s, {note}.", edge_s(window), edge_s(window + 1))),
            );
            // Choosing it again would be half of a later fit's work.
            config.radar.burst = config.radar.burst.or(sure.iter().map(|rotor| rotor.burst).min());
            windows.push((part, sure));
        }
    }
    refusal.filter(|_| windows.iter().all(|(_, rotors)| rotors.is_empty())).map_or(Ok(windows), Err)
}
