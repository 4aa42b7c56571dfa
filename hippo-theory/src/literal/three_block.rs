//! The three-block iteration on `Ax = Bz`, `Sᵀx = θ`, with explicit `A`, `B` and `S`.

use faer::Col;
use faer::sparse::{SparseColMat, Triplet};

use super::Agents;
use crate::obstacle::{NotApplicable, Obstacle};

pub(crate) struct ThreeBlock<'a> {
    agents: Agents<'a>,
    dimension: usize,
    /// `[A_s; A_d]`
    a: SparseColMat<usize, f64>,
    /// `[I; I]`
    b: SparseColMat<usize, f64>,
    /// `s_l ⊗ I`
    s: SparseColMat<usize, f64>,
}

/// Stacked vectors, with `y = [α; β]`.
pub(crate) struct Variables {
    pub x: Col<f64>,
    pub z: Col<f64>,
    pub theta: Col<f64>,
    pub y: Col<f64>,
    pub lambda: Col<f64>,
}

impl<'a> ThreeBlock<'a> {
    pub fn new(agents: Agents<'a>, dimension: usize) -> Result<Self, NotApplicable> {
        let graph = agents.graph();
        let d = dimension;
        let m = graph.agents();
        let n = graph.edge_count();
        // The 0–1 matrix with these ones, Kronecker the identity.
        let expand = |rows: usize, columns: usize, ones: Vec<(usize, usize)>| {
            let entries: Vec<_> = ones
                .iter()
                .flat_map(|&(row, column)| {
                    (0..d).map(move |k| Triplet::new(row * d + k, column * d + k, 1.0))
                })
                .collect();
            SparseColMat::try_new_from_triplets(rows * d, columns * d, &entries)
                .map_err(|cause| Obstacle::Size.because(cause))
        };
        Ok(Self {
            a: expand(
                2 * n,
                m,
                graph.edges().enumerate().flat_map(|(k, (i, j))| [(k, i), (n + k, j)]).collect(),
            )?,
            b: expand(2 * n, n, (0..n).flat_map(|k| [(k, k), (n + k, k)]).collect())?,
            s: expand(m, 1, vec![(agents.leader(), 0)])?,
            agents,
            dimension,
        })
    }

    pub fn step(&self, round: u64, v: &Variables) -> Variables {
        let Self { agents, a, b, s, .. } = self;
        let (mu_z, mu_theta) = (agents.mu_z, agents.mu_theta);

        let slope = self.blockwise(&v.x, |agent, x| agents.gradient(agent, x))
            + a.transpose() * (&v.y + mu_z * (a * &v.x - b * &v.z))
            + s * (&v.lambda + mu_theta * (s.transpose() * &v.x - &v.theta));
        let x = self.blockwise(&v.x, |agent, x| {
            agents.descend(agent, round, x, &self.block(&slope, agent))
        });
        // Bᵀy + μ_z Bᵀ(Ax − Bz) = 0, with BᵀB = 2I.
        let z = 0.5 * (b.transpose() * (a * &x + &v.y / mu_z));
        let theta = Col::from_iter(
            agents.prox(self.block(&(s.transpose() * &x + &v.lambda / mu_theta), 0)),
        );
        let y = &v.y + mu_z * (a * &x - b * &z);
        let lambda = &v.lambda + mu_theta * (s.transpose() * &x - &theta);
        Variables { x, z, theta, y, lambda }
    }

    /// `½E_u x`
    pub fn midpoints(&self, x: &Col<f64>) -> Col<f64> {
        0.5 * (self.b.transpose() * (&self.a * x))
    }

    /// `α + β`
    pub fn dual_sum(&self, y: &Col<f64>) -> Col<f64> {
        self.b.transpose() * y
    }

    /// `Aᵀy`, which is `φ = E_sᵀα` when `α = −β`.
    pub fn phi(&self, y: &Col<f64>) -> Col<f64> {
        self.a.transpose() * y
    }

    fn block(&self, stacked: &Col<f64>, index: usize) -> Vec<f64> {
        stacked.subrows(index * self.dimension, self.dimension).iter().copied().collect()
    }

    fn blockwise(&self, x: &Col<f64>, map: impl Fn(usize, &[f64]) -> Vec<f64>) -> Col<f64> {
        (0..self.agents.graph().agents())
            .flat_map(|agent| map(agent, &self.block(x, agent)))
            .collect()
    }
}
