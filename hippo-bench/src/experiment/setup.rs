//! The steps of setting up an experiment. Under MPI the ranks agree between them, since one
//! that has failed must not leave the others waiting in a collective.

use hippo_core::hippo::ProxAt;
use hippo_core::{Driver, Graph, Instance, Problem, Reference, Shard};

use super::agents::{self, Agents};
use super::coefficients::Shape;
use super::memory::{Part, RunPlan};
use super::settings::{DataSource, Settings, Stop, Text};
use super::{Data, Description, Experiment, Solver, graph, phase, shards};
use crate::error::{Error, Result};

/// An instance whose parameters are not yet chosen.
pub(crate) struct Setup {
    settings: Settings,
    pub instance: Instance,
    description: Description,
    node_ids: Vec<String>,
}

impl Setup {
    /// `problem` makes the objective of the shards.
    pub fn new(
        mut settings: Settings,
        data: Data,
        problem: impl FnOnce(&Settings, &Graph, Vec<Shard>, Shape) -> Result<Problem>,
    ) -> Result<Self> {
        phase::begin("building the network");
        let Agents { mut graph, ids, shards, mut description } =
            agents::assign_rows(&mut settings, data)?;
        description.notes.extend(graph::keep_usable_links(&mut graph, &settings));
        let problem = problem(&settings, &graph, shards, description.shape)?;
        if problem.dimension() != description.shape.features * description.shape.outputs {
            // A user's loss has coefficients of its own.
            description.shape.features = problem.dimension();
            description.feature_names = None;
        }
        settings.method.default_to_gradient_steps_for_batches();
        let activation = settings.network.activation_scheme(graph.agents())?;
        let instance = Instance::new(problem, graph)?.with_activation(activation)?;
        let instance = settings.conditions.apply(instance.with_seed(settings.seed()))?;
        Ok(Self { settings, instance, description, node_ids: ids })
    }

    /// The plan of the run, or of this process's `part` of it. It is an error unless that fits in memory, as far
    /// as is known before the parameters are.
    pub fn plan(&self, part: Option<Part>) -> Result<RunPlan> {
        let plan = RunPlan::new(&self.instance, &self.settings, part)?;
        plan.check(&self.instance, ProxAt::Leader)?;
        Ok(plan)
    }

    pub fn finish(self, plan: RunPlan) -> Result<Experiment> {
        let Self { mut settings, instance, mut description, node_ids } = self;
        phase::begin("checking that there is an optimum");
        description.warnings.extend(missing_optimum(&instance, &settings)?);
        phase::begin("choosing the method's parameters");
        let given_method = settings.method.clone();
        settings.check_applicable()?;
        let solver = match &settings.own.method {
            Some(own) => Solver::external(&own.object, &settings.method),
            None => {
                Solver::resolve(&mut settings.method, &instance, (&plan.regime, description.shape))?
            }
        };
        if solver.hippo().is_some_and(|it| it.config.prox_at == ProxAt::All) {
            plan.check(&instance, ProxAt::All)?;
        }
        phase::begin("solving for the reference optimum");
        let reference = matches!(settings.budget.stop, None | Some(Stop::Loss))
            .then(|| Reference::solve(instance.problem()))
            .transpose()?;
        record_defaults(&mut settings, &instance);
        Ok(Experiment {
            settings,
            instance,
            reference,
            solver,
            given_method,
            description,
            node_ids,
        })
    }
}

/// Why there is no optimum, if a run is worth making all the same: it has no tolerance to meet, or the
/// objective has a limit above 0. Otherwise that is the error.
fn missing_optimum(instance: &Instance, settings: &Settings) -> Result<Option<String>> {
    let Err(error) = instance.problem().check_optimum() else { return Ok(None) };
    let cause = match error {
        hippo_core::Error::Separable { .. } => format!("{error}, with ‹l2› or ‹l1›"),
        _ => error.to_string(),
    };
    let is_worth_running = error.is_partial_separation() || settings.budget.tol == Some(0.0);
    if is_worth_running { Ok(Some(cause)) } else { Err(Error::conflict(cause)) }
}

/// Writes each remaining choice into the settings, so that they repeat the run.
fn record_defaults(settings: &mut Settings, instance: &Instance) {
    // The solver has recorded its own, and a user's method has none.
    *settings = Settings { method: settings.method.clone(), ..settings.with_defaults() };
    settings.budget.rounds.get_or_insert(Driver::default_rounds(instance));
    let has_shards = matches!(&settings.data.data, Some(Text(DataSource::Memory(rows))) if rows.object.sizes().is_some());
    if has_shards || shards::pattern(settings).is_some() {
        // Data that comes split leaves nothing to deal out.
        settings.network.partition = None;
    }
}
