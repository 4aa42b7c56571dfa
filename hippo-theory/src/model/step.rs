//! The step of a group of agents, as matrices. It follows the equations of `papers/proofs.md`.

use std::collections::BTreeSet;

use faer::Mat;
use hippo_core::hippo::StepKind;

use super::scheme::{Curvature, Scheme, Steps};
use super::{Ball, Block, Part, Sector, Source};

/// Builds one [`Part`]. Each quantity is the matrix that gives it from the blocks that the group reads.
pub(super) struct Builder<'a> {
    scheme: &'a Scheme,
    read: Vec<Block>,
    written: Vec<Block>,
    change: Ball,
    sectors: Vec<Sector>,
    next_input: usize,
}

/// One of the two terms of a modelled gradient: a curvature times a vector.
#[derive(Clone, Copy)]
struct Uncertainty {
    source: Source,
    /// How far the curvature may exceed its least value.
    spread: f64,
    /// The vector is this multiple of `x̃_i`, plus that multiple of `δx_i`.
    of_offset: f64,
    of_step: f64,
}

impl Curvature {
    /// The terms by which `r_i − ∇f_i(x*)` may exceed its value at the least curvature.
    fn uncertainties(&self) -> Vec<Uncertainty> {
        let &Self::Between { low, high, steps } = self else { return Vec::new() };
        let spread = (high - low).next_up();
        let secant = Uncertainty { source: Source::Secant, spread, of_offset: 1.0, of_step: 0.0 };
        let hessian = Uncertainty { source: Source::Hessian, spread, of_offset: 0.0, of_step: 1.0 };
        match steps {
            Steps::Gradient => vec![secant],
            Steps::NewtonOnAQuadratic => vec![Uncertainty { of_step: 1.0, ..secant }],
            Steps::Newton => vec![secant, hessian],
            Steps::Switching => vec![secant, Uncertainty { spread: high, ..hessian }],
        }
    }

    /// The least curvature, and whether `J_i` is at least that.
    fn least(&self) -> (Ball, bool) {
        match self {
            Self::Known { hessian, kind } => (hessian.clone(), *kind == StepKind::Newton),
            Self::Between { low, steps, .. } => (
                Ball::exact(Mat::full(1, 1, *low)),
                matches!(steps, Steps::Newton | Steps::NewtonOnAQuadratic),
            ),
        }
    }
}

impl<'a> Builder<'a> {
    /// The part of these agents, whose inputs are numbered from `first_input`. It is `None` if some
    /// matrix cannot be inverted with certainty.
    pub fn part(scheme: &'a Scheme, agents: &[usize], first_input: usize) -> Option<Part> {
        let mut builder = Self::new(scheme, agents, first_input);
        agents.iter().try_for_each(|&agent| builder.step(agent))?;
        let coordinates =
            |blocks: &[Block]| blocks.iter().flat_map(|&block| scheme.layout.span(block)).collect();
        Some(Part {
            rows: coordinates(&builder.written),
            columns: coordinates(&builder.read),
            change: builder.change,
            sectors: builder.sectors,
        })
    }

    fn new(scheme: &'a Scheme, agents: &[usize], first_input: usize) -> Self {
        let layout = scheme.layout;
        let mut read = BTreeSet::new();
        let mut written = BTreeSet::new();
        let mut inputs = 0;
        for &agent in agents {
            let mut own = vec![Block::X(agent)];
            if agent == layout.leader {
                own.extend([Block::Theta, Block::Lambda]);
                own.extend(layout.has_memory.then_some(Block::Memory));
                read.extend(layout.followers().map(Block::Phi));
                inputs += usize::from(scheme.has_regulariser);
            } else {
                own.push(Block::Phi(agent));
            }
            for &(neighbour, edge) in &scheme.links[agent] {
                read.insert(Block::X(neighbour));
                written.extend((neighbour != layout.leader).then_some(Block::Phi(neighbour)));
                own.extend((layout.edge_sums > 0).then_some(Block::EdgeSum(edge)));
            }
            read.extend(&own);
            written.extend(own);
            inputs += scheme.curvatures[agent].uncertainties().len();
        }
        read.extend((first_input..first_input + inputs).map(Block::Input));
        Self {
            scheme,
            change: Ball::zeros(written.len() * layout.width, read.len() * layout.width),
            read: read.into_iter().collect(),
            written: written.into_iter().collect(),
            sectors: Vec::new(),
            next_input: first_input,
        }
    }

    fn value(&self, block: Block) -> Ball {
        let width = self.scheme.layout.width;
        let first = self.read.partition_point(|&other| other < block) * width;
        let entry = |row, column| f64::from(column == first + row);
        Ball::exact(Mat::from_fn(width, self.read.len() * width, entry))
    }

    fn new_input(&mut self) -> Ball {
        self.next_input += 1;
        self.value(Block::Input(self.next_input - 1))
    }

    /// Adds to a block's change. The blocks that the state leaves out are passed over.
    fn shift(&mut self, block: Block, by: &Ball) {
        if let Ok(place) = self.written.binary_search(&block) {
            let width = self.scheme.layout.width;
            let rows = Vec::from_iter(place * width..(place + 1) * width);
            self.change.add_at(&rows, &Vec::from_iter(0..by.centre.ncols()), 1.0, by);
        }
    }

    fn step(&mut self, agent: usize) -> Option<()> {
        let scheme = self.scheme;
        let x = self.value(Block::X(agent));
        let step = self.primal_step(agent, &x)?;
        self.shift(Block::X(agent), &step);

        // δy_ij = K(½(x_i − x_j) + δx_i) − ½(y_ij + y_ji). If both ends step, the last term cancels in φ.
        for &(neighbour, edge) in &scheme.links[agent] {
            let gap = &x - &self.value(Block::X(neighbour));
            let mut dual_step = &scheme.penalties[edge] * &(&gap.times(0.5) + &step);
            if scheme.layout.edge_sums > 0 {
                dual_step = &dual_step - &self.value(Block::EdgeSum(edge)).times(0.5);
            }
            self.shift(Block::EdgeSum(edge), &dual_step);
            self.shift(Block::Phi(agent), &dual_step.times(0.5));
            self.shift(Block::Phi(neighbour), &dual_step.times(-0.5));
        }
        if agent == scheme.layout.leader {
            self.leader_step(&(&x + &step))?;
        }
        Some(())
    }

    /// `δx_i = −H_i⁻¹(∇f_i(x_i) + φ_i + ½Σ_j K(x_i − x_j) + [i = l](λ + μ_θ(x_i − θ)))`
    fn primal_step(&mut self, agent: usize, x: &Ball) -> Option<Ball> {
        let scheme = self.scheme;
        let (curvature, is_in_system) = scheme.curvatures[agent].least();
        let mut slope = &curvature * x;
        let mut system = scheme.damping[agent].clone();
        if is_in_system {
            system = &system + &curvature;
        }
        for &(neighbour, edge) in &scheme.links[agent] {
            let gap = x - &self.value(Block::X(neighbour));
            slope = &slope + &(&scheme.penalties[edge] * &gap).times(0.5);
            system = &system + &scheme.penalties[edge];
        }
        if agent == scheme.layout.leader {
            for follower in scheme.layout.followers() {
                slope = &slope - &self.value(Block::Phi(follower));
            }
            let pull = &scheme.mu_theta * &(x - &self.value(Block::Theta));
            slope = &(&slope + &self.value(Block::Lambda)) + &pull;
            system = &system + &scheme.mu_theta;
        } else {
            slope = &slope + &self.value(Block::Phi(agent));
        }
        let uncertainties = scheme.curvatures[agent].uncertainties();
        let inputs: Vec<_> = uncertainties.iter().map(|_| self.new_input()).collect();
        for (input, uncertainty) in inputs.iter().zip(&uncertainties) {
            slope = &slope + &input.times(uncertainty.spread);
        }
        let step = -&(&system.inverse()? * &slope);

        // A curvature between 0 and 1 takes a vector z to an input w with wᵀ(z − w) ≥ 0.
        for (input, uncertainty) in inputs.into_iter().zip(uncertainties) {
            let Uncertainty { source, spread, of_offset, of_step } = uncertainty;
            let vector = &x.times(of_offset) + &step.times(of_step);
            // Any positive scale is right. These bring the best multipliers near 1.
            let scale = if source == Source::Hessian { system.centre[(0, 0)] } else { spread };
            let right = (&vector - &input).times(scale);
            self.sectors.push(Sector { source, left: input, right });
        }
        Some(step)
    }

    /// `λ⁺ = λ + μ_θ(x_l⁺ − θ⁺)`. The prox may give any `θ⁺` with `θ̃⁺ᵀλ̃⁺ ≥ 0`, or if `g = 0` the one with `λ⁺ = 0`.
    fn leader_step(&mut self, next_x: &Ball) -> Option<()> {
        let mu_theta = &self.scheme.mu_theta;
        let lambda = self.value(Block::Lambda);
        let (next_theta, lambda_step) = if self.scheme.has_regulariser {
            let next_theta = self.new_input();
            let lambda_step = mu_theta * &(next_x - &next_theta);
            self.constrain_prox(&next_theta, &lambda + &lambda_step);
            (next_theta, lambda_step)
        } else {
            (next_x + &(&mu_theta.inverse()? * &lambda), -&lambda)
        };
        self.shift(Block::Theta, &(&next_theta - &self.value(Block::Theta)));
        self.shift(Block::Lambda, &lambda_step);
        Some(())
    }

    fn constrain_prox(&mut self, next_theta: &Ball, next_lambda: Ball) {
        if self.scheme.layout.has_memory {
            let right = &next_lambda - &self.value(Block::Memory);
            self.shift(Block::Memory, &right);
            self.sectors.push(Sector { source: Source::Memory, left: next_theta.clone(), right });
        }
        self.sectors.push(Sector {
            source: Source::Prox,
            left: next_theta.clone(),
            right: next_lambda,
        });
    }
}
