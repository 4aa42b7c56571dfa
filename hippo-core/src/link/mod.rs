//! How messages travel, and what they cost.

mod batch;
mod channel;
mod codec;
mod mailboxes;
mod noise;
mod receipts;

pub use batch::Batch;
pub(crate) use mailboxes::Mailboxes;
pub(crate) use noise::Noise;
