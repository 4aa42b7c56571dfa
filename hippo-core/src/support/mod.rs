//! What every layer uses: errors, costs, random streams and cancellation.

mod cancel;
mod cost;
mod error;
mod random;
mod requirement;

pub use cancel::*;
pub use cost::*;
pub use error::*;
pub use random::*;
pub use requirement::*;
