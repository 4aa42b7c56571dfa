//! A state of the engine, in a model's coordinates.

use faer::Mat;
use hippo_core::hippo::{Duals, State};
use hippo_core::{Field, Graph, Instance};
use serde::{Deserialize, Serialize};

use super::layout::end;
use super::{Ball, Block, Layout, Scheme};
use crate::flows::phi;
use crate::obstacle::{NotApplicable, Obstacle, require};
use crate::vector::{add_scaled, difference, gradient, sum};

/// The saddle point from which offsets are taken.
pub(crate) struct Saddle<'a> {
    graph: &'a Graph,
    pub optimum: Vec<f64>,
    /// `∇f_i(x*)`
    gradients: Vec<Vec<f64>>,
    /// `λ*`
    subgradient: &'a [f64],
}

/// Each [`Block`] of a state, less its value at a saddle point.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Offsets {
    pub x: Vec<Vec<f64>>,
    /// For each holder.
    pub theta: Vec<Vec<f64>>,
    pub lambda: Vec<f64>,
    /// For each agent but the leader.
    pub phi: Vec<Vec<f64>>,
    pub edge_sums: Vec<Vec<f64>>,
    pub lags: Vec<Vec<f64>>,
}

impl<'a> Saddle<'a> {
    pub fn new(instance: &'a Instance, optimum: Vec<f64>, subgradient: &'a [f64]) -> Self {
        let gradients = instance.problem().losses().map(|loss| gradient(loss, &optimum)).collect();
        Self { graph: instance.graph(), optimum, gradients, subgradient }
    }

    /// Each of these `points`, less the optimum.
    pub fn errors(&self, points: &Field) -> Vec<Vec<f64>> {
        points.iter().map(|point| difference(point, &self.optimum)).collect()
    }

    /// Those of a `state`, which has these `lags` at its edge ends if its links are lossy.
    pub fn offsets(
        &self,
        layout: Layout,
        state: &State,
        lags: Option<&Field>,
    ) -> Result<Offsets, NotApplicable> {
        let [theta, lambda] = state.at_holders(layout.holders().len());
        let phi = phi(self.graph, &state.duals);
        let of_follower = |agent: usize| {
            let mut offset = sum(&phi[agent], &self.gradients[agent]);
            if layout.holders().contains(&agent) {
                add_scaled(&mut offset, 1.0, &lambda[agent]);
            }
            offset
        };
        let mut offsets = Offsets {
            x: self.errors(&state.x),
            theta: self.errors(&theta),
            lambda: difference(&state.lambda, self.subgradient),
            phi: layout.followers().map(of_follower).collect(),
            edge_sums: Vec::new(),
            lags: vec![Vec::new(); layout.lags],
        };
        let has_ends = matches!(state.duals.edges(), Duals::Ends(_));
        let reason = "the start must give a dual for each edge end";
        require(has_ends || layout.edge_sums == 0, Obstacle::Input, reason)?;
        let y = state.duals.vectors();
        for (edge, lower) in self.graph.lower_ends().enumerate().take(layout.edge_sums) {
            offsets.edge_sums.push(sum(&y[lower.index], &y[lower.opposite]));
            if let Some(lags) = lags {
                offsets.lags[end(edge, lower.agent, lower.neighbour)] = lags[lower.index].to_vec();
                offsets.lags[end(edge, lower.neighbour, lower.agent)] =
                    lags[lower.opposite].to_vec();
            }
        }
        Ok(offsets)
    }
}

impl Offsets {
    /// Whether it has the blocks of a `layout`, each with a whole number of columns.
    pub fn fits(&self, layout: Layout) -> bool {
        let Self { x, theta, lambda, phi, edge_sums, lags } = self;
        let lists = [x, theta, phi, edge_sums, lags];
        let counts = [
            layout.agents,
            layout.holders().len(),
            layout.agents - 1,
            layout.edge_sums,
            layout.lags,
        ];
        lists.map(Vec::len) == counts
            && lists.into_iter().flatten().all(|vector| vector.len() == lambda.len())
            && (lambda.len() == layout.width || (layout.width == 1 && !lambda.is_empty()))
    }

    /// `None` for the memory, which starts at 0.
    fn block(&self, layout: Layout, block: Block) -> Option<&[f64]> {
        Some(match block {
            Block::X(agent) => &self.x[agent],
            Block::Theta(holder) => &self.theta[holder - layout.holders().start],
            Block::Lambda => &self.lambda,
            Block::Phi(agent) => &self.phi[agent - usize::from(agent > layout.leader)],
            Block::EdgeSum(edge) => &self.edge_sums[edge],
            Block::Lag(end) => &self.lags[end],
            Block::Memory | Block::Input(_) => return None,
        })
    }
}

impl Scheme {
    /// One block of `v`, in the scheme's basis. If blocks have one coordinate, it has a column for each feature.
    pub fn block(&self, offsets: &Offsets, block: Block) -> Ball {
        let width = self.layout.width;
        let entries = offsets.block(self.layout, block);
        let entry = |row, column| entries.map_or(0.0, |it| it[column * width + row]);
        let plain = Ball::exact(Mat::from_fn(width, offsets.lambda.len() / width, entry));
        match block {
            Block::X(_) | Block::Theta(_) => &self.inverse_basis * &plain,
            _ => &self.basis.transpose() * &plain,
        }
    }

    /// `v`
    pub fn state(&self, offsets: &Offsets) -> Ball {
        Ball::stacked(self.layout.blocks().map(|block| self.block(offsets, block)))
    }
}
