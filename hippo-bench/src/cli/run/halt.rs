//! Ends a run early: at Ctrl-C, or when its time runs out before the first round.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

use hippo_core::Status;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::cli::console::{self, Console};
use crate::experiment::phase::Board;
use crate::store::FORMAT_VERSION;

/// The set-up may overrun the time limit by this much, and still give a result for round 0.
const GRACE: Duration = Duration::from_secs(2);

/// A flag that Ctrl-C or a request to terminate sets. A second Ctrl-C ends the process at once.
pub(super) fn catch_interrupts() -> Arc<AtomicBool> {
    let is_interrupted = Arc::new(AtomicBool::new(false));
    // If a handler is refused, its signal ends the process as it would any other.
    let _ = flag::register_conditional_default(SIGINT, is_interrupted.clone());
    for signal in [SIGINT, SIGTERM] {
        let _ = flag::register(signal, is_interrupted.clone());
    }
    is_interrupted
}

/// Ends the process with status 1 if it is still alive well after the time limit. The set-up cannot
/// be stopped part-way, and has nothing to save.
pub(super) struct SetUpLimit {
    _disarms_when_dropped: Sender<()>,
}

impl SetUpLimit {
    pub fn arm(limit: Duration, prints_json: bool) -> Self {
        let (sender, receiver) = mpsc::channel();
        let board = Board::of_this_thread();
        let _ = thread::Builder::new().spawn(move || {
            if receiver.recv_timeout(limit.saturating_add(GRACE)) == Err(RecvTimeoutError::Timeout)
            {
                let doing = board.phase().as_ref().map_or("setting up", |phase| phase.name);
                give_up(doing, prints_json);
            }
        });
        Self { _disarms_when_dropped: sender }
    }
}

fn give_up(doing: &str, prints_json: bool) -> ! {
    let advice =
        format!("the time ran out while {doing}, before the first round; raise --time-limit");
    let mut console = Console::default();
    if prints_json {
        console.json(&serde_json::json!({
            "format_version": FORMAT_VERSION,
            "status": Status::TimeLimit,
            "rounds": 0,
            "advice": advice,
        }));
    } else {
        console.line(format_args!("{} after 0 rounds", Status::TimeLimit));
    }
    console::tell("advice", advice);
    std::process::exit(1)
}
