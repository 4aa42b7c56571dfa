//! `paired_round` and `printed_round`.

use approx::assert_abs_diff_eq;
use hippo_core::activation::{Awake, Single};
use hippo_core::hippo::{Protocol, State};
use hippo_core::{Graph, Hippo, Method};
use serde::Deserialize;

use super::lasso::Lasso;
use super::{Rational, Rows, floats, values};

const ROUNDING: f64 = 1e-13;

#[derive(Deserialize)]
pub struct Case {
    lasso: Lasso,
    schedule: Vec<Vec<usize>>,
    paired: Iterates,
    printed: Iterates,
}

/// The variables after the last round.
#[derive(Deserialize)]
struct Iterates {
    x: Rows,
    theta: Rows,
    lambda: Rows,
    /// Each edge's `y_ij` and then its `y_ji`, or each agent's `φ_i`.
    duals: Rows,
}

fn assert_same(found: &[f64], exact: &[Rational]) {
    assert_abs_diff_eq!(found, &floats(exact)[..], epsilon = ROUNDING);
}

impl Case {
    /// Runs the schedule, compares all but the edges' duals, and returns the state.
    fn run(&self, mut hippo: Hippo, exact: &Iterates) -> State {
        for awake in &self.schedule {
            hippo.round(&Awake::only(self.lasso.agents(), awake.iter().copied())).unwrap();
        }
        let state = hippo.state();
        for (agent, x) in exact.x.iter().enumerate() {
            assert_same(&state.x[agent], x);
        }
        let holders = self.lasso.holders();
        let [theta, lambda] = state.at_holders(holders.len());
        for (place, &holder) in holders.iter().enumerate() {
            assert_same(&theta[place], &exact.theta[holder]);
            assert_same(&lambda[place], &exact.lambda[holder]);
        }
        state
    }

    /// The engine as it runs when agents may sleep.
    fn asynchronous(&self, protocol: Protocol) -> Hippo {
        let instance = self.lasso.instance().with_activation(Single::UNIFORM).unwrap();
        let mut config = self.lasso.config();
        config.protocol = protocol;
        Hippo::new(&instance, &config).unwrap()
    }

    fn assert_phi(&self, state: &State, graph: &Graph) {
        let phi = state.duals.phi(graph).unwrap();
        for (agent, exact) in self.printed.duals.iter().enumerate() {
            assert_same(&phi[agent], exact);
        }
    }
}

#[test]
fn the_engines_paired_rounds_are_the_formal_ones() {
    for case in values().rounds {
        let state = case.run(case.asynchronous(Protocol::Paired), &case.paired);
        let y = state.duals.vectors();
        for (edge, end) in case.lasso.instance().graph().lower_ends().enumerate() {
            assert_same(&y[end.index], &case.paired.duals[2 * edge]);
            assert_same(&y[end.opposite], &case.paired.duals[2 * edge + 1]);
        }
    }
}

#[test]
fn the_engines_printed_rounds_are_the_formal_ones() {
    for case in values().rounds {
        let state = case.run(case.asynchronous(Protocol::Printed), &case.printed);
        case.assert_phi(&state, case.lasso.instance().graph());
    }
}

#[test]
fn the_cheaper_synchronous_rounds_are_the_formal_ones() {
    let is_synchronous =
        |case: &Case| case.schedule.iter().all(|awake| awake.len() == case.lasso.agents());
    let case = values().rounds.into_iter().find(is_synchronous).unwrap();
    let instance = case.lasso.instance();
    let state = case.run(Hippo::new(&instance, &case.lasso.config()).unwrap(), &case.paired);
    case.assert_phi(&state, instance.graph());
}
