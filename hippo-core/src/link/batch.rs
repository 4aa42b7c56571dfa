//! The messages between two processes, as bytes.

use std::io;

use super::Mailboxes;

/// What a batch holds for each of its edge ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Batch {
    /// The whole message, as at the start and after a reshaping.
    Whole,
    /// A compressed increment, if there is news. Without compression, the whole message.
    Increments,
}

impl Mailboxes {
    pub fn batch_bytes(&self, batch: Batch, ends: usize) -> usize {
        match (batch, &self.codec) {
            (Batch::Increments, Some(codec)) => codec.batch_bytes(ends),
            _ => ends * self.sent.dimension() * size_of::<f64>(),
        }
    }

    pub fn write_batch(
        &mut self,
        batch: Batch,
        ends: &[usize],
        bytes: &mut [u8],
    ) -> io::Result<()> {
        if let (Batch::Increments, Some(codec)) = (batch, &mut self.codec) {
            return codec.pack(ends, &self.sent, bytes);
        }
        let slots = bytes.chunks_exact_mut(self.batch_bytes(Batch::Whole, 1));
        slots
            .zip(ends)
            .for_each(|(slot, &end)| slot.copy_from_slice(bytemuck::cast_slice(&self.sent[end])));
        Ok(())
    }

    pub fn read_batch(&mut self, batch: Batch, ends: &[usize], bytes: &[u8]) -> io::Result<()> {
        if let (Batch::Increments, Some(codec)) = (batch, &mut self.codec) {
            return codec.unpack(ends, bytes, &mut self.received);
        }
        for (slot, &end) in bytes.chunks_exact(self.batch_bytes(Batch::Whole, 1)).zip(ends) {
            bytemuck::cast_slice_mut(&mut self.received[end]).copy_from_slice(slot);
        }
        Ok(())
    }
}
