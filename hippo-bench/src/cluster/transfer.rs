//! A buffer that MPI sends from, or receives into, while this rank goes on working.
//!
//! The safe interface of the `mpi` crate ties a request to a lexical scope, so a rank could not step, or serve its
//! other peers, between starting a transfer and finishing it. Blocking there starves the asynchronous mode.

use mpi::Tag;
use mpi::request::{Request, StaticScope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Source};

/// The most bytes in one MPI message, so that their count fits in a C `int`.
const PIECE: usize = 1 << 23;

/// The pieces of one direction of a link. MPI matches them in the order in which they are started.
struct Transfer {
    peer: i32,
    tag: Tag,
    /// It is never resized, and is not touched while there are `requests`.
    buffer: Vec<u8>,
    requests: Vec<Request<'static, [u8]>>,
}

impl Transfer {
    fn new(peer: usize, tag: Tag, bytes: usize) -> Self {
        Self { peer: peer as i32, tag, buffer: vec![0; bytes], requests: Vec::new() }
    }

    /// Lets MPI make progress, and returns whether all pieces are through. It never waits.
    fn is_done(&mut self) -> bool {
        while let Some(request) = self.requests.pop() {
            if let Err(pending) = request.test() {
                self.requests.push(pending);
                return false;
            }
        }
        true
    }

    /// Gives each piece of the buffer to the request that `begin` makes.
    fn start(&mut self, begin: impl FnMut(&'static mut [u8]) -> Request<'static, [u8]>) {
        assert!(self.requests.is_empty(), "the last transfer has ended");
        // SAFETY: Only the requests get this slice. Until they have all ended, nothing else reads or writes the
        // buffer, and `drop` does not free it. Moving a `Vec` does not move its contents.
        #[expect(unsafe_code)]
        let lent =
            unsafe { std::slice::from_raw_parts_mut(self.buffer.as_mut_ptr(), self.buffer.len()) };
        self.requests.extend(lent.chunks_mut(PIECE).map(begin));
    }
}

impl Drop for Transfer {
    /// MPI may still use the buffer of a transfer that has not ended, so that is leaked.
    fn drop(&mut self) {
        if !self.requests.is_empty() {
            std::mem::forget(std::mem::take(&mut self.buffer));
            std::mem::forget(std::mem::take(&mut self.requests));
        }
    }
}

/// Batches of one size for a peer. A send ends only once the peer has begun to receive it, so none piles up.
pub(super) struct Outbox(Transfer);

impl Outbox {
    pub fn new(peer: usize, tag: Tag, bytes: usize) -> Self {
        Self(Transfer::new(peer, tag, bytes))
    }

    pub fn is_free(&mut self) -> bool {
        self.0.is_done()
    }

    /// Sends the batch that `fill` writes, unless the last is still under way. Returns whether it has.
    pub fn try_send(&mut self, fill: impl FnOnce(&mut [u8])) -> bool {
        if !self.is_free() {
            return false;
        }
        fill(&mut self.0.buffer);
        let world = SimpleCommunicator::world();
        let (peer, tag) = (world.process_at_rank(self.0.peer), self.0.tag);
        self.0.start(|piece| peer.immediate_synchronous_send_with_tag(StaticScope, &*piece, tag));
        true
    }
}

/// Batches of one size from a peer. It is always ready for the next.
pub(super) struct Inbox(Transfer);

impl Inbox {
    pub fn new(peer: usize, tag: Tag, bytes: usize) -> Self {
        let mut inbox = Self(Transfer::new(peer, tag, bytes));
        inbox.listen();
        inbox
    }

    /// Shows `read` the next batch if all of it has arrived, and returns whether it has.
    pub fn try_receive(&mut self, read: impl FnOnce(&[u8])) -> bool {
        if !self.0.is_done() {
            return false;
        }
        read(&self.0.buffer);
        self.listen();
        true
    }

    fn listen(&mut self) {
        let world = SimpleCommunicator::world();
        let (peer, tag) = (world.process_at_rank(self.0.peer), self.0.tag);
        self.0.start(|piece| peer.immediate_receive_into_with_tag(StaticScope, piece, tag));
    }
}

impl Drop for Inbox {
    /// MPI must not end with a receive open. One that no send has met is cancelled at once.
    fn drop(&mut self) {
        self.0.requests.iter().for_each(Request::cancel);
        self.0.is_done();
    }
}
