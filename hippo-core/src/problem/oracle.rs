//! The agents' access to their losses: cached where that pays, and always counted.

use faer::Mat;

use crate::linalg::{self, Block, Field, Kernel, Shape, floats, floats_mut};
use crate::metric::{Map, Maps, Metric};
use crate::problem::Problem;
use crate::problem::loss::{Loss, RowsAt};
use crate::support::{Costs, Result, agent_index, same_size};

/// Evaluates `∇f_i` and `∇²f_i` for a method, and charges each call to its [`Costs`].
pub struct Oracle {
    problem: Problem,
    sources: Vec<Source>,
    grams: Maps,
    /// `∇f_i(0)` of each agent with a cached Gram matrix.
    offsets: Field,
}

#[derive(Clone, Copy)]
struct Source {
    gram: Option<Map>,
    gradient_flops: u64,
    hessian_flops: u64,
    rows: usize,
}

crate::support::opaque_debug!(Oracle);

impl Oracle {
    /// Caches the Gram matrix of each quadratic whose gradient gets cheaper by it.
    pub fn new(problem: &Problem, costs: &mut Costs) -> Self {
        if problem.batch().is_some() {
            return Self::uncached(problem);
        }
        Self::caching(problem, costs, |loss| {
            let dimension = loss.dimension();
            loss.is_quadratic()
                && (dimension <= Block::LANES || (dimension as u64).pow(2) <= loss.flops().gradient)
        })
    }

    /// Takes every gradient from the rows, where a Gram matrix would square their condition number.
    pub(crate) fn uncached(problem: &Problem) -> Self {
        Self::caching(problem, &mut Costs::default(), |_| false)
    }

    fn caching(problem: &Problem, costs: &mut Costs, worth_caching: fn(&dyn Loss) -> bool) -> Self {
        let dimension = problem.dimension();
        let cached = problem.losses().filter(|&loss| worth_caching(loss)).count();
        let offset_count = if cached > 0 { problem.losses().len() } else { 0 };
        let mut grams = Maps::new(dimension);
        let mut unreserved = cached;
        let mut offsets = Field::zeros(offset_count, dimension);
        let origin = vec![0.0; dimension];
        let source = |(agent, loss): (usize, &dyn Loss)| {
            let flops = loss.flops();
            let gram = worth_caching(loss).then(|| {
                let mut gram = Mat::zeros(dimension, dimension);
                loss.add_hessian(&origin, &mut gram);
                loss.add_gradient(&origin, &mut offsets[agent]);
                costs.compute(0, flops.hessian + flops.gradient);
                let gram = Metric::Matrix(gram);
                grams.reserve(&gram, std::mem::take(&mut unreserved));
                grams.push(&gram)
            });
            Source {
                gram,
                gradient_flops: flops.gradient,
                hessian_flops: flops.hessian,
                rows: loss.rows(),
            }
        };
        let sources = problem.losses().enumerate().map(source).collect();
        Self { problem: problem.clone(), sources, grams, offsets }
    }

    /// `out[i] = ∇f_i(x[i])` for one agent.
    pub fn gradient(
        &self,
        agent: usize,
        x: &Field,
        out: &mut Field,
        costs: &mut Costs,
    ) -> Result<()> {
        self.check([x, out])?;
        let shape = x.shape();
        let agent = agent_index("the agent", agent, self.sources.len())?;
        let out = shape.at_mut(&mut out.blocks, agent);
        out.fill(Block::ZERO);
        self.add_gradient(shape, agent, shape.at(&x.blocks, agent), out, costs);
        Ok(())
    }

    /// `out = ∇F(x)`, which is `out[i] = ∇f_i(x[i])` for every agent.
    pub fn gradients(&self, x: &Field, out: &mut Field, costs: &mut Costs) -> Result<()> {
        self.check([x, out])?;
        linalg::dispatch(x.shape(), Gradients { oracle: self, x, out, costs });
        Ok(())
    }

    /// `∇²f_i(x)`
    pub fn hessian(&self, agent: usize, x: &[f64], costs: &mut Costs) -> Result<Mat<f64>> {
        same_size("coordinates", self.problem.dimension(), x.len())?;
        let mut hessian = Mat::zeros(x.len(), x.len());
        self.add_hessian(
            agent_index("the agent", agent, self.sources.len())?,
            x,
            &mut hessian,
            costs,
        );
        Ok(hessian)
    }

    #[inline(always)]
    pub(crate) fn loss(&self, agent: usize) -> &dyn Loss {
        self.problem.loss(agent)
    }

    fn check(&self, fields: [&Field; 2]) -> Result<()> {
        fields
            .iter()
            .try_for_each(|field| field.check(self.sources.len(), self.problem.dimension()))
    }

    /// `out += ∇²f_i(x)`
    pub(crate) fn add_hessian(
        &self,
        agent: usize,
        x: &[f64],
        out: &mut Mat<f64>,
        costs: &mut Costs,
    ) {
        let flops = self.sources[agent].hessian_flops;
        costs.hessians += 1;
        costs.read(self.sources[agent].rows);
        costs.compute(flops, flops);
        self.loss(agent).add_hessian(x, out);
    }

    #[inline(always)]
    pub(crate) fn add_gradient<S: Shape>(
        &self,
        shape: S,
        agent: usize,
        x: &[Block],
        out: &mut [Block],
        costs: &mut Costs,
    ) {
        let source = &self.sources[agent];
        let dimension = self.problem.dimension();
        costs.gradients += 1;
        if let Some(gram) = source.gram {
            costs.read(source.rows);
            let offset = shape.at(&self.offsets.blocks, agent);
            shape.blocks().for_each(|b| out[b] += offset[b]);
            self.grams.add_product(shape, gram, x, out);
            costs.compute(source.gradient_flops, gram.flops(dimension as u64));
            return;
        }
        let (x, out) = (&floats(x)[..dimension], &mut floats_mut(out)[..dimension]);
        if let Some(mut table) = self.problem.slope_table(agent) {
            return table.add_gradient(x, out, costs);
        }
        self.loss(agent).add_gradient(x, out);
        costs.read(source.rows);
        costs.compute(source.gradient_flops, source.gradient_flops);
    }

    /// `out += ∇f_i(x)`, from the rows.
    pub(crate) fn add_plain_gradient(
        &self,
        agent: usize,
        x: &[f64],
        out: &mut [f64],
        costs: &mut Costs,
    ) {
        self.charge_gradient(agent, self.sources[agent].gradient_flops, costs);
        self.loss(agent).add_gradient(x, out);
    }

    /// The same for a loss that has `rows`, and what those are at `x`.
    pub(crate) fn add_gradient_noting(
        &self,
        agent: usize,
        x: &[f64],
        out: &mut [f64],
        rows: &mut RowsAt,
        costs: &mut Costs,
    ) {
        self.charge_gradient(agent, self.sources[agent].gradient_flops, costs);
        self.loss(agent).as_shard().expect("it has rows").add_gradient_noting(x, out, rows);
    }

    /// The Hessian of a quadratic, for a cache. The textbook count never pays for this.
    pub(crate) fn constant_hessian(&self, agent: usize, costs: &mut Costs) -> Mat<f64> {
        let source = &self.sources[agent];
        let dimension = self.problem.dimension();
        source.gram.and_then(|gram| self.grams.dense(gram)).unwrap_or_else(|| {
            let mut hessian = Mat::zeros(dimension, dimension);
            self.loss(agent).add_hessian(&vec![0.0; dimension], &mut hessian);
            costs.compute(0, source.hessian_flops);
            hessian
        })
    }

    /// The flops of every agent's gradient, as it is really computed.
    pub(crate) fn gradient_flops(&self) -> u64 {
        let d = self.problem.dimension() as u64;
        self.sources
            .iter()
            .map(|source| source.gram.map_or(source.gradient_flops, |gram| gram.flops(d)))
            .sum()
    }

    /// Charges a gradient that took these `flops` elsewhere.
    pub(crate) fn charge_gradient(&self, agent: usize, flops: u64, costs: &mut Costs) {
        costs.gradients += 1;
        costs.read(self.sources[agent].rows);
        costs.compute(self.sources[agent].gradient_flops, flops);
    }

    /// Charges a Hessian that a cache supplied.
    #[inline(always)]
    pub(crate) fn reuse_hessian(&self, agent: usize, costs: &mut Costs) {
        costs.hessians += 1;
        costs.read(self.sources[agent].rows);
        costs.compute(self.sources[agent].hessian_flops, 0);
    }

    /// The Bregman divergence of `f_i`, which costs about a gradient.
    pub(crate) fn divergence(
        &self,
        agent: usize,
        x: &[f64],
        step: &[f64],
        costs: &mut Costs,
    ) -> f64 {
        let flops = self.sources[agent].gradient_flops;
        costs.compute(flops, flops);
        costs.read(self.sources[agent].rows);
        self.loss(agent).divergence(x, step)
    }
}

struct Gradients<'a> {
    oracle: &'a Oracle,
    x: &'a Field,
    out: &'a mut Field,
    costs: &'a mut Costs,
}

impl Kernel for Gradients<'_> {
    #[inline(always)]
    fn run<S: Shape>(self, shape: S) {
        for (agent, out) in self.out.blocks.chunks_exact_mut(shape.width()).enumerate() {
            out.fill(Block::ZERO);
            self.oracle.add_gradient(
                shape,
                agent,
                shape.at(&self.x.blocks, agent),
                out,
                self.costs,
            );
        }
    }
}
