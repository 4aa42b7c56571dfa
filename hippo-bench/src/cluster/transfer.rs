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
const HEADER: usize = size_of::<u64>();

/// The pieces of one direction of a link. MPI matches them in the order in which they are started.
struct Transfer {
    peer: i32,
    tag: Tag,
    /// It is not touched while there are `requests`.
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

    fn send(&mut self) {
        let world = SimpleCommunicator::world();
        let (peer, tag) = (world.process_at_rank(self.peer), self.tag);
        self.start(|piece| peer.immediate_synchronous_send_with_tag(StaticScope, &*piece, tag));
    }

    fn listen(&mut self) {
        let world = SimpleCommunicator::world();
        let (peer, tag) = (world.process_at_rank(self.peer), self.tag);
        self.start(|piece| peer.immediate_receive_into_with_tag(StaticScope, piece, tag));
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

/// A batch of a fixed size, after the length of its enclosure; and that enclosure, unless it is empty.
fn transfers(peer: usize, bytes: usize) -> [Transfer; 2] {
    [Transfer::new(peer, 0, HEADER + bytes), Transfer::new(peer, 1, 0)]
}

/// Batches for a peer. A send ends only once the peer has begun to receive it, so none piles up.
pub(super) struct Outbox {
    batch: Transfer,
    enclosure: Transfer,
}

impl Outbox {
    pub fn new(peer: usize, bytes: usize) -> Self {
        let [batch, enclosure] = transfers(peer, bytes);
        Self { batch, enclosure }
    }

    pub fn is_free(&mut self) -> bool {
        self.batch.is_done() && self.enclosure.is_done()
    }

    /// Sends the batch and the enclosure that `fill` writes, unless the last are still under way. Returns whether it has.
    pub fn try_send(&mut self, fill: impl FnOnce(&mut [u8], &mut Vec<f64>)) -> bool {
        if !self.is_free() {
            return false;
        }
        let (header, bytes) = self.batch.buffer.split_at_mut(HEADER);
        let mut floats = Vec::new();
        fill(bytes, &mut floats);
        self.enclosure.buffer = floats.into_iter().flat_map(f64::to_le_bytes).collect();
        header.copy_from_slice(&(self.enclosure.buffer.len() as u64).to_le_bytes());
        self.batch.send();
        self.enclosure.send();
        true
    }
}

/// Batches from a peer. It is always ready for the next.
pub(super) struct Inbox {
    batch: Transfer,
    enclosure: Transfer,
}

impl Inbox {
    pub fn new(peer: usize, bytes: usize) -> Self {
        let [mut batch, enclosure] = transfers(peer, bytes);
        batch.listen();
        Self { batch, enclosure }
    }

    /// Shows `read` the next batch and its enclosure if all of them has arrived, and returns whether it has.
    pub fn try_receive(&mut self, read: impl FnOnce(&[u8], &[f64])) -> bool {
        let Self { batch, enclosure } = self;
        if !batch.is_done() {
            return false;
        }
        let (header, bytes) = batch.buffer.split_first_chunk::<HEADER>().expect("it has a header");
        if enclosure.buffer.is_empty() {
            enclosure.buffer = vec![0; u64::from_le_bytes(*header) as usize];
            enclosure.listen();
        }
        if !enclosure.is_done() {
            return false;
        }
        let enclosed = std::mem::take(&mut enclosure.buffer);
        let floats = enclosed.as_chunks().0.iter().copied().map(f64::from_le_bytes);
        read(bytes, &Vec::from_iter(floats));
        batch.listen();
        true
    }
}

impl Drop for Inbox {
    /// MPI must not end with a receive open, and a cancelled one is open until it has been waited for.
    fn drop(&mut self) {
        for request in self.batch.requests.drain(..).chain(self.enclosure.requests.drain(..)) {
            request.cancel();
            request.wait();
        }
    }
}
