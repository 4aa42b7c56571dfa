//! What every layer uses: errors, costs, random streams and cancellation.

pub(crate) mod cancel;
pub(crate) mod cost;
pub(crate) mod error;
pub(crate) mod random;
pub(crate) mod requirement;
