//! What `hippo run` reports and saves.

mod advice;
mod folder;

use hippo_core::{Costs, Run, Status};
use hippo_data::{Encoding, Label};
use serde::Serialize;

use advice::advice;
pub(crate) use folder::RunFolder;

use super::Experiment;
use super::coefficients::PerClass;
use super::noise::late_mean_error;
use super::unseen::Score;
use crate::error::Result;
use crate::store::FORMAT_VERSION;
use crate::text::wording::Interface;

/// The JSON of `hippo run`.
#[derive(Debug, Serialize)]
pub(crate) struct Outcome {
    format_version: u32,
    pub status: Status,
    pub rounds: u64,
    pub setup_rounds: Option<u64>,
    pub relative_loss: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    residual: Option<f64>,
    /// The mean error over the second half of a run that noise has stopped.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub noise_floor: Option<f64>,
    pub consensus_error: f64,
    pub objective: f64,
    /// A proved bound on the objective's error, or else why there is none.
    pub gap_bound: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gap_bound_reason: Option<String>,
    #[serde(flatten)]
    pub score: Score,
    pub solution: PerClass<Vec<f64>>,
    /// The solution as the agents hold it, under `--standardize`.
    #[serde(skip_serializing_if = "Option::is_none")]
    standardized_solution: Option<PerClass<Vec<f64>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub intercept: Option<PerClass<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub feature_names: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    target: Option<String>,
    /// In the order of the solution's rows; for the logistic loss, those of −1 and +1.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub classes: Vec<Label>,
    rows: usize,
    features: usize,
    agents: usize,
    edges: usize,
    pub solve_seconds: f64,
    time: f64,
    pub costs: Costs,
    pub reference_objective: Option<f64>,
    reference_residual: Option<f64>,
    pub advice: Option<String>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    /// Those of the warnings that only the finished run shows.
    #[serde(skip)]
    pub doubts: Vec<String>,
    pub settings: toml::Table,
    encoding: Encoding,
    #[serde(skip_serializing_if = "Option::is_none")]
    x: Option<Vec<PerClass<Vec<f64>>>>,
}

impl Outcome {
    pub fn new(experiment: &Experiment, run: &Run, interface: Interface) -> Result<Self> {
        let instance = experiment.instance();
        let data = &experiment.description;
        let solution = experiment.rows_in_original_units(&run.solution);
        let intercepts =
            PerClass::of(solution.iter().filter_map(|row| row.last().copied()).collect());
        let reference = run.reference.filter(|_| experiment.reference().is_some());
        let doubts = interface.word_each(&experiment.doubts(run));
        Ok(Self {
            format_version: FORMAT_VERSION,
            status: run.status,
            rounds: run.last.round,
            setup_rounds: run.last.setup_rounds,
            relative_loss: run.last.relative_loss,
            residual: run.last.residual,
            noise_floor: (run.status == Status::NoiseFloor).then(|| late_mean_error(&run.trace)),
            consensus_error: run.last.consensus_error,
            objective: instance.problem().objective(&run.solution),
            gap_bound: experiment.gap_bound(run),
            gap_bound_reason: run.gap_bound.err().map(|reason| reason.to_string()),
            standardized_solution: (experiment.settings().data.standardize == Some(true))
                .then(|| PerClass::of(data.shape.rows(&run.solution))),
            score: experiment.score(&run.solution),
            intercept: data.shape.has_intercept.then_some(intercepts),
            solution: PerClass::of(solution),
            classes: data.encoding.labels.classes(),
            encoding: data.encoding.clone(),
            feature_names: data.feature_names.clone(),
            target: data.target.clone(),
            rows: data.rows,
            features: data.shape.features,
            agents: instance.agents(),
            edges: instance.graph().edge_count(),
            solve_seconds: run.solve_seconds,
            time: run.last.time,
            costs: run.last.costs,
            reference_objective: reference.map(|reference| reference.objective),
            reference_residual: reference.map(|reference| reference.residual),
            advice: advice(experiment, run).map(|advice| interface.word(advice)),
            notes: interface.word_each(&data.notes),
            warnings: [interface.word_each(&experiment.warnings()), doubts.clone()].concat(),
            doubts,
            settings: experiment.settings().to_table()?,
            x: None,
        })
    }

    pub fn add_state(&mut self, experiment: &Experiment, run: &Run) {
        self.x = Some(
            run.iterates
                .iter()
                .map(|x| PerClass::of(experiment.rows_in_original_units(x)))
                .collect(),
        );
    }

    /// A run succeeds by converging, by reaching a floor of noise that leaves it of use, or by using its rounds if it had no tolerance.
    pub fn is_success(&self) -> bool {
        self.advice.is_none()
    }
}
