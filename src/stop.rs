//! Ends a long computation from another thread.
//!
//! The work runs on threads that know its flag, and its loops call [`check`]. That unwinds to [`Stop::run`], so no
//! estimator needs to pass an error up for it.

use std::cell::OnceCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::Error;

thread_local! {
    static OWN: OnceCell<Stop> = const { OnceCell::new() };
}

/// Lets one thread end what another is fitting, loading or simulating. Its clones are the same switch.
#[derive(Clone, Debug, Default)]
pub struct Stop {
    is_requested: Arc<AtomicBool>,
}

/// What unwinds.
struct Requested;

impl Stop {
    /// Makes [`Self::run`] return [`Error::Stopped`] soon. The program must be built to unwind on a panic.
    pub fn request(&self) {
        self.is_requested.store(true, Ordering::Relaxed);
    }

    /// Does `work` on threads of its own. None outlives it for long, so the process may fork afterwards.
    ///
    /// # Errors
    /// That of `work`, or [`Error::Stopped`].
    pub fn run<T: Send>(&self, work: impl FnOnce() -> Result<T, Error> + Send) -> Result<T, Error> {
        let own = self.clone();
        let threads = rayon::ThreadPoolBuilder::new()
            .start_handler(move |_| OWN.with(|slot| drop(slot.set(own.clone()))))
            .build()
            .map_err(|fault| {
                Error::data(format!("no thread can be started: {fault}"), "Set RAYON_NUM_THREADS lower")
            })?;
        match catch_unwind(AssertUnwindSafe(|| threads.install(work))) {
            Ok(outcome) => outcome,
            Err(cause) if cause.is::<Requested>() => Err(Error::Stopped),
            Err(cause) => resume_unwind(cause),
        }
    }
}

/// Ends the work if that was requested. Outside [`Stop::run`] it does nothing.
pub(crate) fn check() {
    if OWN.with(|own| own.get().is_some_and(|stop| stop.is_requested.load(Ordering::Relaxed))) {
        resume_unwind(Box::new(Requested));
    }
}

#[cfg(test)]
mod tests {
    use rayon::prelude::*;

    use super::*;

    #[test]
    fn a_request_ends_every_thread_of_its_own_work_and_no_other() {
        let stop = Stop::default();
        let endless = || {
            let work = |_| (0..u64::MAX).for_each(|step| if step == 1000 { stop.request() } else { check() });
            (0..4).into_par_iter().for_each(work);
            Ok(())
        };
        assert!(matches!(stop.run(endless), Err(Error::Stopped)));
        let other = || {
            check();
            Ok(7)
        };
        assert_eq!(Stop::default().run(other).unwrap(), 7);
    }
}
