//! The messages between two processes, as bytes.

use std::io;

use bitstream_io::{BitRead, BitReader, BitWrite, BitWriter, LittleEndian};

use super::Mailboxes;
use super::codec::Codec;
use crate::linalg::Field;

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

impl Codec {
    /// The bytes that [`pack`](Self::pack) needs for this many ends: a bit for each, and room for its packet.
    fn batch_bytes(&self, ends: usize) -> usize {
        (ends as u64 * (1 + self.bits())).div_ceil(8) as usize
    }

    /// Writes a packet for each of these `ends` that has news.
    fn pack(&mut self, ends: &[usize], sent: &Field, batch: &mut [u8]) -> io::Result<()> {
        let mut out = BitWriter::endian(batch, LittleEndian);
        for &end in ends {
            let has_news = std::mem::take(&mut self.ends[end].has_news);
            out.write_bit(has_news)?;
            if has_news {
                self.advance(end, &sent[end]);
                self.compression.write(&self.packet, sent.dimension(), &mut out)?;
            }
        }
        out.byte_align()
    }

    /// Adds what the opposite ends have packed to the copies in `received`.
    fn unpack(&mut self, ends: &[usize], batch: &[u8], received: &mut Field) -> io::Result<()> {
        let mut input = BitReader::endian(batch, LittleEndian);
        for &end in ends {
            if input.read_bit()? {
                let state = &mut self.ends[end];
                let packet = self.compression.read(
                    &mut input,
                    received.dimension(),
                    state.received.next(self.seed),
                )?;
                self.compression.decode(&packet, &mut self.scratch);
                self.whitenings[state.whitening as usize]
                    .add_coloured(&self.scratch, &mut received[end]);
            }
        }
        Ok(())
    }
}
