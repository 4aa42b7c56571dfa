//! Numbers and users' text, as every kind of output writes them.

pub(crate) mod escape;
pub(crate) mod number;
pub(crate) mod sheet;
pub(crate) mod wording;
