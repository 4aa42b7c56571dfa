//! The threads of a call. They wait for the next, since starting them takes as long as a tenth of a small run.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{mem, process};

use hippo_core::unstable::Cancellation;
use pyo3::Python;
use rayon::ThreadPool;

use crate::error::{Error, Result};
use crate::experiment::threads;

/// As a main thread has, since a user's code runs on it.
const STACK_BYTES: usize = 8 << 20;

pub(super) struct Pool {
    pub threads: ThreadPool,
    pub cancellation: Cancellation,
    wanted: Option<usize>,
    process: u32,
}

/// Python forks only under its own lock, so it never does while this one is held.
fn idle(_: Python<'_>) -> MutexGuard<'static, Option<Pool>> {
    static IDLE: Mutex<Option<Pool>> = Mutex::new(None);
    IDLE.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Pool {
    /// A pool that no other call is using.
    pub fn take(py: Python<'_>, wanted: Option<usize>) -> Result<Self> {
        let process = process::id();
        match idle(py).take() {
            // Its threads were left behind at a fork, so nothing of it may be touched.
            Some(pool) if pool.process != process => mem::forget(pool),
            Some(pool) if pool.wanted == wanted => return Ok(pool),
            _ => {}
        }
        let cancellation = Cancellation::default();
        let builder = threads::pool(threads::count(wanted), Some(cancellation.clone()));
        let threads = builder.stack_size(STACK_BYTES).build();
        let threads = threads.map_err(|cause| Error::setting("threads", cause))?;
        Ok(Self { threads, cancellation, wanted, process })
    }

    /// For a pool whose work has ended, and was not cancelled.
    pub fn give_back(self, py: Python<'_>) {
        *idle(py) = Some(self);
    }
}
