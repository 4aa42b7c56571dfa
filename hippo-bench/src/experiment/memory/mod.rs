//! Refuses work that will not fit in memory, before it is allocated.

mod available;

use std::path::Path;

use hippo_core::hippo::StepKind;
use hippo_core::{Instance, Samples};
use hippo_data::{Preparation, Synthetic, Topology};

pub(super) use available::available;

use crate::settings::{MethodName, MethodSettings, Settings};
use crate::{Error, Result};

const FLOAT: f64 = 8.0;
/// A stored feature is a column and a value, in vectors that double as they grow.
const ENTRY: f64 = 24.0;
const ROW: f64 = 32.0;
/// A cell of a table as text, and then as an entry.
const CELL: f64 = 56.0;
/// An edge in the list that is drawn, and in the graph.
const EDGE: f64 = 56.0;
/// An agent's loss, penalties and schedule, whatever the dimension.
const AGENT: f64 = 640.0;

const VECTORS_PER_AGENT: f64 = 7.0;
/// `θ_i`, `λ_i` and their pull, since every agent may come to hold `g`.
const VECTORS_PER_HOLDER: f64 = 3.0;
const VECTORS_PER_EDGE_END: f64 = 2.0;
/// For the reference optimum, the leader and the result.
const SHARED_VECTORS: f64 = 20.0;
/// The workspace in which Newton systems are formed and factored.
const SHARED_MATRICES: f64 = 3.0;

const FEWER_FEATURES: &str = "number the features in use consecutively, or hash them into fewer";

pub(super) fn check_synthetic(spec: &Synthetic) -> Result<()> {
    let per_row = ROW + ENTRY * spec.nonzeros.unwrap_or(spec.features) as f64;
    let bytes = spec.rows as f64 * per_row + vector(spec.features);
    require(bytes, "this synthetic data", "use fewer rows or features")
}

pub(super) fn check_graph(family: Topology, agents: usize) -> Result<()> {
    let bytes = EDGE * (agents as f64 + family.expected_edges(agents));
    require(bytes, &format!("{family} on {agents} agents"), "use fewer agents or a sparser graph")
}

pub(super) fn check_table(path: &Path, rows: usize, columns: usize) -> Result<()> {
    let bytes = rows as f64 * (ROW + CELL * columns as f64);
    let what = format!("{}: a table of {rows} rows × {columns} columns", path.display());
    require(bytes, &what, "save a part of it")
}

/// What any run on these samples needs beyond them.
pub(super) fn check_data(samples: &Samples, preparation: Preparation) -> Result<()> {
    let what = format!("a problem with {} features", samples.features());
    require(SHARED_VECTORS * vector(samples.features()), &what, FEWER_FEATURES)?;
    if preparation == Preparation::default() {
        return Ok(());
    }
    let copy = ENTRY * samples.entry_count() as f64 + (ENTRY + ROW) * samples.rows() as f64;
    require(copy, "preparing the features", "use fewer rows, or prepare the file beforehand")
}

pub(super) fn check_run(instance: &Instance, settings: &Settings, is_external: bool) -> Result<()> {
    let method = &settings.method;
    // A delayed message is held until it arrives, on average for half of the longest delay.
    let per_end = VECTORS_PER_EDGE_END + 0.5 * f64::from(settings.conditions.delay.unwrap_or(0));
    let (agents, features) = (instance.agents(), instance.dimension());
    let ends = if instance.is_lockstep() { 0 } else { 2 * instance.graph().edge_count() };
    let may_share =
        method.name() == MethodName::Hippo && !instance.problem().regulariser().is_zero();
    let per_agent = VECTORS_PER_AGENT + f64::from(may_share) * VECTORS_PER_HOLDER;
    let vectors = SHARED_VECTORS + per_agent * agents as f64 + per_end * ends as f64;
    let first_order = vectors * vector(features) + AGENT * agents as f64;

    // What a user's method allocates is unknown.
    let newton = if is_external { 0 } else { newton_agents(instance, method)? };
    if newton > 0 {
        let each = if instance.problem().is_quadratic() { 2.0 } else { 1.0 };
        let matrices =
            (SHARED_MATRICES + each * newton as f64) * features as f64 * vector(features);
        let what = format!(
            "a {features} × {features} Hessian at each Newton agent ({newton} of {agents})"
        );
        let mend = match method.name() {
            MethodName::Hippo => {
                "use gradient steps with --newton 0, fewer Newton agents, or fewer features"
            }
            _ => "use --method hippo --newton 0, or fewer features",
        };
        require(first_order + matrices, &what, mend)?;
    }
    let links =
        if ends > 0 { ", a sparser graph, --activation sync on reliable links" } else { "" };
    let what = format!("a run with {features} features on {agents} agents");
    require(first_order, &what, &format!("use fewer agents{links} or fewer features"))
}

fn newton_agents(instance: &Instance, method: &MethodSettings) -> Result<usize> {
    let agents = instance.agents();
    Ok(match method.name() {
        MethodName::Admm => agents,
        MethodName::Hippo => {
            let policy = method.newton_policy(agents, instance.seed())?;
            (0..agents).filter(|&agent| policy.may_take(agent, StepKind::Newton)).count()
        }
        _ => 0,
    })
}

/// Vectors are padded to 8 floats.
fn vector(features: usize) -> f64 {
    FLOAT * features.next_multiple_of(8) as f64
}

fn require(bytes: f64, what: &str, mend: &str) -> Result<()> {
    // A study makes thousands of small runs, which need not each ask the system.
    const SURELY_FITS: f64 = 4e6;
    let available = if bytes < SURELY_FITS { SURELY_FITS } else { available() as f64 };
    if bytes <= available {
        return Ok(());
    }
    Err(Error::Memory { what: what.into(), needed: bytes, available, mend: mend.into() })
}
