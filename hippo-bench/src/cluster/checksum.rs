//! Checksums that show whether two ranks, or a run and its checkpoint, have the same data and graph.

use hippo_core::{Graph, Shard};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// The checksums of a run.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Checksums {
    /// None for synthetic data, which its settings define, and whose last digits may depend on the processor.
    pub rows: Option<String>,
    pub edges: String,
}

/// A checksum of some agents' rows. Those of different agents add up, so it does not depend on the ranks.
#[derive(Default)]
pub(super) struct RowsChecksum(pub [f64; WORDS]);

const WORDS: usize = 4;
/// Words are so short that their sum over all agents is exact in a float.
const WORD_BYTES: usize = 3;

impl RowsChecksum {
    pub fn add(&mut self, agent: usize, shard: &Shard) {
        let mut hash = Sha256::new();
        hash.update((agent as u64).to_le_bytes());
        let mut bytes = Vec::new();
        for row in shard.iter() {
            bytes.clear();
            bytes.extend_from_slice(&row.target().to_le_bytes());
            // A row of weight 1 has the checksum that checkpoints without weights hold.
            bytes.extend(
                Some(row.weight()).filter(|&it| it != 1.0).into_iter().flat_map(f64::to_le_bytes),
            );
            for (column, value) in row.entries() {
                bytes.extend_from_slice(&(column as u32).to_le_bytes());
                bytes.extend_from_slice(&value.to_le_bytes());
            }
            hash.update((bytes.len() as u64).to_le_bytes());
            hash.update(&bytes);
        }
        for (sum, word) in self.0.iter_mut().zip(hash.finalize().chunks(WORD_BYTES)) {
            *sum += word.iter().fold(0.0, |number, &byte| 256.0 * number + f64::from(byte));
        }
    }

    pub fn text(&self) -> String {
        let last_bytes = |sum: f64| sum as u64 % (1 << (8 * WORD_BYTES));
        self.0.map(|sum| format!("{:06x}", last_bytes(sum))).concat()
    }
}

pub(super) fn of_edges(graph: &Graph) -> String {
    let mut hash = Sha256::new();
    for (i, j) in graph.edges() {
        hash.update(((i as u64) << 32 | j as u64).to_le_bytes());
    }
    hash.finalize().iter().take(WORDS * WORD_BYTES).map(|byte| format!("{byte:02x}")).collect()
}
