//! Does a call's work on threads of its own, while the caller's thread shows progress and waits for Ctrl-C.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use hippo_core::unstable::{Cancelled, stop_if_cancelled};
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError};
use pyo3::prelude::*;

use super::pool::Pool;
use super::refusal;
use crate::error::Result;
use crate::experiment::phase::{Board, Phase};

pub(super) const GLANCE: Duration = Duration::from_millis(50);
/// Cancelled work gets this long to stop. After that it is left to do so in the background.
const GRACE: Duration = Duration::from_secs(1);

/// An exception as it unwinds. In this form the tracer can give it as a reason.
type Failure = Box<dyn std::error::Error + Send>;

/// Runs `job` without the interpreter's lock, and calls `show(phase, progress)` meanwhile.
pub(super) fn work<T: Send + 'static>(
    show: &Bound<'_, PyAny>,
    threads: Option<usize>,
    job: impl FnOnce() -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let py = show.py();
    let pool = Pool::take(py, threads).map_err(refusal)?;
    let board = Board::default();
    let watched = board.clone();
    let (sender, mut receiver) = mpsc::channel();
    pool.threads.spawn(move || {
        watched.watch_this_thread();
        let _ = sender.send(catch(job).and_then(|outcome| outcome.map_err(refusal)));
    });

    let look_up = || {
        py.check_signals()?;
        let phase = board.phase().clone();
        phase.map_or(Ok(()), |Phase { name, progress, .. }| show.call1((name, progress)).map(drop))
    };
    loop {
        if let Some(outcome) = wait(py, &mut receiver, GLANCE) {
            pool.give_back(py);
            return outcome;
        }
        if let Err(interrupt) = look_up() {
            pool.cancellation.request();
            wait(py, &mut receiver, GRACE);
            return Err(interrupt);
        }
    }
}

fn wait<T: Send>(py: Python<'_>, receiver: &mut Receiver<T>, longest: Duration) -> Option<T> {
    py.detach(move || receiver.recv_timeout(longest).ok())
}

/// Calls a user's code. The engine's traits have no way to fail, so an exception unwinds to [`catch`].
pub(super) fn call_python<T>(call: impl FnOnce(Python<'_>) -> PyResult<T>) -> T {
    stop_if_cancelled();
    Python::attach(call)
        .unwrap_or_else(|exception| resume_unwind(Box::new(Box::new(exception) as Failure)))
}

/// What `work` returns, or the exception that ended it.
pub(super) fn catch<T>(work: impl FnOnce() -> T) -> PyResult<T> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|payload| match payload.downcast::<Failure>() {
        Ok(failure) => failure.downcast().map_or_else(
            |other| PyRuntimeError::new_err(other.to_string()),
            |exception| *exception,
        ),
        Err(payload) if payload.is::<Cancelled>() => PyKeyboardInterrupt::new_err(()),
        Err(_) => PyRuntimeError::new_err(
            "hippo has a bug, and has described it on standard error; please report it",
        ),
    })
}
