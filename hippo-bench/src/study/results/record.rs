//! One run of a sweep.

use hippo_core::{Point, Run, Status};
use serde::{Deserialize, Serialize};

use super::{Axis, Measure};

/// The edition of the defaults. Raise it whenever the same settings come to give another run, so that a folder
/// can tell its old runs from its new ones. A test of the studies fails until you do.
pub(crate) const DEFAULTS: u32 = 6;
/// That of a table with no such column.
pub(super) const FIRST_DEFAULTS: u32 = 1;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Record {
    /// Its place in the manifest's list.
    pub configuration: usize,
    pub seed: u64,
    /// The [`DEFAULTS`] of the release that made it.
    pub defaults: u32,
    /// `None` if the instance of this seed could not be set up.
    pub status: Option<Status>,
    /// Why it could not, or else its warnings, one to a line.
    pub message: Option<String>,
    pub objective: Option<f64>,
    #[serde(default)]
    pub gap_bound: Option<f64>,
    #[serde(default)]
    pub setup_rounds: Option<u64>,
    /// The resolved settings, as TOML.
    pub settings: Option<String>,
    pub prediction: Prediction,
    pub trace: Trace,
}

/// What theory says of a run. A decay is 1 less the factor per round on a squared distance.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Prediction {
    #[serde(default)]
    pub certified: Option<Certified>,
    pub exact_decay: Option<f64>,
    pub proved: Option<Guarantee>,
    pub printed: Option<Guarantee>,
    /// Why a rate does not apply, one reason to a line.
    pub notes: Option<String>,
}

/// A proved bound on the run's own iteration.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Certified {
    pub decay: f64,
    /// The rounds in which it reaches the run's tolerance, its constant included.
    pub rounds: Option<f64>,
}

/// A bound, with the parameters at which it holds. They need not be the run's.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Guarantee {
    pub decay: f64,
    pub mu_theta: f64,
    pub epsilon: f64,
}

/// A run's measurements: a column for each axis, and one for each measure. One that the run does not have is empty, or absent.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Trace {
    pub costs: Vec<Vec<f64>>,
    pub measures: Vec<Vec<f64>>,
}

impl Record {
    pub const FAILED: &str = "failed";

    pub fn status_name(&self) -> String {
        self.status.map_or(Self::FAILED.into(), |status| status.to_string())
    }

    /// Whether it diverged or never ran, so that its loss counts as infinite from its end on.
    pub fn is_lost(&self) -> bool {
        matches!(self.status, None | Some(Status::Diverged))
    }
}

impl Trace {
    pub fn of(run: &Run) -> Self {
        let column = |value: &dyn Fn(&Point) -> f64| Vec::from_iter(run.trace.iter().map(value));
        let measure = |kind: Measure| match kind.is_held_out() {
            true if run.trace.iter().all(|point| kind.of(point).is_nan()) => Vec::new(),
            // Only an overflow leaves a score out.
            true => column(&|point| {
                Some(kind.of(point)).filter(|it| !it.is_nan()).unwrap_or(kind.worst())
            }),
            false => column(&|point| kind.of(point)),
        };
        Self {
            costs: Axis::all().map(|axis| column(&|point| axis.of(point))).collect(),
            measures: Measure::all().map(measure).collect(),
        }
    }

    pub fn len(&self) -> usize {
        self.cost(Axis::Rounds).len()
    }

    pub fn is_rectangular(&self) -> bool {
        let fits = |column: &[f64], may_lack: bool| {
            column.len() == self.len() || (may_lack && column.is_empty())
        };
        Axis::all().all(|axis| fits(self.cost(axis), axis == Axis::RowsRead))
            && Measure::all().all(|kind| fits(self.measure(kind), kind.is_held_out()))
    }

    pub fn cost(&self, axis: Axis) -> &[f64] {
        self.costs.get(axis as usize).map_or(&[], Vec::as_slice)
    }

    pub fn measure(&self, measure: Measure) -> &[f64] {
        self.measures.get(measure as usize).map_or(&[], Vec::as_slice)
    }
}
