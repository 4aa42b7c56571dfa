//! What a round does to a quadratic form `vᵀPv`, in expectation and in plain floating point.
//!
//! With `D̄ = Σ p_i D_i`, the expected change is `2vᵀPD̄ξ + κ‖D̄ξ‖²_P` plus the *noise*
//! `Σ (p_ij − κp_ip_j) ξᵀD_iᵀPD_jξ`. Every built-in scheme has a `κ` that leaves only the terms with `i = j`.
//! So the noise reads a few small blocks of `P`, and the rest is an equation that [`Stein`] solves.

mod product;
mod stein;

use faer::linalg::matmul::matmul;
use faer::linalg::solvers::Solve;
use faer::{Accum, Mat, MatRef, Par};
use hippo_core::unstable::decompose;
use rayon::prelude::*;

pub(super) use stein::{Stein, stein_flops};

use crate::model::ball::select;
use crate::model::{Model, Sizes};

/// A weight this small beside its terms is rounding.
const CANCELLED: f64 = 1e-13;

/// One term of the noise.
struct Coupling {
    parts: [usize; 2],
    weight: f64,
}

/// A matrix that is 0 outside some rows and columns, which are in ascending order.
pub(crate) struct Term<'a> {
    rows: &'a [usize],
    columns: &'a [usize],
    entries: Mat<f64>,
}

impl Term<'_> {
    fn add_to(&self, matrix: &mut Mat<f64>) {
        add_at(matrix, self.rows, self.columns, 1.0, &self.entries);
    }
}

pub(super) struct Moments<'a> {
    pub model: &'a Model,
    /// `D̄`
    pub drift: Mat<f64>,
    /// `κ`
    pub overlap: f64,
    /// The coordinates that `D̄` reads. Any later one only falls by the share `p` in each round.
    pub core: usize,
    /// The largest probability of waking.
    pub p_max: f64,
    couplings: Vec<Coupling>,
    /// The diagonal of the model's weights.
    pub scales: Vec<f64>,
}

/// If all agents are as likely to wake, an edge's sum cancels in the mean step of everything else but a lag.
pub(super) fn core_order(sizes: impl Into<Sizes>, probabilities: &[f64]) -> usize {
    let Sizes { core, order, .. } = sizes.into();
    if probabilities.windows(2).all(|pair| pair[0] == pair[1]) { core } else { order }
}

impl<'a> Moments<'a> {
    pub fn of(model: &'a Model) -> Self {
        let together = &model.together;
        let order = model.order();
        let p = Vec::from_iter(together.diagonal().column_vector().iter().copied());
        let mut drift = Mat::zeros(order, order + model.inputs());
        for (part, p) in model.parts.iter().zip(&p) {
            add_at(&mut drift, &part.rows, &part.columns, *p, &part.change.centre);
        }
        let pairs = || (0..p.len()).flat_map(|i| (0..p.len()).map(move |j| [i, j]));
        let overlap = pairs().map(|[i, j]| together[(i, j)] / (p[i] * p[j])).fold(1.0, f64::min);
        let couplings = pairs()
            .map(|[i, j]| Coupling {
                parts: [i, j],
                weight: together[(i, j)] - overlap * p[i] * p[j],
            })
            .filter(|Coupling { parts: [i, j], weight }| *weight > CANCELLED * together[(*i, *j)])
            .collect();
        let diagonal = |weight: &'a Mat<f64>| weight.diagonal().column_vector().iter().copied();
        Self {
            model,
            drift,
            overlap,
            core: core_order(model.sizes, &p),
            p_max: p.iter().copied().fold(0.0, f64::max),
            couplings,
            scales: model.weights.iter().flat_map(diagonal).collect(),
        }
    }

    /// The columns of `D̄` that belong to the inputs.
    pub fn input_drift(&self) -> MatRef<'_, f64> {
        self.drift.get(.., self.model.order()..)
    }

    /// The core's columns of `D̄`, when the inputs are `w = gain · v`.
    pub fn closed_drift(&self, gain: &Mat<f64>) -> Mat<f64> {
        self.drift.get(.., ..self.core) + self.input_drift() * gain.get(.., ..self.core)
    }

    /// The blocks of `P` that the noise reads.
    pub fn local(&self, lyapunov: &Mat<f64>) -> Vec<Mat<f64>> {
        let block = |coupling: &Coupling| {
            let [first, second] = coupling.parts.map(|part| &self.model.parts[part].rows);
            select(lyapunov, first, second)
        };
        self.couplings.iter().map(block).collect()
    }

    /// The natural size of each entry in those blocks.
    pub fn local_sizes(&self) -> Vec<Mat<f64>> {
        let block = |coupling: &Coupling| {
            let [first, second] = coupling.parts.map(|part| &self.model.parts[part].rows);
            Mat::from_fn(first.len(), second.len(), |j, k| {
                (self.scales[first[j]] * self.scales[second[k]]).sqrt()
            })
        };
        self.couplings.iter().map(block).collect()
    }

    /// The noise as a form in `ξ`, from the [`local`](Self::local) blocks of `P`.
    pub fn noise(&self, local: &[Mat<f64>]) -> Mat<f64> {
        let mut form = Mat::zeros(self.drift.ncols(), self.drift.ncols());
        self.noise_terms(local).iter().for_each(|term| term.add_to(&mut form));
        form
    }

    /// The terms of that.
    pub fn noise_terms(&self, local: &[Mat<f64>]) -> Vec<Term<'a>> {
        let term = |(coupling, block): (&Coupling, &Mat<f64>)| {
            let [first, second] = coupling.parts.map(|part| &self.model.parts[part]);
            let entries = first.change.centre.transpose() * (block * &second.change.centre);
            Term {
                rows: &first.columns,
                columns: &second.columns,
                entries: entries * coupling.weight,
            }
        };
        self.couplings.par_iter().zip(local).map(term).collect()
    }

    /// The gain `w = gain · v` under which the inputs obey these equations, one block for each input. Each
    /// has the columns that its sector reads.
    pub fn gain_for(&self, equations: &[Mat<f64>]) -> Mat<f64> {
        let order = self.model.order();
        let width = self.model.sizes.width;
        let mut system = Mat::zeros(self.model.inputs(), self.drift.ncols());
        for (input, ((_, columns), equation)) in
            self.model.input_sectors().zip(equations).enumerate()
        {
            let rows = Vec::from_iter(input * width..(input + 1) * width);
            add_at(&mut system, &rows, columns, 1.0, equation);
        }
        -decompose::lu(system.get(.., order..)).solve(system.get(.., ..order))
    }
}

/// A form in `ξ` as a form in `v`, when `w = gain · v`.
pub(super) fn closed_form(mut form: Mat<f64>, gain: &Mat<f64>) -> Mat<f64> {
    let order = gain.ncols();
    let half = form.get(..order, order..) + gain.transpose() * form.get(order.., order..) * 0.5;
    let left = faer::concat![[half, gain.transpose()]];
    let right = faer::concat![[gain], [half.transpose()]];
    form.truncate(order, order);
    matmul(&mut form, Accum::Add, left, right, 1.0, Par::Seq);
    form
}

/// Adds `factor · block` to the entries in these rows and columns.
pub(super) fn add_at(
    matrix: &mut Mat<f64>,
    rows: &[usize],
    columns: &[usize],
    factor: f64,
    block: &Mat<f64>,
) {
    for (place, &column) in columns.iter().enumerate() {
        let target = matrix.col_as_slice_mut(column);
        for (&row, entry) in rows.iter().zip(block.col_as_slice(place)) {
            target[row] += factor * entry;
        }
    }
}
