//! The matrices that the checker reads, against `change` and the sectors of the certificate's theorem.

use hippo_core::activation::{Bernoulli, Fraction, Single};
use hippo_core::faer::Mat;
use hippo_core::faer::linalg::solvers::DenseSolveCore;
use hippo_core::hippo::{NewtonPolicy, StepKind};
use hippo_core::loss::Constants;
use hippo_core::unstable::decompose;
use hippo_core::{Instance, Reference};
use hippo_theory::rate::{Certificate, Forecast, LossClass, Parameters};
use serde::Deserialize;

use super::lasso::Lasso;
use super::{Rational, Rows, matrix, values};

const ACCURACY: f64 = 1e-12;

/// The model at two points. Each matrix has a column for each.
#[derive(Deserialize)]
pub struct Case {
    lasso: Lasso,
    /// The bounds on the curvature, if the losses are known by nothing else.
    bounds: Option<[Rational; 2]>,
    steps: Steps,
    scheme: Scheme,
    together: Rows,
    /// Every `x_i`, `θ`, `λ`, every `φ_i`, the memory and every edge's sum.
    blocks: Vec<Rows>,
    prox_input: Rows,
    secant_inputs: Vec<Rows>,
    hessian_inputs: Vec<Rows>,
    /// For each agent, its change of each block.
    changes: Vec<Vec<Rows>>,
    prox_sector: Rows,
    memory_sector: Rows,
    secant_sectors: Vec<Rows>,
    hessian_sectors: Vec<Rows>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Steps {
    Fixed,
    FixedOnQuadratics,
    Switching,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Scheme {
    Bernoulli,
    Single,
    Fraction,
}

/// The part of a certificate's file that describes the iteration.
#[derive(Deserialize)]
struct Model {
    basis: Vec<Vec<f64>>,
    together: Vec<Vec<f64>>,
    parts: Vec<Part>,
    sectors: Vec<Sector>,
}

#[derive(Deserialize)]
struct Part {
    rows: Vec<usize>,
    columns: Vec<usize>,
    change: Vec<Vec<f64>>,
}

#[derive(Deserialize)]
struct Sector {
    source: Source,
    columns: Vec<usize>,
    left: Vec<Vec<f64>>,
    right: Vec<Vec<f64>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Source {
    Prox,
    Memory,
    Secant,
    Hessian,
}

impl Case {
    fn is_synchronous(&self) -> bool {
        self.together[0][0].0 == 1.0
    }

    fn instance(&self) -> Instance {
        let instance = self.lasso.instance();
        let p: Vec<_> = (0..self.lasso.agents()).map(|i| self.together[i][i].0).collect();
        match self.scheme {
            Scheme::Bernoulli => instance.with_activation(Bernoulli::new(p).unwrap()),
            Scheme::Single => instance.with_activation(Single::weighted(&p).unwrap()),
            Scheme::Fraction => instance.with_activation(Fraction::new(p[0]).unwrap()),
        }
        .unwrap()
    }

    fn certificate(&self) -> Certificate {
        let instance = self.instance();
        let config = self.lasso.config();
        let Some([low, high]) = self.bounds else {
            let reference = Reference::solve(instance.problem()).unwrap();
            return Forecast::new(&instance, &reference).certificate(&config).unwrap();
        };
        let constants = Constants::new(low.0, high.0);
        let (constants, newton) = match self.steps {
            Steps::Fixed => (constants, config.newton),
            Steps::FixedOnQuadratics => (constants.with_hessian_lipschitz(0.0), config.newton),
            Steps::Switching => (constants, NewtonPolicy::random(0.5, 0).unwrap()),
        };
        let [mu_z, mu_theta, epsilon] = self.lasso.scalars();
        let parameters =
            Parameters::default().with_mu_z(mu_z).with_mu_theta(mu_theta).with_epsilon(epsilon);
        LossClass::new(constants, instance.graph(), self.lasso.leader)
            .with_newton(newton)
            .with_activation(instance.activation())
            .certificate(parameters)
            .unwrap()
    }

    /// The blocks that the checker's state keeps, in its basis.
    fn state(&self, blocks: &[Rows], basis: &Basis) -> Vec<Mat<f64>> {
        let agents = self.lasso.agents();
        let (theta, leaders_phi, memory) = (agents, agents + 2 + self.lasso.leader, 2 * agents + 2);
        let is_left_out = |block| {
            block == leaders_phi
                || (block == memory && !self.lasso.has_regulariser())
                || (block > memory && self.is_synchronous())
        };
        let in_basis = |block: usize| {
            (if block <= theta { &basis.primal } else { &basis.dual }) * matrix(&blocks[block])
        };
        (0..blocks.len()).filter(|&block| !is_left_out(block)).map(in_basis).collect()
    }

    /// Each sector in the checker's order, with its input and its value.
    fn sectors(&self) -> Vec<(Source, Option<&Rows>, &Rows)> {
        let newton = self.lasso.config().newton;
        let mut sectors = Vec::new();
        for agent in 0..self.lasso.agents() {
            if self.bounds.is_some() {
                let (input, value) = (&self.secant_inputs[agent], &self.secant_sectors[agent]);
                sectors.push((Source::Secant, Some(input), value));
            }
            let is_newton = newton.may_take(agent, StepKind::Newton);
            if self.steps == Steps::Switching || (self.steps == Steps::Fixed && is_newton) {
                let (input, value) = (&self.hessian_inputs[agent], &self.hessian_sectors[agent]);
                sectors.push((Source::Hessian, Some(input), value));
            }
            if agent == self.lasso.leader && self.lasso.has_regulariser() {
                sectors.push((Source::Memory, None, &self.memory_sector));
                sectors.push((Source::Prox, Some(&self.prox_input), &self.prox_sector));
            }
        }
        sectors
    }
}

/// What takes a vector to the checker's coordinates.
struct Basis {
    primal: Mat<f64>,
    dual: Mat<f64>,
}

/// A case beside the checker's model of it.
struct Comparison {
    case: Case,
    model: Model,
    basis: Basis,
    /// `ξ` at the two points.
    xi: Mat<f64>,
}

impl Comparison {
    fn of(case: Case) -> Self {
        let file = serde_json::to_value(case.certificate().matrices()).unwrap();
        let model: Model = serde_json::from_value(file).unwrap();
        let y = dense(&model.basis);
        let basis =
            Basis { primal: decompose::lu(y.as_ref()).inverse(), dual: y.transpose().to_owned() };
        let mut blocks = case.state(&case.blocks, &basis);
        let inputs = case.sectors().into_iter().filter_map(|(_, input, _)| input);
        blocks.extend(inputs.map(|input| &basis.primal * matrix(input)));
        Self { xi: stacked(&blocks), case, model, basis }
    }

    fn apply(&self, map: &[Vec<f64>], columns: &[usize]) -> Mat<f64> {
        let read = |row: usize, point| self.xi[(columns[row], point)];
        dense(map) * Mat::from_fn(columns.len(), self.xi.ncols(), read)
    }

    /// The formal change of the state when these agents wake.
    fn formal_change(&self, agents: impl Iterator<Item = usize>) -> Mat<f64> {
        let change =
            |agent: usize| stacked(&self.case.state(&self.case.changes[agent], &self.basis));
        agents.map(change).reduce(|total, next| total + next).unwrap()
    }
}

fn dense(rows: &[Vec<f64>]) -> Mat<f64> {
    Mat::from_fn(rows.len(), rows[0].len(), |row, column| rows[row][column])
}

fn stacked(blocks: &[Mat<f64>]) -> Mat<f64> {
    let (width, points) = blocks[0].shape();
    Mat::from_fn(blocks.len() * width, points, |row, point| {
        blocks[row / width][(row % width, point)]
    })
}

fn assert_close(found: &Mat<f64>, exact: &Mat<f64>) {
    assert!(
        (found - exact).norm_max() <= ACCURACY * exact.norm_max(),
        "{found:?} is not {exact:?}"
    );
}

#[test]
fn each_parts_change_and_chance_are_the_formal_ones() {
    for comparison in values().models.into_iter().map(Comparison::of) {
        let Comparison { case, model, .. } = &comparison;
        let agents = case.lasso.agents();
        let (together, group) = match case.is_synchronous() {
            true => (Mat::ones(1, 1), agents),
            false => (matrix(&case.together), 1),
        };
        assert_close(&dense(&model.together), &together);
        assert_eq!(model.parts.len() * group, agents);
        for (index, part) in model.parts.iter().enumerate() {
            let exact = comparison.formal_change(index * group..(index + 1) * group);
            let written = comparison.apply(&part.change, &part.columns);
            let mut found = Mat::zeros(exact.nrows(), exact.ncols());
            for (place, &row) in part.rows.iter().enumerate() {
                found.row_mut(row).copy_from(written.row(place));
            }
            assert_close(&found, &exact);
        }
    }
}

#[test]
fn each_sector_is_the_formal_one() {
    for comparison in values().models.into_iter().map(Comparison::of) {
        let sectors = comparison.case.sectors();
        assert_eq!(comparison.model.sectors.len(), sectors.len());
        for (sector, (source, _, exact)) in comparison.model.sectors.iter().zip(sectors) {
            assert_eq!(sector.source, source);
            let [left, right] =
                [&sector.left, &sector.right].map(|side| comparison.apply(side, &sector.columns));
            let (found, exact) = (left.transpose() * right, matrix(exact));
            // The theorem allows any multiplier for a loss's sector, so those may be scaled.
            let scale = match source {
                Source::Prox | Source::Memory => 1.0,
                Source::Secant | Source::Hessian => found.norm_max() / exact.norm_max(),
            };
            assert!(scale > 0.0);
            assert_close(&found, &(exact * scale));
        }
    }
}
