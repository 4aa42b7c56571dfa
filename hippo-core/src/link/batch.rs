//! The messages between two processes, as bytes.
//!
//! A batch has a fixed size. What is seldom needed goes with it as an *enclosure* of any length.

use std::io;

use bitstream_io::{BitRead, BitReader, BitWrite, BitWriter, LittleEndian};

use super::version::{Stream, Versions};
use super::{Mailboxes, Version};
use crate::linalg::Field;

/// An enclosure that is being read. Its whole numbers are floats too.
pub(crate) struct Words<'a>(pub &'a [f64]);

impl<'a> Words<'a> {
    pub fn floats(&mut self, count: usize) -> &'a [f64] {
        self.0.split_off(..count).expect("an enclosure is read as it was written")
    }

    pub fn float(&mut self) -> f64 {
        self.floats(1)[0]
    }

    pub fn count(&mut self) -> usize {
        self.float() as usize
    }

    pub fn version(&mut self) -> Version {
        Version(self.float() as u32)
    }

    /// The next place in a list, which ends with [`END`](Self::END).
    pub fn place(&mut self) -> Option<usize> {
        Some(self.float()).filter(|&place| place != Self::END).map(|place| place as usize)
    }

    pub const END: f64 = -1.0;
}

impl Mailboxes {
    pub fn batch_bytes(&self, ends: usize) -> usize {
        match &self.codec {
            // A bit for each end, and room for its packet.
            Some(codec) => (ends as u64 * (1 + codec.bits())).div_ceil(8) as usize,
            None => ends * self.sent.dimension() * size_of::<f64>(),
        }
    }

    /// The `enclosure` lists the ends that have a new version. A compressed one starts from its whole message.
    pub fn write_batch(
        &mut self,
        ends: &[usize],
        bytes: &mut [u8],
        enclosure: &mut Vec<f64>,
    ) -> io::Result<()> {
        let Self { sent, versions, streams, codec, .. } = self;
        for (place, &end) in ends.iter().enumerate() {
            let version = versions.at(end);
            if std::mem::replace(&mut streams[end].written, version) != version {
                enclosure.extend([place as f64, version.0.into()]);
                codec.iter().for_each(|codec| enclosure.extend(&codec.copies[end]));
            }
        }
        enclosure.push(Words::END);

        let Some(codec) = codec else {
            let slots = bytes.chunks_exact_mut(sent.dimension() * size_of::<f64>());
            for (slot, &end) in slots.zip(ends) {
                slot.copy_from_slice(bytemuck::cast_slice(&sent[end]));
            }
            return Ok(());
        };
        let mut out = BitWriter::endian(bytes, LittleEndian);
        for &end in ends {
            let has_news = std::mem::take(&mut codec.ends[end].has_news);
            out.write_bit(has_news)?;
            if has_news {
                codec.advance(end, &sent[end]);
                codec.compression.write(&codec.packet, sent.dimension(), &mut out)?;
            }
        }
        out.byte_align()
    }

    /// Puts what the opposite ends have written in the inboxes at these `ends`.
    pub fn read_batch(
        &mut self,
        ends: &[usize],
        bytes: &[u8],
        enclosure: &mut Words<'_>,
    ) -> io::Result<()> {
        let Self { received, versions, streams, codec, .. } = self;
        let d = received.dimension();
        while let Some(place) = enclosure.place() {
            let end = ends[place];
            streams[end].read = enclosure.version();
            if codec.is_some() {
                let whole = enclosure.floats(d);
                if let Some(inbox) = inbox_of(end, streams[end], versions, received) {
                    inbox.copy_from_slice(whole);
                }
            }
        }

        let Some(codec) = codec else {
            for (slot, &end) in bytes.chunks_exact(d * size_of::<f64>()).zip(ends) {
                if let Some(inbox) = inbox_of(end, streams[end], versions, received) {
                    bytemuck::cast_slice_mut(inbox).copy_from_slice(slot);
                }
            }
            return Ok(());
        };
        let mut input = BitReader::endian(bytes, LittleEndian);
        for &end in ends {
            if !input.read_bit()? {
                continue;
            }
            let state = &mut codec.ends[end];
            let packet = codec.compression.read(&mut input, d, state.received.next(codec.seed))?;
            codec.compression.decode(&packet, &mut codec.scratch);
            let whitening = codec.whitenings.get(&streams[end].read).unwrap_or(&state.whitening);
            if let Some(inbox) = inbox_of(end, streams[end], versions, received) {
                whitening.add_coloured(&codec.scratch, inbox);
            }
        }
        Ok(())
    }
}

/// `None` if the opposite end sends nothing at present.
fn inbox_of<'a>(
    end: usize,
    stream: Stream,
    versions: &'a mut Versions,
    received: &'a mut Field,
) -> Option<&'a mut [f64]> {
    (stream.read != Version::NONE).then(|| versions.inbox(end, stream.read, received))
}
