//! Says on standard error what a slow command is doing, also when that is not a terminal.

use std::thread;
use std::time::{Duration, Instant};

use super::console;
use crate::experiment::phase::{Board, Phase};

/// A phase is reported once it has lasted this long, and again whenever its age has doubled.
const PATIENCE: Duration = Duration::from_secs(2);
/// Reports are never further apart than this.
const LONGEST_SILENCE: Duration = Duration::from_secs(60);
const GLANCE: Duration = Duration::from_millis(100);

/// Watches the calling thread's phases until the process ends.
pub(super) fn start() {
    let board = Board::of_this_thread();
    // A command can do without its reports.
    let _ = thread::Builder::new().spawn(move || {
        let mut reported: Option<(Instant, Duration)> = None;
        loop {
            thread::sleep(GLANCE);
            let Some(Phase { name, progress, began }) = board.phase().clone() else { continue };
            let due = match reported {
                Some((phase, age)) if phase == began => age + age.min(LONGEST_SILENCE),
                _ => PATIENCE,
            };
            if began.elapsed() >= due {
                let progress = progress.map(|progress| format!(": {progress}")).unwrap_or_default();
                console::tell("working", format_args!("{name} ({} s){progress}", due.as_secs()));
                reported = Some((began, due));
            }
        }
    });
}
