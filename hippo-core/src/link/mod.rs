//! How messages travel, and what they cost.

mod channel;
mod faults;
mod mailboxes;
mod mixing;

pub use faults::Faults;
pub(crate) use mailboxes::Mailboxes;
pub use mixing::Mixing;
