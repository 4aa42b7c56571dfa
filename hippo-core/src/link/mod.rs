//! How messages travel, and what they cost.

mod batch;
mod channel;
mod codec;
mod fates;
mod mailboxes;
mod noise;
mod receipts;
mod version;

pub(crate) use batch::Words;
pub(crate) use fates::Fates;
pub(crate) use mailboxes::Mailboxes;
pub(crate) use noise::Noise;
pub(crate) use version::Version;
