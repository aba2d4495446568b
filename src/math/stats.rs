//! Order statistics, peaks, and arithmetic that vectorises.

/// Keeps a divisor, a root or a logarithm from zero, among quantities that are of the order of 1.
pub(crate) const TINY: f64 = 1e-9;
/// Half of a normal variable's values lie within this many standard deviations.
pub(crate) const NORMAL_QUARTILE: f64 = 0.6745;
/// The width of a two-sigma interval, in standard deviations.
pub(crate) const TWO_SIGMA_SPAN: f64 = 4.0;
/// Noise seldom reaches this many standard deviations.
pub(crate) const CLEAR_SIGMAS: f64 = 3.0;
/// Frames enough for any mean or median to be good to 2 %. More only take time.
pub(crate) const MOST_FRAMES: usize = 4000;

/// The standard sort is compiled anew for every closure, and this one once.
pub(crate) trait SortByNumber<T> {
    /// Ascending, and stable.
    fn sort_by_number(&mut self, number: impl FnMut(&T) -> f64);
}

impl<T> SortByNumber<T> for [T] {
    fn sort_by_number(&mut self, number: impl FnMut(&T) -> f64) {
        sort(self.iter().map(number).zip(0..).collect(), &mut |a, b| self.swap(a, b));
    }
}

/// `order` holds each item's number and place.
fn sort(mut order: Vec<(f64, usize)>, swap: &mut dyn FnMut(usize, usize)) {
    order.sort_by(|a, b| a.0.total_cmp(&b.0));
    for place in 0..order.len() {
        // An item that lay before this place has been swapped away, to where its replacement came from.
        while order[place].1 < place {
            order[place].1 = order[order[place].1].1;
        }
        swap(place, order[place].1);
    }
}

/// Each of `items` once, by ascending `number`.
pub(crate) fn distinct<T: Copy + PartialEq>(
    items: impl IntoIterator<Item = T>,
    number: fn(T) -> f64,
) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort_by_number(|item| number(*item));
    items.dedup();
    items
}

/// The value below which `share` of `values` lie. Reorders them; NaN if there are none.
pub(crate) fn quantile(values: &mut [f32], share: f64) -> f32 {
    if values.is_empty() {
        return f32::NAN;
    }
    let index = ((values.len() - 1) as f64 * share).round() as usize;
    *values.select_nth_unstable_by(index, f32::total_cmp).1
}

pub(crate) fn median(values: impl IntoIterator<Item = f32>) -> f32 {
    quantile(&mut Vec::from_iter(values), 0.5)
}

/// As [`quantile`], of the finite `values` in double precision, and rounding the rank down.
pub(crate) fn finite_quantile(values: impl IntoIterator<Item = f64>, share: f64) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().filter(|value| value.is_finite()).collect();
    let rank = (values.len().checked_sub(1)? as f64 * share) as usize;
    Some(*values.select_nth_unstable_by(rank, f64::total_cmp).1)
}

pub(crate) fn finite_median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    finite_quantile(values, 0.5)
}

/// The least and the greatest of `values`, passing over NaN; not finite if there are none.
pub(crate) fn extremes(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let none = [f64::INFINITY, f64::NEG_INFINITY];
    values.into_iter().fold(none, |[low, high], value| [low.min(value), high.max(value)])
}

/// The greatest of `values` and zero, passing over NaN.
pub(crate) fn largest<T: Default + PartialOrd>(values: impl IntoIterator<Item = T>) -> T {
    values.into_iter().fold(T::default(), |most, value| if value > most { value } else { most })
}

/// The index of the first of the largest values, passing over NaN; 0 if there are none.
pub(crate) fn arg_max(values: impl IntoIterator<Item: PartialOrd>) -> usize {
    let numbers = values.into_iter().enumerate().filter(|(_, value)| value.partial_cmp(value).is_some());
    numbers.reduce(|best, other| if other.1 > best.1 { other } else { best }).unzip().0.unwrap_or(0)
}

/// Where the parabola through three evenly spaced values peaks, in steps from the middle one.
pub(crate) fn peak_shift(before: f64, at: f64, after: f64) -> f64 {
    let bend = before - 2.0 * at + after;
    if bend < 0.0 { (0.5 * (before - after) / bend).clamp(-1.0, 1.0) } else { 0.0 }
}

/// The standard deviation of values about zero that are mostly normal, from their median size.
pub(crate) fn robust_sigma(values: impl IntoIterator<Item = f32>) -> f32 {
    median(values.into_iter().map(f32::abs)) / NORMAL_QUARTILE as f32
}

/// For each step and state, the score of the best walk that arrives there. It earns `gains` as it goes, and pays
/// `cost` for each state by which it moves.
pub(crate) fn best_walks<'a>(gains: impl Iterator<Item = &'a Vec<f32>>, cost: f32) -> Vec<Vec<f32>> {
    let mut scores: Vec<Vec<f32>> = Vec::new();
    for gains in gains {
        let mut next = scores.last().cloned().unwrap_or_else(|| vec![0.0; gains.len()]);
        let mut best = f32::MIN;
        let mut carry = |score: &mut f32| {
            best = score.max(best - cost);
            *score = best;
        };
        next.iter_mut().for_each(&mut carry);
        next.iter_mut().rev().for_each(carry);
        next.iter_mut().zip(gains).for_each(|(score, gain)| *score += gain);
        scores.push(next);
    }
    scores
}

/// The distance to the nearest whole number, from −½ to ½.
#[inline(always)]
pub(crate) fn wrap(cycles: f64) -> f64 {
    /// Adding and subtracting this rounds on every instruction set, with no library call.
    const ROUNDER: f64 = 1.5 / f64::EPSILON;
    cycles - ((cycles + ROUNDER) - ROUNDER)
}

/// The nearest whole number to a value under a million or so, in a form that loops can vectorise.
#[inline(always)]
pub(crate) fn whole(value: f32) -> i32 {
    const ROUNDER: f32 = 1.5 / f32::EPSILON;
    ((value + ROUNDER).to_bits() as i32).wrapping_sub(ROUNDER.to_bits() as i32)
}

/// At most `most` of the indices below `count`, evenly spread but in uneven steps, so that they
/// cannot lock on a period.
pub(crate) fn spread_indices(count: usize, most: usize) -> Vec<usize> {
    const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;
    let most = most.min(count);
    let start = |step: usize| step * count / most;
    let jitter = |step: usize| (step as f64 * GOLDEN_RATIO).fract() * (start(step + 1) - start(step)) as f64;
    (0..most).map(|step| start(step) + jitter(step) as usize).collect()
}

/// At most `most` of `items`, as [`spread_indices`] picks them.
pub(crate) fn thinned<T: Copy>(items: &[T], most: usize) -> Vec<T> {
    spread_indices(items.len(), most).into_iter().map(|index| items[index]).collect()
}

/// The natural logarithm of a positive number to about 1e-6, in a form that loops can vectorise.
#[inline(always)]
pub(crate) fn fast_ln(value: f32) -> f32 {
    const ROOT_HALF_BITS: i32 = std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32;
    const MANTISSA_BITS: u32 = f32::MANTISSA_DIGITS - 1;
    let bits = value.to_bits() as i32;
    let exponent = bits.wrapping_sub(ROOT_HALF_BITS) >> MANTISSA_BITS;
    let mantissa = f32::from_bits(bits.wrapping_sub(exponent << MANTISSA_BITS) as u32);
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let square = ratio * ratio;
    exponent as f32 * std::f32::consts::LN_2 + ratio * (2.0 + square * (0.666_56 + square * 0.412))
}

/// A dot product with partial sums that vectorise, in an order that no thread count changes.
#[inline(always)]
pub(crate) fn dot(left: &[f32], right: &[f32]) -> f32 {
    const LANES: usize = 16;
    let (left_lanes, left_rest) = left.as_chunks::<LANES>();
    let (right_lanes, right_rest) = right.as_chunks::<LANES>();
    let mut sums = [0.0_f32; LANES];
    for (left, right) in left_lanes.iter().zip(right_lanes) {
        for lane in 0..LANES {
            sums[lane] += left[lane] * right[lane];
        }
    }
    for halvings in 1..=LANES.ilog2() {
        for lane in 0..LANES >> halvings {
            sums[lane] += sums[lane + (LANES >> halvings)];
        }
    }
    sums[0] + left_rest.iter().zip(right_rest).map(|(left, right)| left * right).sum::<f32>()
}

/// A dot product in double precision, summed in order and as far as the shorter goes.
#[inline(always)]
pub(crate) fn sum_of_products(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}

/// Those of a period's `rows` that lie within `reach` rows of a phase, each with its nearness, from 1 down to 0.
#[inline(always)]
pub(crate) fn rows_near(phase: f64, rows: usize, reach: f64) -> impl Iterator<Item = (usize, f32)> {
    let position = (wrap(phase) + 2.0) * rows as f64;
    ((position - reach) as usize + 1..(position + reach) as usize + 1)
        .map(move |row| (row % rows, (1.0 - (row as f64 - position).abs() / reach) as f32))
}

/// A missing value counts as zero.
pub(crate) fn known(value: f32) -> f32 {
    if value.is_finite() { value } else { 0.0 }
}

/// NaN if there are no values.
pub(crate) fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    weighted_mean(values.into_iter().map(|value| (value, 1.0)))
}

/// Of values, each with its weight.
pub(crate) fn weighted_mean(values: impl IntoIterator<Item = (f64, f64)>) -> f64 {
    let (sum, total) = values
        .into_iter()
        .fold((0.0, 0.0), |(sum, total), (value, weight)| (sum + weight * value, total + weight));
    sum / total
}

/// The unbroken runs of places at which `flags` are set.
pub(crate) fn runs_of(flags: impl IntoIterator<Item = bool>) -> Vec<std::ops::Range<usize>> {
    let set: Vec<usize> =
        flags.into_iter().zip(0..).filter_map(|(flag, place)| flag.then_some(place)).collect();
    set.chunk_by(|a, b| a + 1 == *b).map(|run| run[0]..run[0] + run.len()).collect()
}

/// The level, over its mean, that a mean of so many looks at noise exceeds as rarely as a normal variable does `sigmas`.
/// The cube root of such a mean is nearly normal (Wilson and Hilferty, 1931).
pub(crate) fn noise_quantile(looks: f32, sigmas: f32) -> f32 {
    let variance = 1.0 / (9.0 * looks.max(1.0));
    (1.0 - variance + sigmas * variance.sqrt()).powi(3)
}

/// A tenth of a normal variable lies under this.
pub(crate) const LOWEST_TENTH_SIGMAS: f32 = -1.28;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fast_ln_matches_the_library_over_forty_decades() {
        for step in -2000..2000 {
            let value = 10_f64.powf(f64::from(step) / 100.0) as f32;
            assert!((f64::from(fast_ln(value)) - f64::from(value).ln()).abs() < 1e-5, "{value}");
        }
    }

    #[test]
    fn spread_indices_ascend_and_reach_every_phase_of_the_stride() {
        let indices = spread_indices(1000, 100);
        assert!(indices.windows(2).all(|pair| pair[0] < pair[1]) && indices[99] < 1000);
        assert!((0..10).all(|phase| indices.iter().any(|index| index % 10 == phase)));
    }

    #[test]
    fn numbers_sort_as_the_standard_library_does() {
        for count in 0..200_u32 {
            let mut own: Vec<(u32, u32)> =
                (0..count).map(|place| ((place * place + 7 * count) % 23, place)).collect();
            let mut standard = own.clone();
            own.sort_by_number(|item| item.0.into());
            standard.sort_by_key(|item| item.0);
            assert_eq!(own, standard);
        }
    }
}
