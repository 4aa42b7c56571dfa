//! What a trace records.

use std::fmt;

use clap::ValueEnum;
use hippo_core::Point;
use serde::{Deserialize, Serialize};

/// A cost that progress is measured against. Counts are totals over all agents.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Axis {
    /// Communication rounds
    Rounds,
    /// Simulated time, in seconds if speeds or latency are set
    Time,
    /// Messages sent
    Messages,
    /// Floats in those messages
    FloatsSent,
    /// Local gradients
    Gradients,
    /// Local Hessians
    Hessians,
    /// Flops by the textbook: a Hessian and a factorisation for each Newton step
    Flops,
    /// Flops with Gram matrices and factorisations cached
    CachedFlops,
    /// Bits in the messages
    BitsSent,
    /// Rows of data read
    RowsRead,
}

/// A measure of the distance left to go.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Measure {
    /// The agents' mean excess loss, over that at the start
    #[default]
    RelativeLoss,
    /// The root mean square distance from the agents' mean
    ConsensusError,
    /// The mean squared distance to the optimum
    SquaredDistance,
    /// The solution's mean loss on the held-out rows
    TestLoss,
    /// The share of them whose class it predicts
    TestAccuracy,
    /// The share of their variance that it explains
    TestR2,
}

impl Axis {
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        Self::value_variants().iter().copied()
    }

    /// Its column in the trace table.
    pub(crate) fn column(self) -> String {
        if self == Self::Rounds { "round".into() } else { self.to_string().replace('-', "_") }
    }

    pub(crate) fn title(self) -> &'static str {
        match self {
            Self::Rounds => "communication rounds",
            Self::Time => "simulated time",
            Self::Messages => "messages",
            Self::FloatsSent => "floats sent",
            Self::BitsSent => "bits sent",
            Self::RowsRead => "rows read",
            Self::Gradients => "gradients",
            Self::Hessians => "Hessians",
            Self::Flops => "flops, textbook count",
            Self::CachedFlops => "flops, with caching",
        }
    }

    pub(crate) fn of(self, point: &Point) -> f64 {
        match self {
            Self::Rounds => point.round as f64,
            Self::Time => point.time,
            Self::Messages => point.costs.messages as f64,
            Self::FloatsSent => point.costs.floats_sent as f64,
            Self::BitsSent => point.costs.bits_sent as f64,
            Self::RowsRead => point.costs.rows_read as f64,
            Self::Gradients => point.costs.gradients as f64,
            Self::Hessians => point.costs.hessians as f64,
            Self::Flops => point.costs.flops as f64,
            Self::CachedFlops => point.costs.cached_flops as f64,
        }
    }
}

impl fmt::Display for Axis {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(formatter)
    }
}

impl Measure {
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        Self::value_variants().iter().copied()
    }

    pub(crate) fn column(self) -> String {
        self.to_string().replace('-', "_")
    }

    /// The worst value that a file can hold.
    pub(crate) fn worst(self) -> f64 {
        if matches!(self, Self::TestAccuracy | Self::TestR2) { f64::MIN } else { f64::MAX }
    }

    /// Whether only a run with held-out rows has it.
    pub(crate) fn is_held_out(self) -> bool {
        matches!(self, Self::TestLoss | Self::TestAccuracy | Self::TestR2)
    }

    pub(crate) fn title(self) -> &'static str {
        match self {
            Self::RelativeLoss => "relative loss",
            Self::ConsensusError => "consensus error",
            Self::SquaredDistance => "squared distance",
            Self::TestLoss => "test loss",
            Self::TestAccuracy => "test accuracy",
            Self::TestR2 => "test R²",
        }
    }

    pub(crate) fn of(self, point: &Point) -> f64 {
        match self {
            Self::RelativeLoss => point.error(),
            Self::ConsensusError => point.consensus_error,
            Self::SquaredDistance => point.squared_distance.unwrap_or(f64::NAN),
            Self::TestLoss => point.test_loss.unwrap_or(f64::NAN),
            Self::TestAccuracy => point.test_accuracy.unwrap_or(f64::NAN),
            Self::TestR2 => point.test_r2.unwrap_or(f64::NAN),
        }
    }
}

impl fmt::Display for Measure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(formatter)
    }
}

/// What [`Point::error`] is, in words.
pub(crate) fn error_name(point: &Point) -> &'static str {
    if point.relative_loss.is_some() { Measure::RelativeLoss.title() } else { "relative residual" }
}

/// How far a run has come, in words.
pub(crate) fn progress_at(point: &Point) -> String {
    format!("round {}, {} {:.1e}", point.round, error_name(point), point.error())
}
