//! The hub's range, from where the moving power lies.

use std::f64::consts::TAU;

use crate::io::Loaded;
use crate::math::number::significant;
use crate::math::stats::{mean, weighted_mean};
use crate::result::{FitResult, Parameter, Warning};
use crate::signal::Recording;

/// Cone and bending put a flashing blade about this far in front of the hub, or behind it.
const BLADE_OFF_HUB_M: f64 = 2.0;

/// A range that is known to within its cell.
pub(crate) fn in_cell(range_m: f64, cell_m: f64) -> Parameter {
    Parameter::fitted(range_m, (cell_m / 12_f64.sqrt()).hypot(BLADE_OFF_HUB_M))
}

/// A blade flashes where it is square to the line of sight, and so as far away as the hub.
pub(crate) fn of_hub(loaded: &Loaded) -> Option<Parameter> {
    let ranges_m = loaded.ranges_m.as_ref()?;
    let Recording::Pulses(pulses) = &loaded.recording else {
        return Some(in_cell(mean(ranges_m.iter().copied()), loaded.cell_m * ranges_m.len() as f64));
    };
    // Of the change from pulse to pulse, in which still echoes cancel.
    let (mut turn, mut powers) = (0.0, Vec::new());
    for cell in pulses.iq() {
        let changes = cell
            .windows(3)
            .map(|three| [three[1] - three[0], three[2] - three[1]])
            .filter(|[a, b]| (a + b).is_finite());
        powers.push(changes.fold(0.0, |sum, [before, now]| {
            turn += f64::from((now * before.conj()).arg() * now.norm_sqr());
            sum + f64::from(now.norm_sqr())
        }));
    }
    let shift_m = loaded.metres_a_hz * pulses.prf_hz * turn / TAU / powers.iter().sum::<f64>();
    let range_m = weighted_mean(ranges_m.iter().copied().cycle().zip(powers)) + shift_m;
    range_m.is_finite().then(|| in_cell(range_m, loaded.cell_m))
}

/// Widens the range, and says so, where the tip's Doppler moves its beat by more than a cell.
pub(crate) fn allow_for_doppler(result: &mut FitResult, metres_a_hz: f64, cell_m: f64) {
    let tip = &result.parameters.max_doppler_hz;
    let shift_m = metres_a_hz.abs() * tip.value.or(tip.at_least).unwrap_or(0.0);
    // Beyond half a cell the Doppler may alias, and its mean is then not known.
    if 2.0 * shift_m > cell_m {
        result.parameters.range_m =
            result.parameters.range_m.as_ref().map(|range| range.widened(shift_m / 2.0));
    }
    if shift_m > cell_m {
        let message = format!(
            "The tip's Doppler shifts its beat by {} range cells, so approaching and receding blades seem to lie at different \
             ranges. The range's error bar allows for it. Check that the cells under Assumed hold both, or give --range-cells.",
            significant(shift_m / cell_m, 2)
        );
        result.warnings.push(Warning::new("doppler_shifts_range", message));
    }
}
