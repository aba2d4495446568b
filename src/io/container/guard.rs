//! Turns a panic inside another crate's decoder into a refusal.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};

use crate::io::fault::{Outcome, refuse_damaged};

thread_local! {
    static GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread will become a refusal, so that a program's panic hook can keep quiet about it.
pub(crate) fn is_decoding() -> bool {
    GUARDED.get()
}

pub(in crate::io) fn guarded<T>(decode: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    let was_guarded = GUARDED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(decode));
    GUARDED.set(was_guarded);
    outcome.unwrap_or_else(|_| refuse_damaged("its structure cannot be decoded"))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_panic_becomes_a_refusal() {
        let fault = super::guarded::<()>(|| panic!("a decoder's bug")).unwrap_err();
        assert!(fault.at("a.h5".as_ref()).to_string().contains("damaged"));
    }
}
