//! A method that is linear in its state and in the answers to its calls, as matrices for one coordinate.
//!
//! A *call* asks for a gradient or a prox at a *query*. With `ξ` for the state and then the answers, a part's queries are `Qξ`,
//! and it adds `Dξ` to the state. Theorem 28 in `papers/methods.md` is about such a method.

mod closed;
mod minimal;
mod rest;
mod sectors;
mod unused;

use faer::Mat;
use hippo_core::activation::Awake;
use serde::{Deserialize, Serialize};

pub(crate) use closed::Direction;

use super::Rows;

/// What a method asks of the problem.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Call {
    /// This agent's gradient, over the method's `unit`.
    Gradient(usize),
    /// The prox of this step times `g/m`.
    Prox(f64),
}

/// Answers a call at its query.
pub(crate) type Answer<'a> = dyn FnMut(Call, Vec<f64>) -> Vec<f64> + 'a;

/// What one agent does when it wakes; or all of them, if none ever sleeps.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Step {
    /// The coordinates of the state that it changes, ascending.
    pub rows: Vec<usize>,
    pub calls: Vec<Call>,
    /// `D`, on those rows.
    pub change: Rows,
    /// `Q`. A query reads only the answers before its own.
    pub queries: Rows,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Linear {
    /// `M_f`
    pub unit: f64,
    /// It makes the first state from its answers alone.
    pub opening: Step,
    pub parts: Vec<Step>,
    /// The `x_i` are these rows times the state.
    pub points: Rows,
}

impl Step {
    /// It asks for nothing, and changes nothing.
    pub fn empty() -> Self {
        Self {
            rows: Vec::new(),
            calls: Vec::new(),
            change: Rows(Mat::new()),
            queries: Rows(Mat::new()),
        }
    }

    /// The coordinates of the state that it reads.
    fn order(&self) -> usize {
        self.change.ncols() - self.calls.len()
    }

    /// Its change from a `state` with a column for each coordinate of `x`. `answer` answers each call's query.
    fn apply(&self, state: &Mat<f64>, answer: &mut Answer<'_>) -> Mat<f64> {
        let order = self.order();
        let mut known = Mat::zeros(self.change.ncols(), state.ncols());
        known.subrows_mut(0, order).copy_from(state.subrows(0, order));
        for (index, &call) in self.calls.iter().enumerate() {
            let query = self.queries.row(index) * &known;
            let answer = answer(call, query.iter().copied().collect());
            known
                .row_mut(order + index)
                .iter_mut()
                .zip(answer)
                .for_each(|(entry, answer)| *entry = answer);
        }
        let change = &*self.change * known;
        let mut whole = Mat::zeros(state.nrows(), state.ncols());
        self.rows
            .iter()
            .zip(change.row_iter())
            .for_each(|(&row, change)| whole.row_mut(row).copy_from(change));
        whole
    }

    /// Whether it fits a state of this `order`, of which it `reads` so many coordinates. A file's matrix with no rows gets its columns here.
    fn fits(&mut self, [order, reads]: [usize; 2], agents: usize) -> bool {
        let columns = reads + self.calls.len();
        for matrix in [&mut self.change, &mut self.queries].into_iter().filter(|it| it.nrows() == 0)
        {
            matrix.0 = Mat::zeros(0, columns);
        }
        let is_known = |call: &Call| match *call {
            Call::Gradient(agent) => agent < agents,
            Call::Prox(step) => step > 0.0 && step.is_finite(),
        };
        let is_causal = |(index, query): (usize, faer::RowRef<'_, f64>)| {
            query.iter().skip(reads + index).all(|&it| it == 0.0)
        };
        self.change.shape() == (self.rows.len(), columns)
            && self.queries.shape() == (self.calls.len(), columns)
            && self.rows.is_sorted_by(|one, other| one < other)
            && self.rows.iter().all(|&row| row < order)
            && self.calls.iter().all(is_known)
            && self.queries.row_iter().enumerate().all(is_causal)
    }
}

impl Linear {
    pub fn order(&self) -> usize {
        self.points.ncols()
    }

    pub fn agents(&self) -> usize {
        self.points.nrows()
    }

    /// The state after the opening, with a column for each of `d` coordinates.
    pub fn first_state(&self, d: usize, answer: &mut Answer<'_>) -> Mat<f64> {
        self.opening.apply(&Mat::zeros(self.order(), d), answer)
    }

    /// The state after a step in which these agents are `awake`.
    pub fn next(&self, state: &Mat<f64>, awake: &Awake, answer: &mut Answer<'_>) -> Mat<f64> {
        let parts = self.parts.iter().enumerate().filter(|&(agent, _)| awake.contains(agent));
        parts.fold(state.clone(), |next, (_, part)| next + part.apply(state, answer))
    }

    /// Whether its matrices fit each other.
    pub fn is_well_formed(&mut self) -> bool {
        let (order, agents) = (self.order(), self.agents());
        (order > 0
            && self.unit > 0.0
            && self.unit.is_normal()
            && [1, agents].contains(&self.parts.len()))
            && self.opening.fits([order, 0], agents)
            && self.parts.iter_mut().all(|part| part.fits([order, order], agents))
    }

    /// The steps of its proxes, once it has begun.
    pub fn prox_steps(&self) -> impl Iterator<Item = f64> {
        let calls = self.parts.iter().flat_map(|part| &part.calls);
        calls.filter_map(|&call| if let Call::Prox(step) = call { Some(step) } else { None })
    }
}

/// The rows of a `matrix` that are not 0.
pub(crate) fn filled_rows(matrix: faer::MatRef<'_, f64>) -> Vec<usize> {
    (0..matrix.nrows()).filter(|&row| matrix.row(row).iter().any(|&entry| entry != 0.0)).collect()
}

fn all(count: usize) -> Vec<usize> {
    (0..count).collect()
}
