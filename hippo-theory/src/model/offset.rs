//! A state of the engine, in a model's coordinates.

use faer::Mat;
use hippo_core::hippo::State;
use hippo_core::{Graph, Instance, Reference};

use super::{Block, Model};
use crate::flows::{end_duals, phi};
use crate::obstacle::NotApplicable;
use crate::vector::{difference, gradient, scaled, sum};

/// The saddle point from which offsets are taken.
pub(crate) struct Saddle<'a> {
    graph: &'a Graph,
    reference: &'a Reference,
    /// `−∇f_i(x*)`, which is `φ*_i` for all but the leader.
    phi: Vec<Vec<f64>>,
}

impl<'a> Saddle<'a> {
    pub fn of(instance: &'a Instance, reference: &'a Reference) -> Self {
        let balance = |loss| scaled(-1.0, &gradient(loss, reference.solution()));
        let phi = instance.problem().losses().map(balance).collect();
        Self { graph: instance.graph(), reference, phi }
    }
}

impl Model {
    /// `v` for a state. A model whose blocks have one coordinate gets a column for each feature.
    pub fn offset(&self, saddle: &Saddle<'_>, state: &State) -> Result<Mat<f64>, NotApplicable> {
        let y = end_duals(state)?;
        let optimum = saddle.reference.solution();
        let phi = phi(saddle.graph, &state.duals);
        let ends: Vec<_> = saddle.graph.lower_ends().collect();
        let width = self.layout.width;
        let features = optimum.len();
        Ok(self.stacked(features / width, |block| match block {
            Block::X(agent) => difference(&state.x[agent], optimum),
            Block::Theta => difference(&state.theta, optimum),
            Block::Lambda => difference(&state.lambda, saddle.reference.subgradient()),
            Block::Phi(agent) => difference(&phi[agent], &saddle.phi[agent]),
            Block::Memory => vec![0.0; features],
            Block::EdgeSum(edge) => sum(&y[ends[edge].index], &y[ends[edge].opposite]),
            Block::Input(_) => unreachable!("an input is no part of the state"),
        }))
    }

    /// The blocks of a state one above the other, each filled by columns and taken to the model's basis.
    pub fn stacked(&self, columns: usize, entries: impl Fn(Block) -> Vec<f64>) -> Mat<f64> {
        let mut state = Mat::zeros(self.order(), columns);
        let width = self.layout.width;
        for block in self.layout.blocks() {
            let entries = entries(block);
            let plain = Mat::from_fn(width, columns, |row, column| entries[column * width + row]);
            let changed = match block {
                Block::X(_) | Block::Theta => &self.inverse_basis * plain,
                _ => self.basis.transpose() * plain,
            };
            state.subrows_mut(self.layout.span(block).start, width).copy_from(changed);
        }
        state
    }
}
