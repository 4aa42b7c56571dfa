//! What a run, its rates and its claims need. The counts are fitted to measured peaks.

use hippo_core::hippo::{Config, ProxAt, StepKind};
use hippo_core::{Graph, Instance};

use super::{Need, SHARED_VECTORS, available, require, require_all, vector};
use crate::error::Result;
use crate::experiment::settings::{MethodName, MethodSettings, Settings};

/// An agent's loss, penalties and schedule, whatever the dimension.
const AGENT: f64 = 700.0;
const VECTORS_PER_AGENT: f64 = 7.0;
/// A gradient agent of HIPPO has a damping and a system of its own.
const GRADIENT_AGENT: f64 = 1200.0;
const VECTORS_PER_GRADIENT_AGENT: f64 = 10.0;
/// `θ_i`, `λ_i` and their pull, since every agent may come to hold `g`.
const VECTORS_PER_HOLDER: f64 = 3.0;
/// A holder's metric, and the factor of its scaled prox.
const MATRICES_PER_HOLDER: f64 = 2.0;

/// An edge end's place among the penalties, and in the mail.
const EDGE_END: f64 = 40.0;
const VECTORS_PER_ASYNCHRONOUS_END: f64 = 2.0;
const VECTORS_PER_UNRELIABLE_END: f64 = 3.5;
/// What a message that is under way takes beside its vector.
const ENVELOPE: f64 = 32.0;

/// Up to this many features, the reference solver and the tuning work on full matrices.
const DENSE_FEATURES: usize = 1024;
const DENSE_MATRICES: f64 = 20.0;
/// Above that: the workspace of the Newton systems, and of curvature penalties where they fit.
const NEWTON_MATRICES: f64 = 3.0;
const CURVATURE_MATRICES: f64 = 8.0;
const CURVATURE_LIMIT: f64 = 1e9;

/// Before the `config` is known, this is what any choice of it needs.
pub(in crate::experiment) fn check_run(
    instance: &Instance,
    settings: &Settings,
    is_external: bool,
    config: Option<&Config>,
) -> Result<()> {
    let method = &settings.method;
    let agents = instance.agents();
    let features = instance.dimension();
    let is_hippo = method.name() == MethodName::Hippo && !is_external;
    // What a user's method allocates is unknown.
    let [newton, gradient] = if is_external { [0; 2] } else { agents_by_step(instance, method)? };
    let ends = 2.0 * instance.graph().edge_count() as f64;
    let matrix = matrix(features);

    let may_hold = is_hippo && !instance.problem().regulariser().is_zero();
    let per_agent =
        AGENT + (VECTORS_PER_AGENT + f64::from(may_hold) * VECTORS_PER_HOLDER) * vector(features);
    let per_gradient_agent =
        GRADIENT_AGENT + VECTORS_PER_GRADIENT_AGENT * vector(features.min(DENSE_FEATURES));
    let per_end = match (instance.is_lockstep(), instance.is_reliable()) {
        (true, _) => 0.0,
        (false, true) => VECTORS_PER_ASYNCHRONOUS_END,
        (false, false) => VECTORS_PER_UNRELIABLE_END,
    };
    let delay = settings.conditions.delay.unwrap_or(0);
    let per_newton_agent = if instance.problem().is_quadratic() { 2.0 } else { 1.0 };
    let holders =
        config.filter(|it| it.prox_at == ProxAt::All && it.mu_z().is_none()).map_or(0, |_| newton);
    let hessian_mend = match is_hippo {
        true => "use gradient steps with --newton 0, fewer Newton agents, or fewer features",
        false => "use --method hippo --newton 0, or fewer features",
    };
    let link_mend = match instance.is_lockstep() {
        true => "use a sparser graph or fewer agents",
        false => "use a sparser graph, --activation sync on reliable links, or fewer features",
    };
    require_all(&[
        Need::new(
            SHARED_VECTORS * vector(features)
                + per_agent * agents as f64
                + per_gradient_agent * gradient as f64,
            format!("a run with {features} features on {agents} agents"),
            "use fewer agents or fewer features",
        ),
        Need::new(
            ends * (EDGE_END + per_end * vector(features)),
            format!("a run with {features} features on {} edges", instance.graph().edge_count()),
            link_mend,
        ),
        // A message is held for half of the longest delay on average, in queues that double as they grow.
        Need::new(
            ends * f64::from(delay) * (ENVELOPE + vector(features)),
            format!("holding messages for up to {delay} rounds"),
            "use a shorter --delay, or a graph with fewer edges",
        ),
        Need::new(
            (per_newton_agent * newton as f64 + shared_matrices(instance, newton)) * matrix,
            match newton {
                0 => format!("solving for the optimum of {features} features"),
                _ => format!(
                    "a {features} × {features} Hessian at each Newton agent ({newton} of {agents})"
                ),
            },
            if newton > 0 { hessian_mend } else { "use fewer features" },
        ),
        Need::new(
            MATRICES_PER_HOLDER * holders as f64 * matrix,
            format!("a {features} × {features} prox at each agent"),
            "use --prox-at leader, or fewer agents",
        ),
    ])
}

fn matrix(features: usize) -> f64 {
    features as f64 * vector(features)
}

fn shared_matrices(instance: &Instance, newton: usize) -> f64 {
    let curvature =
        (2.0 * instance.agents() as f64 + CURVATURE_MATRICES) * matrix(instance.dimension());
    match newton {
        _ if instance.dimension() <= DENSE_FEATURES => DENSE_MATRICES,
        0 => 0.0,
        _ if curvature <= CURVATURE_LIMIT => NEWTON_MATRICES + CURVATURE_MATRICES,
        _ => NEWTON_MATRICES,
    }
}

/// The agents that may take Newton steps, and those that may take HIPPO's gradient steps.
fn agents_by_step(instance: &Instance, method: &MethodSettings) -> Result<[usize; 2]> {
    let agents = instance.agents();
    Ok(match method.name() {
        MethodName::Admm => [agents, 0],
        MethodName::Hippo => {
            let policy = method.newton_policy(agents, instance.seed())?;
            [StepKind::Newton, StepKind::Gradient]
                .map(|kind| (0..agents).filter(|&agent| policy.may_take(agent, kind)).count())
        }
        _ => [0, 0],
    })
}

/// The eigenvalues of a graph.
pub(crate) fn check_spectrum(graph: &Graph) -> Result<()> {
    /// The Lanczos vectors, and the Laplacian.
    const PER_AGENT: f64 = 350.0;
    const PER_EDGE: f64 = 60.0;
    /// The fill of a factor, which is made only for graphs about as sparse as a grid.
    const PER_CYCLE: f64 = 700.0;
    let agents = graph.agents() as f64;
    let edges = graph.edge_count() as f64;
    let bytes =
        PER_AGENT * agents + PER_EDGE * edges + PER_CYCLE * (edges - agents).clamp(0.0, agents);
    require(bytes, &format!("the spectrum of a graph of {agents} agents"), "use fewer agents")
}

/// How many claims fit in memory at once, or an error if none does.
pub(crate) fn claims_at_once(instance: &Instance, config: &Config) -> Result<usize> {
    /// A check keeps several states, engines and literal iterations, for each agent and each edge.
    const VECTORS: f64 = 48.0;
    const MATRICES_PER_AGENT: f64 = 6.0;
    /// Each `K_ij` and its inverse, unless they are scalar.
    const MATRICES_PER_EDGE: f64 = 3.5;
    let agents = instance.agents();
    let edges = instance.graph().edge_count();
    let features = instance.dimension();
    let edge_matrices =
        if config.mu_z().is_some() { 0.0 } else { MATRICES_PER_EDGE * edges as f64 };
    let needs = [
        Need::new(
            VECTORS * (agents + edges) as f64 * vector(features),
            format!("checking the claims on {agents} agents and {edges} edges"),
            "use fewer agents or a sparser graph",
        ),
        Need::new(
            (MATRICES_PER_AGENT * agents as f64 + edge_matrices) * matrix(features),
            format!(
                "checking the claims with {features} × {features} matrices on {agents} agents and {edges} edges"
            ),
            "use fewer features, fewer agents or a sparser graph",
        ),
    ];
    require_all(&needs)?;
    let each: f64 = needs.iter().map(|need| need.bytes).sum();
    Ok(((available() as f64 / each) as usize).max(1))
}
