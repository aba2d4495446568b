//! Reads the maximum Doppler from its posterior: the value, the interval, the lower bound and the alternatives.

use crate::estimate::period::comb::Edge;
use crate::fit::decision::RULED_OUT;
use crate::fit::decision::curve::Curve;
use crate::result::Parameter;

/// The probability beyond two sigmas on one side.
const TAIL: f64 = 0.023;
/// Tips within these ratios of each other are the same one, read more or less well.
const SAME_TIP: [f64; 2] = [0.9, 1.15];
/// The likeliest tip is given from the first of these probabilities on, which the prior alone does not reach. It is
/// trusted from the second.
const USABLE: f64 = 0.45;
const CONFIRMED: f64 = 0.85;
const MOST_ALTERNATIVES: usize = 6;

/// What the recording shows of the maximum Doppler.
#[derive(Clone, Debug)]
pub(crate) struct Tip {
    pub(crate) doppler_hz: Parameter,
    /// It has a value, but others are not ruled out.
    pub(crate) is_unconfirmed: bool,
    pub(crate) is_aliased: bool,
}

impl Tip {
    pub(super) fn from_posterior(curve: &Curve, nyquist_hz: f64) -> Self {
        let (mut rest, mut tips) = (curve.clone(), Vec::new());
        while tips.len() <= MOST_ALTERNATIVES && (tips.is_empty() || rest.sum() > RULED_OUT) {
            let hz = rest.densest_hz();
            let near = SAME_TIP.map(|ratio| ratio * hz);
            tips.push((hz, rest.share_within(near) * rest.sum()));
            rest = rest.map(|other, own| own * f64::from(!(near[0]..=near[1]).contains(&other)));
        }
        let (value_hz, probability) = tips[0];
        let [low, high] = [TAIL, 1.0 - TAIL].map(|share| curve.quantile_hz(share));
        let interval = [low.min(value_hz), high.max(value_hz)];
        // A stretch that is no peak is covered by the interval or the bound.
        let open = |from: usize| {
            tips[from..]
                .iter()
                .filter(|tip| {
                    tip.1 > RULED_OUT
                        && SAME_TIP.iter().all(|ratio| curve.at(tip.0) > 2.0 * curve.at(ratio * tip.0))
                })
                .map(|tip| tip.0)
                .collect()
        };
        let is_aliased = curve.quantile_hz(0.5) > nyquist_hz;
        let mut doppler_hz = if probability > USABLE {
            Parameter { alternatives: open(1), ..Parameter::within(value_hz, interval) }
        } else {
            Parameter { alternatives: open(0), ..lower_bound(curve.open_hz()[0], is_aliased) }
        };
        doppler_hz.alternatives.sort_by(f64::total_cmp);
        let is_unconfirmed = doppler_hz.value.is_some() && probability < CONFIRMED;
        Self { doppler_hz, is_unconfirmed, is_aliased }
    }

    /// Of a comb's last line, or of wires that reproduce the recording.
    pub(super) fn from_edge(Edge { doppler_hz, sigma_hz, is_aliased }: Edge) -> Self {
        let doppler_hz = sigma_hz
            .map_or(lower_bound(doppler_hz, is_aliased), |sigma_hz| Parameter::fitted(doppler_hz, sigma_hz));
        Self { doppler_hz, is_unconfirmed: false, is_aliased }
    }
}

fn lower_bound(at_least_hz: f64, is_aliased: bool) -> Parameter {
    let reason = if is_aliased {
        "the flash fills the band, and no wrapped tip trace shows"
    } else {
        "the flash shows no clear edge: it fades into the noise, leaves the band or spans too few cells"
    };
    Parameter { at_least: Some(at_least_hz).filter(|hz| *hz > 0.0), ..Parameter::undetermined(reason) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(tips: &[(f64, f64)]) -> Tip {
        let bell = |hz: f64| {
            tips.iter().map(|(tip_hz, share)| share * (-((hz / tip_hz).ln() / 0.01).powi(2) / 2.0).exp()).sum()
        };
        Tip::from_posterior(&Curve::ones([10.0, 4000.0]).map(|hz, _| bell(hz)).normalised(), 500.0)
    }

    #[test]
    fn one_peak_gives_its_value_and_two_sigmas() {
        let Tip { doppler_hz, is_unconfirmed, is_aliased } = read(&[(300.0, 1.0)]);
        let [low, high] = doppler_hz.interval.unwrap();
        assert!(
            (doppler_hz.value.unwrap() - 300.0).abs() < 0.3
                && (low - 294.1).abs() < 0.3
                && (high - 306.1).abs() < 0.3
        );
        assert!(!is_unconfirmed && !is_aliased && doppler_hz.alternatives.is_empty());
    }

    #[test]
    fn a_second_peak_is_listed_and_several_leave_a_lower_bound() {
        let two = read(&[(700.0, 0.7), (1700.0, 0.3)]);
        assert!(two.is_unconfirmed && two.is_aliased && (two.doppler_hz.alternatives[0] - 1700.0).abs() < 2.0);
        let many = read(&[(700.0, 0.25), (1200.0, 0.25), (1700.0, 0.25), (2700.0, 0.25)]).doppler_hz;
        assert!(
            many.value.is_none()
                && many.alternatives.len() == 4
                && (680.0..700.0).contains(&many.at_least.unwrap())
        );
    }
}
