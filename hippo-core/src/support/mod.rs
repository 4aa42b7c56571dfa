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

/// `Debug` that prints a type's name, and none of its data.
macro_rules! opaque_debug {
    ($type:ident) => {
        impl std::fmt::Debug for $type {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.debug_struct(stringify!($type)).finish_non_exhaustive()
            }
        }
    };
}
pub(crate) use opaque_debug;
