//! How messages travel, and what they cost.

mod channel;
mod faults;
mod mailboxes;

pub use faults::Faults;
pub(crate) use mailboxes::Mailboxes;
