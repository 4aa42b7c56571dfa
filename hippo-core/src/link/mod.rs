//! How messages travel, and what they cost.

mod batch;
mod channel;
mod codec;
mod compression;
mod faults;
mod mailboxes;
mod noise;
mod receipts;
mod whitening;

pub use batch::Batch;
pub use compression::Compression;
pub(crate) use compression::Packet;
pub use faults::Faults;
pub(crate) use mailboxes::Mailboxes;
pub(crate) use noise::Noise;
pub(crate) use whitening::Whitening;
