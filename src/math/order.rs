//! Sorting by a number. The standard sort is compiled anew for every closure; this one once.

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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_sorts_as_the_standard_library_does() {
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
