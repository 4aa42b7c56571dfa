//! What a command is doing, for a watcher on another thread to report.

use std::cell::RefCell;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use hippo_core::unstable::stop_if_cancelled;

/// A stretch of a command's work.
#[derive(Debug, Clone)]
pub(crate) struct Phase {
    /// What is being done, as in "reading the data".
    pub name: &'static str,
    /// How far it has come, if that is known.
    pub progress: Option<String>,
    pub began: Instant,
}

/// The current phase of one thread, if it has one to report.
#[derive(Debug, Clone, Default)]
pub(crate) struct Board(Arc<Mutex<Option<Phase>>>);

thread_local! {
    static WATCHED: RefCell<Option<Board>> = const { RefCell::new(None) };
}

impl Board {
    /// The board on which this thread's phases show from now on.
    pub fn of_this_thread() -> Self {
        WATCHED.with_borrow_mut(|watched| watched.get_or_insert_default().clone())
    }

    /// Shows this thread's phases on this board from now on.
    #[cfg(feature = "python")]
    pub fn watch_this_thread(&self) {
        WATCHED.set(Some(self.clone()));
    }

    pub fn phase(&self) -> MutexGuard<'_, Option<Phase>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Notes how far the current phase has come.
    pub fn report(&self, progress: String) {
        if let Some(phase) = self.phase().as_mut() {
            phase.progress = Some(progress);
        }
    }
}

/// Begins a phase, and so ends the last. It does nothing on a thread that nobody watches.
pub(crate) fn begin(name: &'static str) {
    stop_if_cancelled();
    show(Some(Phase { name, progress: None, began: Instant::now() }));
}

/// Ends the phase, for work that reports on itself.
pub(crate) fn end() {
    show(None);
}

/// Hides this thread's phases from now on.
#[cfg(feature = "mpi")]
pub(crate) fn stop_watching() {
    end();
    WATCHED.set(None);
}

fn show(phase: Option<Phase>) {
    WATCHED.with_borrow(|watched| {
        if let Some(board) = watched {
            *board.phase() = phase;
        }
    });
}
