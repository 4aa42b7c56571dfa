//! The problem of a scenario.

use hippo_core::loss::{L2, RowLoss};
use hippo_core::prox::{
    Ball, ExemptTail, GroupL1, Halfspace, Hyperplane, Prox, Separable, Simplex,
};
use hippo_core::{Problem, Result, Samples};
use hippo_data::Partition;
use rand::RngExt;

use crate::draw::Draw;

/// Which problems are drawn.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Models {
    /// Those that the theory covers, on which the tuning is measured.
    Plain,
    /// Also classes, counts, weights, agents' own constraints and minibatches.
    All,
}

#[derive(Debug, Clone, Copy)]
enum Scaling {
    Unit,
    Tiny,
    Huge,
    /// Each column has a size of its own, over six orders of magnitude.
    Mixed,
    /// The first column is a year.
    Year,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Term {
    None,
    L1,
    Group,
    Box,
    /// A box that does not hold the origin.
    FarBox,
    Orthant,
    Ball,
    Simplex,
    Hyperplane,
    Halfspace,
}

impl Draw {
    pub(super) fn problem(&mut self, models: Models, agents: usize, seed: u64) -> Result<Problem> {
        use RowLoss::{Huber, Logistic, Poisson, Softmax, Squared};
        let losses = match models {
            Models::Plain => [Squared, Logistic, Logistic, Huber(0.1), Huber(1.0), Huber(5.0)],
            Models::All => [Squared, Logistic, Huber(1.0), Poisson, Poisson, Softmax(3)],
        };
        let loss = self.pick("loss", &losses);
        let features = self.pick("features", &[1, 2, 3, 5, 8, 16]);
        let intercepts = usize::from(self.pick("intercept", &[false, true]));
        let mut samples = self.samples(loss, agents, [features, intercepts])?;
        if models == Models::All && self.pick("weights", &[false, true]) {
            let weights =
                (0..samples.rows()).map(|_| 10f64.powf(self.random.random_range(-2.0..2.0)));
            samples = samples.with_weights(weights.collect())?;
        }
        let outputs = if let Softmax(classes) = loss { classes } else { 1 };
        let (penalised, exempt) = (features * outputs, intercepts * outputs);
        let (term, regulariser) =
            self.regulariser(gamma_max(&samples, loss, features), penalised)?;
        // Separable rows have no optimum unless something holds the coefficients back.
        let is_held =
            !matches!(term, Term::None | Term::Orthant | Term::Hyperplane | Term::Halfspace);
        let ridges: &[f64] = if matches!(loss, Logistic | Poisson | Softmax(_)) && !is_held {
            &[0.01, 10.0]
        } else {
            &[0.0, 0.0, 0.01, 10.0]
        };
        let ridge = L2::exempt_tail(self.pick("ridge", ridges), exempt);
        let partition = self.pick(
            "partition",
            &[Partition::Contiguous, Partition::Sorted, Partition::Dirichlet(0.3)],
        );
        let shards = partition.split(samples, agents, seed).expect("a row for each agent");
        let sparing = |prox| if exempt == 0 { prox } else { ExemptTail::new(prox, exempt).into() };
        let problem = Problem::regression(shards, loss, ridge, sparing(regulariser))?;
        let holds_origin =
            !matches!(term, Term::FarBox | Term::Simplex | Term::Hyperplane | Term::Halfspace);
        if models == Models::Plain || !holds_origin {
            return Ok(problem);
        }
        let mut own = Vec::new();
        for _ in 0..self.pick("own constraints", &[0, 0, 1, 3]) {
            own.push((
                self.random.random_range(0..agents),
                sparing(self.set_around_origin(penalised)?),
            ));
        }
        problem.with_agent_proxes(own)
    }

    fn set_around_origin(&mut self, dimension: usize) -> Result<Box<dyn Prox>> {
        let normal = Vec::from_iter((0..dimension).map(|_| self.normal()));
        Ok(match self.pick("own set", &[Term::Box, Term::Orthant, Term::Ball, Term::Halfspace]) {
            Term::Box => Separable::NONE.within(-0.2, 0.4)?.into(),
            Term::Orthant => Separable::ORTHANT.into(),
            Term::Ball => Ball::new(0.6)?.into(),
            _ => Halfspace::new(normal, 0.1)?.into(),
        })
    }

    fn samples(
        &mut self,
        loss: RowLoss,
        agents: usize,
        [features, exempt]: [usize; 2],
    ) -> Result<Samples> {
        use Scaling::{Huge, Mixed, Tiny, Unit, Year};
        let rows = self.pick("rows", &[12, 60, 200]).max(agents);
        let scaling = self.pick("scaling", &[Unit, Unit, Tiny, Huge, Mixed, Year]);
        let size = self.pick("targets", &[1.0, 1.0, 1e3]);
        let offset = self.pick("offset", &[0.0, 3.0]);
        let noise = self.pick("noise", &[0.01, 0.5, 2.0]);
        let mut unit_and_centre = |column: usize| match scaling {
            Tiny => (1e-4, 0.0),
            Huge => (1e4, 0.0),
            Mixed => (10f64.powf(self.random.random_range(-3.0..3.0)), 0.0),
            Year if column == 0 => (10.0, 2000.0),
            Unit | Year => (1.0, 0.0),
        };
        let columns: Vec<_> = (0..features).map(&mut unit_and_centre).collect();
        let truth: Vec<_> = (0..features).map(|_| self.normal()).collect();
        let mut samples = Samples::new(features + exempt);
        for row in 0..rows {
            let raw: Vec<_> = (0..features).map(|_| self.normal()).collect();
            let signal: f64 = raw.iter().zip(&truth).map(|(raw, truth)| raw * truth).sum();
            let score = signal + noise * self.normal();
            let target = match (loss, row) {
                // With one class alone, an intercept has no optimum.
                (RowLoss::Logistic, 0 | 1) => [1.0, -1.0][row],
                (RowLoss::Logistic, _) => score.signum(),
                (RowLoss::Softmax(classes), _) if row < classes => row as f64,
                (RowLoss::Softmax(classes), _) => (score.abs().floor()).min(classes as f64 - 1.0),
                (RowLoss::Poisson, 0) => size,
                (RowLoss::Poisson, _) => (size * (0.3 * (score + offset)).exp()).floor(),
                _ => size * (score + offset),
            };
            let entries = raw.iter().zip(&columns).map(|(raw, (unit, centre))| centre + unit * raw);
            samples.push(entries.chain(vec![1.0; exempt]).enumerate(), target)?;
        }
        Ok(samples)
    }

    fn regulariser(&mut self, gamma_max: f64, penalised: usize) -> Result<(Term, Box<dyn Prox>)> {
        use Term as T;
        let term = self.pick(
            "term",
            &[
                T::None,
                T::L1,
                T::L1,
                T::Group,
                T::Box,
                T::FarBox,
                T::Orthant,
                T::Ball,
                T::Simplex,
                T::Hyperplane,
                T::Halfspace,
            ],
        );
        let mut weight = || self.pick("γ/γ_max", &[0.001, 0.05, 0.5]) * gamma_max;
        let ones = vec![1.0; penalised];
        let regulariser = match term {
            T::None => Separable::NONE.into(),
            T::L1 => Separable::l1(weight())?.into(),
            T::Group => GroupL1::new(weight(), ones.chunks(2).map(<[f64]>::len))?.into(),
            T::Box => Separable::NONE.within(-0.3, 0.3)?.into(),
            T::FarBox => Separable::NONE.within(1.0, 2.0)?.into(),
            T::Orthant => Separable::ORTHANT.into(),
            T::Ball => Ball::new(0.5)?.into(),
            T::Simplex => Simplex::new(1.0)?.into(),
            T::Hyperplane => Hyperplane::new(ones, 1.0)?.into(),
            T::Halfspace => Halfspace::new(ones, -1.0)?.into(),
        };
        Ok((term, regulariser))
    }
}

/// The largest slope of the loss at 0 in a penalised coordinate.
fn gamma_max(samples: &Samples, loss: RowLoss, features: usize) -> f64 {
    let mut slope = vec![0.0; samples.features()];
    for row in samples.iter() {
        let pull = match loss {
            RowLoss::Huber(delta) => row.target().clamp(-delta, delta),
            RowLoss::Logistic => 0.5 * row.target(),
            RowLoss::Softmax(_) => f64::from(row.target() == 0.0) - 0.5,
            _ => row.target(),
        };
        row.entries().for_each(|(k, value)| slope[k] += row.weight() * pull * value);
    }
    slope[..features].iter().fold(0.0, |most, slope| slope.abs().max(most))
}
