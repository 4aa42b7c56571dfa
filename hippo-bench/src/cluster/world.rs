//! The ranks, and what they do together.

use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::request::{Request, Scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Root};

use crate::error::{Error, Result};

/// The exit status of a Rust program that panics.
const PANIC_STATUS: i32 = 101;

/// This process's place among the ranks. Dropping it ends MPI.
pub(crate) struct World {
    universe: Universe,
    pub(super) rank: usize,
    pub(super) ranks: usize,
}

impl World {
    pub fn join() -> Result<Self> {
        // Other threads report progress and read files, but only this one calls MPI.
        let (universe, granted) = mpi::initialize_with_threading(Threading::Funneled)
            .ok_or_else(|| Error::setting("mpi", "MPI could not be started"))?;
        if granted < Threading::Funneled {
            let cause = "this MPI library allows no other threads in a process; use one that has MPI_THREAD_FUNNELED";
            return Err(Error::setting("mpi", cause));
        }
        // A rank that unwound would wait for the others for ever.
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            report(panic);
            SimpleCommunicator::world().abort(PANIC_STATUS);
        }));
        let rank = universe.world().rank() as usize;
        let ranks = universe.world().size() as usize;
        Ok(Self { universe, rank, ranks })
    }

    pub fn is_root(&self) -> bool {
        self.rank == 0
    }

    /// Every rank's own value if all have one; else, on every rank, the first rank's error.
    pub fn agree<T>(&self, result: Result<T>) -> Result<T> {
        let failures = self.gather(f64::from(result.is_err()));
        let Some(first) = failures.iter().position(|&failed| failed > 0.0) else { return result };
        let cause =
            self.text_of(first, &result.err().map(|error| error.to_string()).unwrap_or_default());
        Err(Error::Cluster { rank: failures.contains(&0.0).then_some(first), cause })
    }

    /// One number from each rank.
    pub(super) fn gather(&self, value: f64) -> Vec<f64> {
        let mut values = vec![0.0; self.ranks];
        values[self.rank] = value;
        sum(&mut values);
        values
    }

    /// The text that `rank` holds.
    pub(super) fn text_of(&self, rank: usize, text: &str) -> String {
        let mut bytes = text.as_bytes().to_vec();
        bytes.resize(self.gather(bytes.len() as f64)[rank] as usize, 0);
        // An empty slice's address is Open MPI's marker for an operation in place.
        if !bytes.is_empty() {
            self.universe.world().process_at_rank(rank as i32).broadcast_into(&mut bytes[..]);
        }
        String::from_utf8_lossy(&bytes).into()
    }

    /// Gives every rank the `values` of rank 0. There must be some.
    pub(super) fn broadcast(&self, values: &mut [f64]) {
        self.universe.world().process_at_rank(0).broadcast_into(values);
    }

    /// The number of ranks that share this one's memory, itself included. All ranks must ask together.
    pub(super) fn ranks_on_host(&self) -> usize {
        self.universe.world().split_shared(self.rank as i32).size() as usize
    }
}

/// Replaces `values` with their sums over all ranks.
pub(super) fn sum(values: &mut [f64]) {
    sum_while(values, std::thread::yield_now);
}

/// As [`sum`], calling `meanwhile` until the slowest rank has joined in.
pub(super) fn sum_while(values: &mut [f64], meanwhile: impl FnMut()) {
    let world = SimpleCommunicator::world();
    let own = values.to_vec();
    mpi::request::scope(|scope| {
        let sum = SystemOperation::sum();
        finish(world.immediate_all_reduce_into(scope, &own[..], values, sum), meanwhile);
    });
}

/// The sums of `values` over all ranks on rank 0, and nothing on the others.
pub(super) fn sum_at_root(values: &[f64], meanwhile: impl FnMut()) -> Vec<f64> {
    let world = SimpleCommunicator::world();
    let root = world.process_at_rank(0);
    let mut sums = vec![0.0; if world.rank() == 0 { values.len() } else { 0 }];
    mpi::request::scope(|scope| {
        let sum = SystemOperation::sum();
        let request = match world.rank() {
            0 => root.immediate_reduce_into_root(scope, values, &mut sums[..], sum),
            _ => root.immediate_reduce_into(scope, values, sum),
        };
        finish(request, meanwhile);
    });
    sums
}

fn finish<'a>(mut request: Request<'a, [f64], impl Scope<'a>>, mut meanwhile: impl FnMut()) {
    while let Err(pending) = request.test() {
        request = pending;
        meanwhile();
    }
}
