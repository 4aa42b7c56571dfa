//! Checkpoints: one file with every agent's variables.
//!
//! `paired` converges from any start, so the ranks need not take theirs at the same moment.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use hippo_core::Point;
use hippo_core::hippo::{Duals, State};
use hippo_core::{Field, Instance};
use serde::{Deserialize, Serialize};

use super::setup::{first_difference, portable};
use super::world::World;
use crate::store::{self, FORMAT_VERSION};
use crate::{Error, Experiment, Result};

/// Where and how often checkpoints are written, and whether to start from the last one.
pub(crate) struct Checkpoints {
    path: PathBuf,
    interval: Duration,
    resumes: bool,
    last: Instant,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Checkpoint {
    format_version: u32,
    /// What defines the iteration, as TOML.
    settings: String,
    pub trace: Vec<Point>,
    /// Every `x_i`, then every `y_ij`, then `θ` and `λ`.
    variables: Vec<f64>,
}

impl Checkpoints {
    pub fn new(folder: &Path, interval: Duration, resumes: bool) -> Self {
        Self { path: folder.join("checkpoint.json"), interval, resumes, last: Instant::now() }
    }

    /// The checkpoint to resume from, on every rank.
    pub(super) fn open(
        &self,
        world: &World,
        experiment: &Experiment,
    ) -> Result<Option<Checkpoint>> {
        let read = || match (self.resumes, self.path.exists()) {
            (true, true) => store::read_text(&self.path),
            (false, false) => Ok(String::new()),
            (true, false) => Err(Error::setting(
                "resume",
                format_args!(
                    "there is no {}; leave --resume out to start afresh",
                    self.path.display()
                ),
            )),
            (false, true) => Err(Error::setting(
                "out",
                format_args!(
                    "{} holds an unfinished run; add --resume, or choose another folder",
                    self.path.display()
                ),
            )),
        };
        let text = world
            .text_of(0, &world.agree(if world.is_root() { read() } else { Ok(String::new()) })?);
        let parsed = self.resumes.then(|| parse(&self.path, &text, experiment));
        world.agree(parsed.transpose())
    }

    pub(super) fn is_due(&self) -> bool {
        self.last.elapsed() >= self.interval
    }

    pub(super) fn write(
        &mut self,
        experiment: &Experiment,
        trace: Vec<Point>,
        variables: Vec<f64>,
    ) -> Result<()> {
        // A run on its way to overflow must not replace a checkpoint that can be read.
        if variables.iter().all(|variable| variable.is_finite()) {
            let checkpoint = Checkpoint {
                format_version: FORMAT_VERSION,
                settings: identity(experiment)?,
                trace,
                variables,
            };
            store::write_atomically(
                &self.path,
                serde_json::to_vec(&checkpoint).map_err(Error::encoding)?,
            )?;
        }
        self.last = Instant::now();
        Ok(())
    }

    /// Call this once the result is saved.
    pub fn remove(&self) -> Result<()> {
        if self.path.exists() {
            std::fs::remove_file(&self.path).map_err(Error::io(&self.path))
        } else {
            Ok(())
        }
    }
}

/// The budget may change on resuming. So may tuned penalties, in their last digits, with the
/// number of ranks; any penalties lead to the same optimum.
fn identity(experiment: &Experiment) -> Result<String> {
    let mut settings = experiment.settings().clone();
    (settings.budget.rounds, settings.budget.tol, settings.budget.check_every) = (None, None, None);
    (settings.method.mu_z, settings.method.mu_theta) = (None, None);
    Ok(format!("{}total-rows = {}\n", portable(&settings)?, experiment.rows))
}

fn parse(path: &Path, text: &str, experiment: &Experiment) -> Result<Checkpoint> {
    let checkpoint: Checkpoint = store::from_json(path, text, "a checkpoint")?;
    if let Some((saved, now)) = first_difference(&checkpoint.settings, &identity(experiment)?) {
        let cause =
            format_args!("it belongs to a different run, with {saved} where this one has {now}");
        return Err(Error::file(path, cause));
    }
    let instance = experiment.instance();
    if checkpoint.variables.len() != vectors(instance) * instance.dimension() {
        return Err(Error::file(path, "it belongs to a run with other data or another graph"));
    }
    Ok(checkpoint)
}

fn vectors(instance: &Instance) -> usize {
    instance.agents() + 2 * instance.graph().edge_count() + 2
}

impl Checkpoint {
    pub fn state(&self, instance: &Instance) -> State {
        let (m, d, last) = (instance.agents(), instance.dimension(), vectors(instance) - 1);
        let field = |first: usize, count| {
            Field::from_fn(count, d, |index, k| self.variables[(first + index) * d + k])
        };
        State {
            x: field(0, m),
            duals: Duals::Ends(field(m, last - 1 - m)),
            theta: field(last - 1, 1)[0].to_vec(),
            lambda: field(last, 1)[0].to_vec(),
        }
    }
}

/// The variables of the agents that `is_local` accepts, with 0 for the rest, so that the ranks' add up.
pub(super) fn own_variables(
    instance: &Instance,
    state: &State,
    leader: usize,
    is_local: impl Fn(usize) -> bool,
) -> Vec<f64> {
    let (graph, y) = (instance.graph(), state.duals.vectors());
    let holders = (0..graph.agents()).chain(graph.ends().map(|end| end.agent)).chain([leader; 2]);
    let vectors = state.x.iter().chain(y.iter()).chain([&state.theta[..], &state.lambda[..]]);
    vectors
        .zip(holders.map(is_local))
        .flat_map(|(vector, is_local)| {
            vector.iter().map(move |&entry| if is_local { entry } else { 0.0 })
        })
        .collect()
}
