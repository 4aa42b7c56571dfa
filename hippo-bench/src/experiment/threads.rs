//! Pools of threads.

use hippo_core::unstable::Cancellation;
use rayon::ThreadPoolBuilder;

use super::memory;

/// The threads that are `wanted`, or else one per core, as far as the memory allows.
pub(crate) fn count(wanted: Option<usize>) -> usize {
    let from_environment = || std::env::var("RAYON_NUM_THREADS").ok()?.parse().ok();
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let wanted = wanted.or_else(from_environment).filter(|&count| count > 0);
    memory::affordable_threads(wanted.unwrap_or_else(cores))
}

/// A pool of this many `threads`, which obey the `cancellation`.
pub(crate) fn pool(threads: usize, cancellation: Option<Cancellation>) -> ThreadPoolBuilder {
    ThreadPoolBuilder::new()
        .num_threads(threads)
        .start_handler(move |_| cancellation.iter().for_each(Cancellation::obey))
}
