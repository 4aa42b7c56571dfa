//! Compressed messages. The sender keeps the copy `m̂_ij` that its receiver holds, and both add the same increment:
//!
//! ```text
//! m̂_ij⁺ = m̂_ij + L · compress(L⁻¹(m_ij − m̂_ij))
//! ```

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Version;
use crate::instance::{Compression, Instance, Packet};
use crate::linalg::Field;
use crate::metric::Whitening;
use crate::support::{Costs, Random, Stream};

pub(super) struct Codec {
    pub compression: Compression,
    pub seed: u64,
    /// `m̂_ij` at each sending end.
    pub copies: Field,
    pub ends: Vec<EndState>,
    /// That of each version which some end has, or may come to have.
    pub whitenings: BTreeMap<Version, Arc<Whitening>>,
    pub packet: Packet,
    pub scratch: Vec<f64>,
}

pub(super) struct EndState {
    sent: Sequence,
    /// Only an end that leads to another process decodes what it receives.
    pub received: Sequence,
    /// Whether its agent has stepped since its last packet for another process.
    pub has_news: bool,
    pub whitening: Arc<Whitening>,
}

/// The packets in one direction of an edge.
#[derive(Clone, Copy)]
pub(super) struct Sequence {
    /// The sending end, as the whole network numbers it.
    end: u32,
    packets: u64,
}

impl Sequence {
    /// The generator of the next packet, which its two ends share.
    pub fn next(&mut self, seed: u64) -> Random {
        self.packets += 1;
        Stream::Compression.random_at(seed, self.end.into(), self.packets)
    }
}

impl Codec {
    /// Every receiver holds its whole message, as it is in `sent`.
    pub fn new(compression: Compression, instance: &Instance, sent: &Field) -> Self {
        let sequence = |end: usize| Sequence { end: end as u32, packets: 0 };
        let identity = Arc::new(Whitening::Identity);
        let ends = instance.site().ends().map(|end| EndState {
            sent: sequence(end.index),
            received: sequence(end.opposite),
            has_news: false,
            whitening: Arc::clone(&identity),
        });
        Self {
            compression,
            seed: instance.seed(),
            copies: sent.clone(),
            ends: ends.collect(),
            whitenings: BTreeMap::new(),
            packet: Packet::default(),
            scratch: vec![0.0; sent.dimension()],
        }
    }

    /// Each end takes the whitening at its entry of `places`.
    pub fn whiten_by(&mut self, whitenings: Vec<Whitening>, places: Vec<usize>) {
        let whitenings: Vec<_> = whitenings.into_iter().map(Arc::new).collect();
        for (end, place) in self.ends.iter_mut().zip(places) {
            end.whitening = Arc::clone(&whitenings[place]);
        }
    }

    /// An `end` begins again from its whole `message`, in the whitening of this `version`.
    pub fn restart(&mut self, end: usize, version: Version, message: &[f64]) {
        self.copies[end].copy_from_slice(message);
        self.ends[end].has_news = false;
        if let Some(whitening) = self.whitenings.get(&version) {
            self.ends[end].whitening = Arc::clone(whitening);
        }
    }

    /// The length of one increment.
    pub fn bits(&self) -> u64 {
        self.compression.bits(self.scratch.len())
    }

    /// Charges a message of these `bits` from an `end`, with the work at both of its ends.
    pub fn charge(&self, end: usize, bits: u64, costs: &mut Costs) {
        let d = self.scratch.len();
        let values = self.compression.values(d);
        let whitening = &self.ends[end].whitening;
        let flops = whitening.flops(d, d)
            + 2 * whitening.flops(d, values)
            + Compression::FLOPS_PER_COORDINATE * d as u64;
        costs.compute(flops, flops);
        costs.send_bits(1, values as u64, bits);
    }

    /// Moves the copy at an `end` towards its `message`, by one packet.
    pub fn advance(&mut self, end: usize, message: &[f64]) {
        let Self { compression, seed, copies, ends, packet, scratch, .. } = self;
        let EndState { sent, whitening, .. } = &mut ends[end];
        let copy = &mut copies[end];
        (0..message.len()).for_each(|k| scratch[k] = message[k] - copy[k]);
        whitening.whiten(scratch);
        compression.encode(scratch, sent.next(*seed), packet);
        compression.decode(packet, scratch);
        whitening.add_coloured(scratch, copy);
    }

    /// For an end that leads to another process, whose packet is made when a batch leaves.
    pub fn note_news(&mut self, end: usize) {
        self.ends[end].has_news = true;
    }
}
