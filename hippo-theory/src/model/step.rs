//! The step of a group of agents, as matrices. It follows the equations of `papers/proofs.md` and `papers/tails.md`.

use std::collections::BTreeSet;

use faer::Mat;
use hippo_core::hippo::StepKind;

use super::activation::Event;
use super::ball::round_up;
use super::iteration::Steps;
use super::layout::end;
use super::{
    Ball, Block, Curvature, Iteration, Neighbourhood, Part, Regulariser, Scheme, Sector, Source,
};

/// Builds one [`Part`]. Each quantity is the matrix that gives it from the blocks that the group reads.
pub(super) struct Builder<'a> {
    iteration: &'a Iteration,
    scheme: &'a Scheme,
    read: Vec<Block>,
    written: Vec<Block>,
    change: Ball,
    sectors: Vec<Sector>,
    next_input: usize,
    /// For each message that may be lost, its edge end and what its arrival adds to the lag there.
    arrivals: Vec<(usize, Ball)>,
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
    /// The terms by which `r_i − ∇f_i(x*)` may exceed its value at the least curvature, in a basis with this `square`.
    fn uncertainties(&self, square: f64) -> Vec<Uncertainty> {
        let &Self::Between { low, high, steps } = self else { return Vec::new() };
        let (low, high) = (square * low, square * high);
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

    /// Whether `J_i` is at least the scheme's `Q_i`.
    pub fn is_in_system(&self) -> bool {
        match self {
            Self::Known { step, .. } => *step == StepKind::Newton,
            Self::Between { steps, .. } => {
                matches!(steps, Steps::Newton | Steps::NewtonOnAQuadratic)
            }
        }
    }

    fn inputs(&self) -> usize {
        self.uncertainties(1.0).len() + usize::from(self.neighbourhood().is_some())
    }
}

impl Neighbourhood {
    /// `(a, b)`, for which the step's remainder is `a H u` with `‖u‖² ≤ ‖x̃_i‖² + b‖δ°‖²`, all in `H = Q_i + F_i`.
    fn remainder(self, is_newton: bool) -> (f64, f64) {
        let Self { spread, kept_spread, .. } = self;
        if !is_newton {
            return (spread, 0.0);
        }
        let contraction = 1.0 - round_up(kept_spread + 2.0 * spread, 2);
        (
            round_up(2f64.sqrt() * spread / contraction, 4),
            round_up((kept_spread / spread).powi(2), 3),
        )
    }
}

fn loose_coordinates(iteration: &Iteration, holder: usize) -> Vec<usize> {
    iteration.face().map_or(Vec::new(), |face| face.loose_at(holder))
}

impl<'a> Builder<'a> {
    /// The part of these agents, whose inputs are numbered from `first_input`, and those of their messages. It is `None`
    /// if some matrix cannot be inverted with certainty.
    pub fn parts(
        (iteration, scheme): (&'a Iteration, &'a Scheme),
        agents: &[usize],
        first_input: usize,
    ) -> Option<((Event, Part), impl Iterator<Item = (Event, Part)>)> {
        let mut builder = Self::new(iteration, scheme, agents, first_input);
        agents.iter().try_for_each(|&agent| builder.step(agent))?;
        let Self { read, written, change, sectors, arrivals, .. } = builder;
        let coordinates = |blocks: &[Block]| {
            Vec::from_iter(blocks.iter().flat_map(|&block| scheme.layout.span(block)))
        };
        let step =
            Part { rows: coordinates(&written), columns: coordinates(&read), change, sectors };
        let (agent, columns) = (agents[0], step.columns.clone());
        let arrivals = arrivals.into_iter().map(move |(end, change)| {
            let (rows, columns) = (coordinates(&[Block::Lag(end)]), columns.clone());
            (Event { agent, end: Some(end) }, Part { rows, columns, change, sectors: Vec::new() })
        });
        Some(((Event { agent, end: None }, step), arrivals))
    }

    fn new(
        iteration: &'a Iteration,
        scheme: &'a Scheme,
        agents: &[usize],
        first_input: usize,
    ) -> Self {
        let layout = scheme.layout;
        let mut read = BTreeSet::new();
        let mut written = BTreeSet::new();
        let mut inputs = 0;
        for &agent in agents {
            let mut own = vec![Block::X(agent)];
            if layout.holders().contains(&agent) {
                own.push(Block::Theta(agent));
                written.insert(Block::Lambda);
                inputs += usize::from(!loose_coordinates(iteration, agent).is_empty());
            }
            if agent == layout.leader {
                own.push(Block::Lambda);
                own.extend(layout.has_memory.then_some(Block::Memory));
                read.extend(layout.followers().map(Block::Phi));
                written.extend(layout.points().filter(|_| scheme.flat.is_some()));
                inputs += usize::from(matches!(iteration.regulariser, Regulariser::Convex));
            } else {
                own.push(Block::Phi(agent));
            }
            for &(neighbour, edge) in &scheme.links[agent] {
                read.insert(Block::X(neighbour));
                written.extend((neighbour != layout.leader).then_some(Block::Phi(neighbour)));
                own.extend((layout.edge_sums > 0).then_some(Block::EdgeSum(edge)));
                if layout.lags > 0 {
                    own.push(Block::Lag(end(edge, agent, neighbour)));
                    read.insert(Block::Lag(end(edge, neighbour, agent)));
                }
            }
            read.extend(&own);
            written.extend(own);
            inputs += iteration.losses[agent].inputs();
        }
        read.extend((first_input..first_input + inputs).map(Block::Input));
        Self {
            iteration,
            scheme,
            change: Ball::zeros(written.len() * layout.width, read.len() * layout.width),
            read: read.into_iter().collect(),
            written: written.into_iter().collect(),
            sectors: Vec::new(),
            next_input: first_input,
            arrivals: Vec::new(),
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

        // δy_ij = tension + Kδx_i − ½(y_ij + y_ji). If both ends step, the last term cancels in φ.
        for &(neighbour, edge) in &scheme.links[agent] {
            let pushed = &scheme.penalties[edge] * &step;
            let mut dual_step = &self.tension(agent, neighbour, edge) + &pushed;
            if scheme.layout.edge_sums > 0 {
                dual_step = &dual_step - &self.value(Block::EdgeSum(edge)).times(0.5);
            }
            self.shift(Block::EdgeSum(edge), &dual_step);
            self.shift(Block::Phi(agent), &dual_step.times(0.5));
            self.shift(Block::Phi(neighbour), &dual_step.times(-0.5));
            if scheme.layout.lags > 0 {
                self.send(end(edge, agent, neighbour), &(&dual_step + &pushed));
            }
        }
        if scheme.layout.holders().contains(&agent) {
            self.holder_step(agent, &(&x + &step))?;
        }
        // Along a flat direction every point is optimal, so the optimum from which we measure follows the leader.
        if let Some(flat) = scheme.flat.as_ref().filter(|_| agent == scheme.layout.leader) {
            let recoil = -&(flat * &x);
            scheme.layout.points().for_each(|point| self.shift(point, &recoil));
        }
        Some(())
    }

    /// `½K(x_i − x_j)`, plus half the lag of the neighbour's message.
    fn tension(&self, agent: usize, neighbour: usize, edge: usize) -> Ball {
        let gap = &self.value(Block::X(agent)) - &self.value(Block::X(neighbour));
        let mut twice = &self.scheme.penalties[edge] * &gap;
        if self.scheme.layout.lags > 0 {
            twice = &twice + &self.value(Block::Lag(end(edge, neighbour, agent)));
        }
        twice.times(0.5)
    }

    /// The `change` of a message adds to its lag, and its arrival removes all of that.
    fn send(&mut self, end: usize, change: &Ball) {
        self.shift(Block::Lag(end), change);
        self.arrivals.push((end, -&(&self.value(Block::Lag(end)) + change)));
    }

    /// `∇f_i(x_i) + φ_i + Σ_j tension_ij + [i holds g](λ_i + μ_θ(x_i − θ_i))`, at the curvature `Q_i`.
    fn slope(&self, agent: usize, x: &Ball) -> Ball {
        let Scheme { layout, links, hessians, mu_theta, .. } = self.scheme;
        let mut slope = &hessians[agent] * x;
        for &(neighbour, edge) in &links[agent] {
            slope = &slope + &self.tension(agent, neighbour, edge);
        }
        if layout.holders().contains(&agent) {
            slope = &slope + &(mu_theta * &(x - &self.value(Block::Theta(agent))));
        }
        if agent != layout.leader {
            return &slope + &self.value(Block::Phi(agent));
        }
        let duals = layout.followers().map(|follower| self.value(Block::Phi(follower)));
        duals.fold(&slope + &self.value(Block::Lambda), |slope, phi| &slope - &phi)
    }

    /// `δx_i = −H_i⁻¹(slope + what the inputs add)`
    fn primal_step(&mut self, agent: usize, x: &Ball) -> Option<Ball> {
        let (scheme, loss) = (self.scheme, &self.iteration.losses[agent]);
        let system =
            if loss.is_in_system() { scheme.stiffness(agent) } else { scheme.fixed_part(agent) };
        let descent = -&system.inverse()?;
        let mut slope = self.slope(agent, x);
        let uncertainties = loss.uncertainties(scheme.basis.centre[(0, 0)].powi(2));
        let inputs: Vec<_> = uncertainties.iter().map(|_| self.new_input()).collect();
        for (input, uncertainty) in inputs.iter().zip(&uncertainties) {
            slope = &slope + &input.times(uncertainty.spread);
        }
        let step = &descent * &slope;

        // A curvature between 0 and 1 takes a vector z to an input w with wᵀ(z − w) ≥ 0.
        for (input, uncertainty) in inputs.into_iter().zip(uncertainties) {
            let Uncertainty { source, spread, of_offset, of_step } = uncertainty;
            let vector = &x.times(of_offset) + &step.times(of_step);
            // Any positive scale is right. These bring the best multipliers near 1.
            let scale = if source == Source::Hessian { system.centre[(0, 0)] } else { spread };
            let right = (&vector - &input).times(scale);
            self.sectors.push(Sector { source, left: input, right });
        }
        Some(match loss.neighbourhood() {
            Some(near) => &step + &(&descent * &self.remainder(agent, near, [x, &step])),
            None => step,
        })
    }

    /// The force by which a loss departs from its quadratic, on which the agent at `x` would take this `step`.
    fn remainder(&mut self, agent: usize, near: Neighbourhood, [x, step]: [&Ball; 2]) -> Ball {
        let (size, of_step) = near.remainder(self.iteration.losses[agent].is_in_system());
        let stiffness = self.scheme.stiffness(agent);
        let input = self.new_input();
        let force = &stiffness * &input;
        self.sectors.push(Sector {
            source: Source::Remainder,
            right: Ball::stacked([-&force, &stiffness * x, (&stiffness * step).times(of_step)]),
            left: Ball::stacked([input, x.clone(), step.clone()]),
        });
        force.times(size)
    }

    /// `λ⁺ = λ + μ_θ(x_i⁺ − θ⁺)`. The prox of a convex `g` may give any `θ⁺` with `θ̃⁺ᵀλ̃⁺ ≥ 0`.
    fn holder_step(&mut self, agent: usize, next_x: &Ball) -> Option<()> {
        let is_leader = agent == self.scheme.layout.leader;
        let (next_theta, lambda_step) = match self.iteration.regulariser {
            Regulariser::Convex => {
                let next_theta = self.new_input();
                let lambda_step = &self.scheme.mu_theta * &(next_x - &next_theta);
                self.constrain_prox(&next_theta, &self.value(Block::Lambda) + &lambda_step);
                (next_theta, lambda_step)
            }
            // On the face, only the leader's λ̃ can have a free part.
            _ if is_leader => self.prox_near_face(agent, next_x, &self.value(Block::Lambda))?,
            _ => self.prox_near_face(agent, next_x, &next_x.only_rows(0..0))?,
        };
        self.shift(Block::Theta(agent), &(&next_theta - &self.value(Block::Theta(agent))));
        self.shift(Block::Lambda, &lambda_step);
        if !is_leader {
            self.shift(Block::Phi(agent), &lambda_step);
        }
        Some(())
    }

    /// `θ̃⁺` and `δλ`. Where the `agent` is loose, `θ̃⁺` is an input `w` with `wᵀδλ ≥ 0`.
    fn prox_near_face(
        &mut self,
        agent: usize,
        next_x: &Ball,
        lambda: &Ball,
    ) -> Option<(Ball, Ball)> {
        let loose = loose_coordinates(self.iteration, agent);
        if loose.is_empty() {
            return self.prox_on_face(next_x, lambda);
        }
        let width = self.scheme.layout.width;
        let diagonal = |entry: &dyn Fn(usize) -> f64| {
            Ball::exact(Mat::from_fn(width, width, |j, k| if j == k { entry(k) } else { 0.0 }))
        };
        // Any units are right for the input. Its other coordinates do nothing, and are taken as 0.
        let unit = |k: usize| self.iteration.mu_theta[(k, k)].sqrt().recip();
        let embedding = &self.scheme.inverse_basis
            * &diagonal(&|k| if loose.contains(&k) { unit(k) } else { 0.0 });
        let idle = diagonal(&|k| f64::from(!loose.contains(&k)));

        let input = self.new_input();
        let off_face = &embedding * &input;
        let (on_face, lambda_step) = self.prox_on_face(&(next_x - &off_face), lambda)?;
        let right = &(&embedding.transpose() * &lambda_step) - &(&idle * &input);
        self.sectors.push(Sector { source: Source::Prox, left: input, right });
        Some((&on_face + &off_face, lambda_step))
    }

    /// `θ̃⁺` and `δλ`, when `θ̃⁺` is 0 in the held coordinates and `λ̃⁺` in the free ones.
    fn prox_on_face(&self, next_x: &Ball, lambda: &Ball) -> Option<(Ball, Ball)> {
        let Scheme { mu_theta, layout, free, .. } = self.scheme;
        let (free, held) = (0..*free, *free..layout.width);
        let on_face = Vec::from_iter(free.clone());
        let mut compliance = Ball::zeros(layout.width, layout.width);
        if !on_face.is_empty() {
            let inverse = mu_theta.select(&on_face, &on_face).inverse()?;
            compliance.add_at(&on_face, &on_face, 1.0, &inverse);
        }
        let force = &(mu_theta * &next_x.only_rows(held.clone())) + lambda;
        let next_theta = (next_x + &(&compliance * &force)).only_rows(free.clone());
        let pull = (mu_theta * &(next_x - &next_theta)).only_rows(held);
        Some((next_theta, &pull - &lambda.only_rows(free)))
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
