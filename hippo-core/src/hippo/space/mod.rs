//! What an agent stores for its point `x_i`, and so what its steps, penalties and prox act on.

mod basis;
mod prox;
mod rows;

use std::sync::Arc;

use super::config::Config;
use super::mu_theta::{self, MuThetas};
use super::step::StepRule;
use crate::driver::StepKind;
use crate::instance::Instance;
use crate::linalg::Field;
use crate::metric::{Map, Maps, Metric};
use crate::problem::{Oracle, Problem};
use crate::support::Costs;

/// The defaults are those of agents that store `x_i` itself.
pub(super) trait Space: Send + Sync {
    /// What is stored for these points.
    fn stored(&self, points: Field) -> Field {
        points
    }

    /// The points, unless they are what is `stored`. The holders' `theta` are near them.
    fn points(&self, _stored: &Field, _theta: &Field) -> Option<Field> {
        None
    }

    fn oracle(&self, problem: &Problem, config: &Config, costs: &mut Costs) -> Oracle {
        if config.is_ill_conditioned || config.is_matrix_free || config.batch.is_some() {
            Oracle::uncached(problem)
        } else {
            Oracle::new(problem, costs)
        }
    }

    fn rule(&self, config: &Config, kind: StepKind) -> Arc<dyn StepRule> {
        config.rule(kind)
    }

    /// Adds the map that takes what is stored for `x` to `penalty · x`.
    fn push_penalty(&self, maps: &mut Maps, penalty: &Metric, is_ill_conditioned: bool) -> Map {
        match penalty {
            Metric::Matrix(matrix) if is_ill_conditioned => maps.push_factored(matrix),
            _ => maps.push(penalty),
        }
    }

    fn mu_theta(&self, mu: &Metric, problem: &Problem, holders: f64) -> MuThetas {
        mu_theta::plain(mu, problem.as_seen_by(None), holders)
    }
}

struct Plain;

impl Space for Plain {}

/// The cheapest that suits these parameters.
pub(super) fn of(instance: &Instance, config: &Config, costs: &mut Costs) -> Box<dyn Space> {
    match rows::RowSpace::of(instance, config, costs) {
        Some(rows) => Box::new(rows),
        None => Box::new(Plain),
    }
}
