//! The penalties that a run's set-up will form, worked out at once so that they can be checked and analysed.

use std::sync::Arc;

use faer::Mat;

use crate::driver::StepKind;
use crate::hippo::shaping::{Fit, Fitting, Holding, Rule, Shaping};
use crate::hippo::{Config, ProxAt};
use crate::instance::Instance;
use crate::problem::Problem;
use crate::shaping::{Flows, Form, Injection, Recipe, Stage};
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
    let is_slow_with_one_leader = is_singular || instance.agents() > LARGE_NETWORK;
    let is_shared = is_slow_with_one_leader && !regulariser.is_zero();
    config.prox_at = prox_at.unwrap_or(if is_shared { ProxAt::All } else { ProxAt::Leader });
    let holding = match config.prox_at {
        _ if regulariser.is_zero() => Holding::None,
        ProxAt::Leader => Holding::Leader,
        ProxAt::All => Holding::All,
    };
    let recipe = Recipe { form, shares_g: holding == Holding::All };
    config.reshapes = recipe.reshapings(problem) > 0;
    let flows = Flows::of(graph, (holding == Holding::Leader).then_some(config.leader));
    let rule = Rule { recipe, flows, holding, scale };

    let is_damped = |agent| config.newton.may_take(agent, StepKind::Gradient);
    let mut own = Mat::zeros(problem.dimension(), problem.dimension());
    let mut dampings = vec![0.0; graph.agents()];
    let injections = problem.of_each_agent(|place, agent| {
        own.fill(0.0);
        problem.loss(place).add_curvature_bound(&mut own);
        let fitting = if is_damped(agent) { Fitting::Bound } else { Fitting::None };
        let fit = Fit::of(&stage, (problem.loss(place), &own), fitting, &mut 0);
        dampings[agent] = fit.damping.unwrap_or(0.0);
        fit.injection.0
    });
    problem.pool().sum(&mut dampings);
    for agent in (0..graph.agents()).filter(|&agent| is_damped(agent)) {
        config.damping[agent] = stage.metric.shared(dampings[agent]);
    }
    let weight =
        |(edge, (i, j))| rule.weight(edge, [i, j].map(|it: usize| Injection(injections[it])));
    let weights = graph.edges().enumerate().map(weight).collect();
    config.adopt(Shaping::of(tree, Arc::new(rule), Arc::new(stage), weights));
}

/// What the `root` will make of the first sum, and whether that sum is singular.
fn first_stage(problem: &Problem, form: Form, root: usize) -> (Stage, bool) {
    let (pool, d) = (problem.pool(), problem.dimension());
    let add_bound = |place, sum: &mut Mat<f64>| problem.loss(place).add_curvature_bound(sum);
    let mean = problem.sum_of_matrices(d, add_bound) / problem.agents() as f64;
    let mut own = Mat::zeros(d, d);
    pool.place_of(root).into_iter().for_each(|place| add_bound(place, &mut own));
    pool.sum_entries(&mut own);
    let (stage, is_singular) = Stage::first(problem, form, [mean, own], &mut 0);
    (stage.agreed(problem, form), pool.total(f64::from(is_singular)) > 0.0)
}
