//! Spreads work over the processor's cores.
//!
//! rayon's own iterators are compiled anew for every closure, which came to a twelfth of this crate's code.
//! Here they are compiled once.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

pub(crate) trait OnThreads: IntoIterator<Item: Send> + Sized {
    /// What `work` makes of each item, in the items' order on any number of threads.
    fn par_map<T: Send>(self, work: impl Fn(Self::Item) -> T + Sync) -> Vec<T> {
        self.par_map_runs(1, work)
    }

    /// The same, where `work` makes any number of things of an item.
    fn par_flat_map<M: IntoIterator + Send>(self, work: impl Fn(Self::Item) -> M + Sync) -> Vec<M::Item> {
        let mut all = Vec::new();
        for made in self.par_map(work) {
            all.extend(made);
        }
        all
    }

    /// As [`Self::par_map`], for items so small that fewer than `least` are not worth handing to another thread.
    fn par_map_runs<T: Send>(self, least: usize, work: impl Fn(Self::Item) -> T + Sync) -> Vec<T> {
        let mut slots = Vec::new();
        for item in self {
            slots.push(Mutex::new((Some(item), None)));
        }
        for_each_index(slots.len(), least, &|index| {
            let mut slot = slots[index].lock().unwrap_or_else(PoisonError::into_inner);
            slot.1 = slot.0.take().map(&work);
        });
        let mut made = Vec::with_capacity(slots.len());
        for slot in &mut slots {
            if let Some(one) = slot.get_mut().unwrap_or_else(PoisonError::into_inner).1.take() {
                made.push(one);
            }
        }
        made
    }
}

impl<I: IntoIterator<Item: Send>> OnThreads for I {}

/// Does both, at once if a thread is free.
pub(crate) fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    let (mut first, mut second, mut one, mut other) = (Some(first), Some(second), None, None);
    both(&mut || one = first.take().map(|work| work()), &mut || other = second.take().map(|work| work()));
    one.zip(other).unwrap_or_else(|| unreachable!("both have run"))
}

#[inline(never)]
fn both(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
    rayon::join(first, second);
}

#[inline(never)]
fn for_each_index(count: usize, least: usize, work: &(dyn Fn(usize) + Sync)) {
    if count < 2 * least {
        return (0..count).for_each(work);
    }
    (0..count).into_par_iter().with_min_len(least).with_max_len(least).for_each(work);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_item_is_worked_on_once_and_keeps_its_place() {
        for (count, least) in [(0, 1), (1, 1), (1000, 1), (1000, 64), (100, 64)] {
            let mut visits = vec![0; count];
            let squares = visits.iter_mut().enumerate().par_map_runs(least, |(index, visits)| {
                *visits += 1;
                index * index
            });
            assert_eq!(squares, (0..count).map(|index| index * index).collect::<Vec<_>>());
            assert_eq!(visits, vec![1; count]);
        }
        assert_eq!(join(|| 1, || "two"), (1, "two"));
    }
}
