//! Abandons long work from another thread, as an interpreter must at Ctrl-C.
//!
//! The work has no result to return then, so it unwinds. Nothing happens on a thread that obeys no [`Cancellation`].

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// A request to stop, which its clones share.
#[derive(Debug, Clone, Default)]
pub struct Cancellation(Arc<AtomicBool>);

/// What cancelled work unwinds with.
#[derive(Debug)]
pub struct Cancelled;

thread_local! {
    static OBEYED: RefCell<Option<Cancellation>> = const { RefCell::new(None) };
}

impl Cancellation {
    /// The one that this thread obeys, for the threads that it starts.
    pub fn of_this_thread() -> Option<Self> {
        OBEYED.with_borrow(Clone::clone)
    }

    /// Makes this thread's work stop once that is requested.
    pub fn obey(&self) {
        OBEYED.set(Some(self.clone()));
    }

    /// Asks the threads that obey it to stop.
    pub fn request(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// Long loops call this.
pub fn stop_if_cancelled() {
    if OBEYED.with_borrow(|obeyed| obeyed.as_ref().is_some_and(|it| it.0.load(Ordering::Relaxed))) {
        std::panic::resume_unwind(Box::new(Cancelled));
    }
}

/// Runs a user's code on a problem that it was not written for. If that unwinds for any reason but a cancellation, it gives the cause.
pub fn attempt<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).map_err(|payload| {
        if payload.is::<Cancelled>() {
            std::panic::resume_unwind(payload);
        }
        payload
            .downcast_ref::<Box<dyn std::error::Error + Send>>()
            .map_or("it panicked".into(), ToString::to_string)
    })
}
