//! Messages between ranks: one batch holds the newest message of every edge between a pair.

use hippo_core::{Graph, Hippo};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Source};

const BATCH: i32 = 1;
const RECEIPT: i32 = 2;

/// A rank sends to a peer only while fewer batches than this await a receipt. So the queue
/// behind a slow peer is bounded, and the next batch it gets is up to date.
const WINDOW: usize = 2;
/// The send buffer holds this many times the batches that can be under way.
const BUFFER_MARGIN: usize = 4;
/// More than MPI's overhead on one message.
const ENVELOPE_BYTES: usize = 1024;
/// Room to spare, whatever the batches are.
const SPARE_BYTES: usize = 1 << 20;

pub(super) struct Links {
    world: SimpleCommunicator,
    peers: Vec<Peer>,
    dimension: usize,
    buffer: Vec<f64>,
}

struct Peer {
    rank: i32,
    /// This rank's ends of the edges to the peer, in the graph's order of edges.
    ends: Vec<usize>,
    unconfirmed: usize,
    has_news: bool,
}

impl Links {
    pub fn new(graph: &Graph, owners: &[usize], rank: usize, dimension: usize) -> Self {
        let mut ends = std::collections::BTreeMap::<usize, Vec<usize>>::new();
        for end in graph.lower_ends() {
            match (owners[end.agent], owners[end.neighbour]) {
                (own, peer) if own == rank && peer != rank => {
                    ends.entry(peer).or_default().push(end.index)
                }
                (peer, own) if own == rank && peer != rank => {
                    ends.entry(peer).or_default().push(end.opposite)
                }
                _ => {}
            }
        }
        let peers = ends.into_iter().map(|(rank, ends)| Peer {
            rank: rank as i32,
            ends,
            unconfirmed: 0,
            has_news: false,
        });
        Self {
            world: SimpleCommunicator::world(),
            peers: peers.collect(),
            dimension,
            buffer: Vec::new(),
        }
    }

    /// Room for every batch and receipt that can be under way, with some to spare because MPI
    /// frees the space lazily.
    pub fn buffer_bytes(&self) -> usize {
        self.peers
            .iter()
            .map(|peer| {
                BUFFER_MARGIN * WINDOW * (8 * self.dimension * peer.ends.len() + ENVELOPE_BYTES)
            })
            .sum::<usize>()
            + SPARE_BYTES
    }

    pub fn is_alone(&self) -> bool {
        self.peers.is_empty()
    }

    /// Sends to every peer, and waits for every peer's batch.
    pub fn exchange(&mut self, hippo: &mut Hippo) {
        (0..self.peers.len()).for_each(|peer| self.send(peer, hippo));
        for peer in 0..self.peers.len() {
            while !self.receive(peer, hippo) {
                std::thread::yield_now();
            }
        }
    }

    /// Notes that the local agents have stepped since the last batch.
    pub fn mark_news(&mut self) {
        self.peers.iter_mut().for_each(|peer| peer.has_news = true);
    }

    /// Takes in whatever has arrived and sends what it may, without waiting. Returns whether
    /// a batch arrived. Batches keep their order, so the newest is the one that stays.
    pub fn poll(&mut self, hippo: &mut Hippo) -> bool {
        let mut has_arrived = false;
        for index in 0..self.peers.len() {
            while self.receive(index, hippo) {
                self.world
                    .process_at_rank(self.peers[index].rank)
                    .buffered_send_with_tag(&0u8, RECEIPT);
                has_arrived = true;
            }
            let peer = &mut self.peers[index];
            while let Some((receipt, _)) =
                self.world.process_at_rank(peer.rank).immediate_matched_probe_with_tag(RECEIPT)
            {
                receipt.matched_receive::<u8>();
                peer.unconfirmed -= 1;
            }
            if peer.has_news && peer.unconfirmed < WINDOW {
                peer.has_news = false;
                peer.unconfirmed += 1;
                self.send(index, hippo);
            }
        }
        has_arrived
    }

    /// Whether every peer has confirmed this rank's latest messages.
    pub fn is_flushed(&self) -> bool {
        self.peers.iter().all(|peer| !peer.has_news && peer.unconfirmed == 0)
    }

    fn send(&mut self, peer: usize, hippo: &Hippo) {
        let Peer { rank, ends, .. } = &self.peers[peer];
        self.buffer.clear();
        ends.iter().for_each(|&end| {
            self.buffer.extend_from_slice(hippo.sent(end).expect("the engine keeps its edge ends"))
        });
        self.world.process_at_rank(*rank).buffered_send_with_tag(&self.buffer[..], BATCH);
    }

    fn receive(&mut self, peer: usize, hippo: &mut Hippo) -> bool {
        let Peer { rank, ends, .. } = &self.peers[peer];
        let Some((batch, _)) =
            self.world.process_at_rank(*rank).immediate_matched_probe_with_tag(BATCH)
        else {
            return false;
        };
        self.buffer.resize(ends.len() * self.dimension, 0.0);
        batch.matched_receive_into(&mut self.buffer[..]);
        for (&end, message) in ends.iter().zip(self.buffer.chunks_exact(self.dimension)) {
            hippo.receive(end, message).expect("the engine keeps its edge ends");
        }
        true
    }
}
