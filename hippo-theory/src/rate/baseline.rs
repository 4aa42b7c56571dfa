//! The first-order methods that a forecast knows by name.

use hippo_core::method::{Diging, Nids, PgExtra};
use hippo_core::{Instance, Method};

/// A first-order method of [`hippo_core::method`] that converges to the optimum. A [`Tracer`](super::Tracer) takes any other.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Baseline {
    /// [`Nids`]
    Nids,
    /// [`PgExtra`]
    PgExtra,
    /// [`Diging`]
    Diging,
}

impl Baseline {
    pub(super) fn build(
        self,
        instance: &Instance,
        step: f64,
    ) -> hippo_core::Result<Box<dyn Method>> {
        Ok(match self {
            Self::Nids => Box::new(Nids::new(instance, step)?),
            Self::PgExtra => Box::new(PgExtra::new(instance, step)?),
            Self::Diging => Box::new(Diging::new(instance, step)?),
        })
    }
}
