//! The penalties that a run's set-up will form, worked out at once so that they can be checked and analysed.

use std::collections::BTreeMap;
use std::slice::from_ref;
use std::sync::Arc;

use crate::driver::StepKind;
use crate::hippo::shaping::{Fit, Fitting, Holding, Rule, Shaping};
use crate::hippo::{Config, ProxAt};
use crate::instance::Instance;
use crate::linalg::add_scaled;
use crate::problem::Problem;
use crate::shaping::{Flows, Form, Injection, OwnCurvature, Recipe, Stage};
use crate::support::Costs;
use crate::wave::Tree;

/// Above this many agents, one leader is markedly slower than a `g` that all hold.
const LARGE_NETWORK: usize = 200;

/// Gives `config` its first penalties and damping, from the bounds `Q_i` on the agents' Hessians.
pub(super) fn shape(
    instance: &Instance,
    (form, prox_at, scale): (Form, Option<ProxAt>, f64),
    config: &mut Config,
) {
    let (problem, graph) = (instance.problem(), instance.graph());
    let tree = Arc::new(Tree::of(graph));
    let (stage, is_singular) = first_stage(problem, form, tree.root);

    let regulariser = problem.regulariser();
    let is_slow_with_one_leader =
        is_singular || form.is_matrix_free() || instance.agents() > LARGE_NETWORK;
    let is_shared = is_slow_with_one_leader && !regulariser.is_zero();
    config.prox_at = prox_at.unwrap_or(if is_shared { ProxAt::All } else { ProxAt::Leader });
    let holding = match config.prox_at {
        _ if regulariser.is_zero() => Holding::None,
        ProxAt::Leader => Holding::Leader,
        ProxAt::All => Holding::All,
    };
    let owners = problem.agents_with_proxes();
    let is_g_zero = problem.as_seen_by(None).regulariser().is_zero();
    // A lone term has no other to meet.
    let follows_own_terms =
        form == Form::Full && !owners.is_empty() && (owners.len() > 1 || !is_g_zero);
    let recipe =
        Recipe { form, shares_g: holding == Holding::All, follows_own_terms, batch: config.batch };
    config.reshapes = recipe.reshapings(problem) > 0;
    let flows = Flows::of(
        graph,
        if holding == Holding::Leader { from_ref(&config.leader) } else { &owners },
    );
    let takes_unequal_weights = regulariser.takes_unequal_weights();
    let takes_spikes = regulariser.term(problem.dimension()).is_some();
    let rule = Rule {
        recipe,
        flows,
        holding,
        owners: owners.into(),
        is_g_zero,
        takes_unequal_weights,
        takes_spikes,
        scale,
    };

    let is_damped = |agent| config.newton.may_take(agent, StepKind::Gradient);
    let mut dampings = vec![0.0; graph.agents()];
    let mut samplings = BTreeMap::new();
    let injections = problem.of_each_agent(|place, agent| {
        let loss = problem.loss(place);
        let fitting =
            if is_damped(agent) { config.fitting(&stage, form, loss) } else { Fitting::None };
        let fit = Fit::of(
            (&stage, form),
            (loss, &OwnCurvature::bound(form, loss), &stage.centre),
            fitting,
            &mut Costs::default(),
        );
        dampings[agent] = fit.damping.unwrap_or(0.0);
        samplings.extend(fit.sampling.map(|sampling| (agent, sampling)));
        fit.injection.0
    });
    config.samplings = samplings;
    problem.pool().sum(&mut dampings);
    for agent in (0..graph.agents()).filter(|&agent| is_damped(agent)) {
        config.damping[agent] = stage.metric.shared(dampings[agent]);
    }
    // Before any reshaping, a loss with a bound is fitted to it unless the form forbids that.
    if problem.losses().any(|loss| config.fitting(&stage, form, loss) == Fitting::Local) {
        config.is_damping_local = (0..graph.agents()).map(is_damped).collect();
    }
    let weight =
        |(edge, (i, j))| rule.weight(edge, [i, j].map(|it: usize| Injection(injections[it])));
    let weights = graph.edges().enumerate().map(weight).collect();
    config.adopt(Shaping::of(tree, Arc::new(rule), Arc::new(stage), weights));
}

/// What the `root` will make of the first sum, and whether that sum is singular.
pub(super) fn first_stage(problem: &Problem, form: Form, root: usize) -> (Stage, bool) {
    let pool = problem.pool();
    let bound = |place| OwnCurvature::bound(form, problem.loss(place));
    let add = |place, sum: &mut [f64]| {
        add_scaled(sum, 1.0, &bound(place).part(form, pool.agent_at(place)))
    };
    let mut mean = problem.sum_of_floats(form.length(problem.dimension()), add);
    mean.iter_mut().for_each(|entry| *entry /= problem.agents() as f64);
    // Another process than the root's forms a stage too, and gives it up for the root's.
    let own = bound(pool.place_of(root).unwrap_or(0));
    let (stage, is_singular) = Stage::first(problem, form, (mean, &own), &mut 0);
    (stage.agreed(problem, form, root), pool.total(f64::from(is_singular)) > 0.0)
}
