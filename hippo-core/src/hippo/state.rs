//! HIPPO's variables, in the paper's terms.

use crate::instance::{Graph, Instance};
use crate::linalg::{Field, add_scaled};
use crate::support::{Error, Result, same_size};

/// A point `v` of the iteration: a start, or a snapshot of a run. These four fields are all
/// that it will have, so it can be written as a literal.
#[derive(Debug, Clone, PartialEq)]
pub struct State {
    /// `x_i`, one per agent.
    pub x: Field,
    /// The duals of the consensus constraints.
    pub duals: Duals,
    /// The leader's `θ`.
    pub theta: Vec<f64>,
    /// The leader's `λ`, or the sum of the `λ_i` if every agent holds `g/m`.
    pub lambda: Vec<f64>,
}

/// The duals of the consensus constraints, in either protocol's form.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Duals {
    /// `y_ij`, one per edge [`End`](crate::End). Any values are a valid start.
    Ends(Field),
    /// `φ_i`, one per agent. Only `Σφ_i = 0` leads to the optimum.
    Sums(Field),
    /// Either of those, in a run in which every agent holds `g/m`.
    #[non_exhaustive]
    WithHolders {
        /// The `y_ij` or the `φ_i`.
        edges: Box<Duals>,
        /// Every `θ_i`, which take the place of the state's `θ`.
        theta: Field,
        /// Every `λ_i`, which take the place of the state's `λ`.
        lambda: Field,
    },
}

impl Duals {
    /// The `y_ij` or the `φ_i`.
    pub fn vectors(&self) -> &Field {
        match self {
            Self::Ends(vectors) | Self::Sums(vectors) => vectors,
            Self::WithHolders { edges, .. } => edges.vectors(),
        }
    }

    /// The duals of the edges alone: [`Ends`](Self::Ends) or [`Sums`](Self::Sums).
    pub fn edges(&self) -> &Self {
        if let Self::WithHolders { edges, .. } = self { edges.edges() } else { self }
    }

    pub(super) fn into_edges(self) -> Self {
        if let Self::WithHolders { edges, .. } = self { edges.into_edges() } else { self }
    }

    /// `φ_i = Σ_j (y_ij − y_ji)/2`, or an error if the duals belong to another graph.
    pub fn phi(&self, graph: &Graph) -> Result<Field> {
        self.check_count(graph)?;
        let Self::Ends(y) = self.edges() else { return Ok(self.vectors().clone()) };
        let mut phi = Field::zeros(graph.agents(), y.dimension());
        for end in graph.ends() {
            add_scaled(&mut phi[end.agent], 0.5, &y[end.index]);
            add_scaled(&mut phi[end.agent], -0.5, &y[end.opposite]);
        }
        Ok(phi)
    }

    fn check_count(&self, graph: &Graph) -> Result<()> {
        match self {
            Self::Ends(y) => same_size("duals, one per edge end", graph.end_count(), y.count()),
            Self::Sums(phi) => same_size("duals, one per agent", graph.agents(), phi.count()),
            Self::WithHolders { edges, .. } => edges.check_count(graph),
        }
    }
}

impl State {
    /// The paper's start: every variable 0.
    pub fn zero(instance: &Instance) -> Self {
        let ends = Field::zeros(instance.site().graph.end_count(), instance.dimension());
        Self::zero_but(instance, Duals::Ends(ends))
    }

    pub(super) fn zero_but(instance: &Instance, duals: Duals) -> Self {
        let d = instance.dimension();
        let x = Field::zeros(instance.site().graph.agents(), d);
        Self { x, duals, theta: vec![0.0; d], lambda: vec![0.0; d] }
    }

    /// The state with these duals of the edges, and with `[θ, λ]` for each holder, of which `leader` is the place of one.
    #[doc(hidden)]
    pub fn from_parts(x: Field, edges: Duals, [theta, lambda]: [Field; 2], leader: usize) -> Self {
        let at = |field: &Field, place| {
            field.get(place).map_or_else(|| vec![0.0; field.dimension()], <[f64]>::to_vec)
        };
        if theta.count() <= 1 {
            return Self { x, duals: edges, theta: at(&theta, 0), lambda: at(&lambda, 0) };
        }
        let mut total = vec![0.0; lambda.dimension()];
        lambda.iter().for_each(|lambda| add_scaled(&mut total, 1.0, lambda));
        Self {
            x,
            theta: at(&theta, leader),
            lambda: total,
            duals: Duals::WithHolders { edges: Box::new(edges), theta, lambda },
        }
    }

    /// `[θ, λ]` for each of this many holders. Unless the state has their own, they share `θ` and split `λ`.
    #[doc(hidden)]
    pub fn at_holders(&self, holders: usize) -> [Field; 2] {
        match &self.duals {
            Duals::WithHolders { theta, lambda, .. } if theta.count() == holders => {
                [theta.clone(), lambda.clone()]
            }
            _ => [
                Field::from_fn(holders, self.theta.len(), |_, k| self.theta[k]),
                Field::from_fn(holders, self.lambda.len(), |_, k| self.lambda[k] / holders as f64),
            ],
        }
    }

    /// `self + factor · (self − earlier)`; or itself, if the `earlier` state has other variables.
    #[doc(hidden)]
    #[must_use]
    pub fn extrapolated(&self, earlier: &Self, factor: f64) -> Self {
        let (mut next, mut earlier) = (self.clone(), earlier.clone());
        let (own, others) = (next.vectors_mut(), earlier.vectors_mut());
        if own.len() == others.len() {
            for (own, earlier) in own.into_iter().flatten().zip(others.into_iter().flatten()) {
                *own += factor * (*own - *earlier);
            }
        }
        next
    }

    fn vectors_mut(&mut self) -> Vec<&mut [f64]> {
        let mut fields = vec![&mut self.x];
        let mut duals = &mut self.duals;
        loop {
            match duals {
                Duals::Ends(edges) | Duals::Sums(edges) => break fields.push(edges),
                Duals::WithHolders { edges, theta, lambda } => {
                    fields.extend([theta, lambda]);
                    duals = edges;
                }
            }
        }
        let own = [&mut self.theta[..], &mut self.lambda[..]];
        fields.into_iter().flat_map(Field::iter_mut).chain(own).collect()
    }

    /// An error unless it has the sizes of `instance`, and every entry is finite.
    pub fn check(&self, instance: &Instance) -> Result<()> {
        let graph = &instance.site().graph;
        let duals = self.duals.vectors();
        same_size("points x_i, one per agent", graph.agents(), self.x.count())?;
        self.duals.check_count(graph)?;
        for dimension in
            [self.x.dimension(), duals.dimension(), self.theta.len(), self.lambda.len()]
        {
            same_size("coordinates in each vector of a state", instance.dimension(), dimension)?;
        }
        let mut holders_are_finite = true;
        if let Duals::WithHolders { theta, lambda, .. } = &self.duals {
            for field in [theta, lambda] {
                field.check(graph.agents(), instance.dimension())?;
                holders_are_finite &= field.is_finite();
            }
        }
        if self.x.is_finite()
            && holders_are_finite
            && duals.is_finite()
            && self.theta.iter().chain(&self.lambda).all(|entry| entry.is_finite())
        {
            Ok(())
        } else {
            Err(Error::out_of_range("an entry of a state", "not finite", "finite"))
        }
    }
}
