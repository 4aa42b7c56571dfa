//! The built-in laws of waking.

use rand::RngExt;
use rand_distr::weighted::WeightedIndex;
use rand_distr::{Distribution, Exp1};

use super::{Activation, Awake};
use crate::support::{Error, Random, Result, agent_index, moderate, positive_share, same_size};

/// Every agent wakes in every round: `p_i = 1`.
#[derive(Debug, Clone, Copy)]
pub struct Synchronous;

impl Activation for Synchronous {
    fn probabilities(&self, agents: usize) -> Result<Vec<f64>> {
        Ok(vec![1.0; agents])
    }

    fn draw(&self, awake: &mut Awake, _: &mut Random) -> f64 {
        awake.wake_all();
        1.0
    }

    fn pair_probability(&self, _: usize, _: usize, _: usize) -> Option<f64> {
        Some(1.0)
    }
}

/// A uniform sample of `C·m` agents, rounded to the nearest whole number and at least one.
#[derive(Debug, Clone, Copy)]
pub struct Fraction(f64);

impl Fraction {
    /// The paper's fraction `C`, above 0 and at most 1.
    pub fn new(fraction: f64) -> Result<Self> {
        positive_share("the awake fraction C", fraction).map(Self)
    }

    fn count(self, agents: usize) -> usize {
        ((self.0 * agents as f64 + 0.5) as usize).max(1)
    }
}

impl Activation for Fraction {
    fn probabilities(&self, agents: usize) -> Result<Vec<f64>> {
        Ok(vec![self.count(agents) as f64 / agents as f64; agents])
    }

    fn draw(&self, awake: &mut Awake, random: &mut Random) -> f64 {
        (0..self.count(awake.agents())).for_each(|_| awake.wake_any(random));
        1.0
    }

    fn pair_probability(&self, _: usize, _: usize, agents: usize) -> Option<f64> {
        let count = self.count(agents) as f64;
        let agents = agents as f64;
        Some(count * (count - 1.0) / (agents * (agents - 1.0)))
    }
}

/// Each agent wakes independently, with its own probability.
#[derive(Debug, Clone)]
pub struct Bernoulli {
    probabilities: Vec<f64>,
    largest: f64,
}

impl Bernoulli {
    /// One probability `p_i` per agent, each above 0 and at most 1.
    pub fn new(probabilities: Vec<f64>) -> Result<Self> {
        probabilities
            .iter()
            .try_for_each(|&p| positive_share("a waking probability", p).map(drop))?;
        Ok(Self { largest: probabilities.iter().copied().fold(0.0, f64::max), probabilities })
    }
}

impl Activation for Bernoulli {
    fn probabilities(&self, agents: usize) -> Result<Vec<f64>> {
        same_size("waking probabilities, one per agent", agents, self.probabilities.len())?;
        Ok(self.probabilities.clone())
    }

    /// Jumps geometrically between candidates and thins them, so the cost follows `m · max p_i`.
    fn draw(&self, awake: &mut Awake, random: &mut Random) -> f64 {
        let mean_jump = -1.0 / (-self.largest).ln_1p();
        let mut agent = 0usize;
        loop {
            agent = agent.saturating_add((mean_jump * random.sample::<f64, _>(Exp1)) as usize);
            let Some(&p) = self.probabilities.get(agent) else { return 1.0 };
            if p == self.largest || random.random::<f64>() * self.largest < p {
                awake.wake(agent);
            }
            agent += 1;
        }
    }

    fn pair_probability(&self, first: usize, second: usize, _: usize) -> Option<f64> {
        Some(self.probabilities.get(first)? * self.probabilities.get(second)?)
    }
}

/// Fixed wakings that repeat. Nothing is drawn, so no theorem about random wakings covers it.
#[derive(Debug, Clone)]
pub struct Cycle(Vec<Vec<usize>>);

impl Cycle {
    /// From the awake agents of each round of one period.
    pub fn new(rounds: Vec<Vec<usize>>) -> Result<Self> {
        match rounds.is_empty() {
            true => Err(Error::out_of_range("the length of a cycle", 0, "at least 1 round")),
            false => Ok(Self(rounds)),
        }
    }
}

impl Activation for Cycle {
    /// The share of the rounds in which each agent wakes.
    fn probabilities(&self, agents: usize) -> Result<Vec<f64>> {
        self.0
            .iter()
            .flatten()
            .try_for_each(|&agent| agent_index("an awake agent", agent, agents).map(drop))?;
        let wakings = |agent| self.0.iter().filter(|awake| awake.contains(&agent)).count();
        if let Some(idle) = (0..agents).find(|&agent| wakings(agent) == 0) {
            return Err(Error::out_of_range(
                "the number of an agent's wakings in a cycle",
                format_args!("0 for agent {idle}"),
                "at least 1",
            ));
        }
        Ok((0..agents).map(|agent| wakings(agent) as f64 / self.0.len() as f64).collect())
    }

    /// That of a round at random. The [`Driver`](crate::Driver) takes them in turn.
    fn draw(&self, awake: &mut Awake, random: &mut Random) -> f64 {
        self.draw_in(random.random(), awake, random)
    }

    fn draw_in(&self, round: u64, awake: &mut Awake, _: &mut Random) -> f64 {
        self.0[(round % self.0.len() as u64) as usize].iter().for_each(|&agent| awake.wake(agent));
        1.0
    }
}

/// One agent per round.
#[derive(Debug, Clone)]
pub struct Single {
    /// The draw and each `p_i`, unless all are equal.
    weighted: Option<(WeightedIndex<f64>, Vec<f64>)>,
}

impl Single {
    /// `p_i = 1/m`.
    pub const UNIFORM: Self = Self { weighted: None };

    /// `p_i = w_i / Σw`, from one positive weight per agent.
    pub fn weighted(weights: &[f64]) -> Result<Self> {
        weights
            .iter()
            .try_for_each(|&weight| moderate("an agent's weight or rate", weight).map(drop))?;
        let total = accurate_sum(weights);
        let probabilities: Vec<_> = weights.iter().map(|weight| weight / total).collect();
        let choice = WeightedIndex::new(&probabilities).map_err(|_| {
            Error::out_of_range("the number of weights or rates", weights.len(), "at least 1")
        })?;
        Ok(Self { weighted: Some((choice, probabilities)) })
    }
}

impl Activation for Single {
    fn probabilities(&self, agents: usize) -> Result<Vec<f64>> {
        let Some((_, probabilities)) = &self.weighted else {
            return Ok(vec![1.0 / agents as f64; agents]);
        };
        same_size("weights or rates, one per agent", agents, probabilities.len())?;
        Ok(probabilities.clone())
    }

    fn draw(&self, awake: &mut Awake, random: &mut Random) -> f64 {
        match &self.weighted {
            Some((choice, _)) => awake.wake(choice.sample(random)),
            None => awake.wake_any(random),
        }
        1.0
    }

    fn pair_probability(&self, _: usize, _: usize, _: usize) -> Option<f64> {
        Some(0.0)
    }
}

/// Independent Poisson clocks with rates `r_i`. A round is one tick of one clock, so
/// `p_i = r_i / Σr`, and rounds last an exponential time of mean `1/Σr`.
#[derive(Debug, Clone)]
pub struct Poisson {
    ticks: Single,
    total_rate: f64,
}

impl Poisson {
    /// One positive rate `r_i` per agent.
    pub fn new(rates: &[f64]) -> Result<Self> {
        Ok(Self { ticks: Single::weighted(rates)?, total_rate: rates.iter().sum() })
    }
}

impl Activation for Poisson {
    fn probabilities(&self, agents: usize) -> Result<Vec<f64>> {
        self.ticks.probabilities(agents)
    }

    fn draw(&self, awake: &mut Awake, random: &mut Random) -> f64 {
        self.ticks.draw(awake, random);
        random.sample::<f64, _>(Exp1) / self.total_rate
    }

    fn pair_probability(&self, first: usize, second: usize, agents: usize) -> Option<f64> {
        self.ticks.pair_probability(first, second, agents)
    }
}

/// Kahan's sum of positive terms. Certified rates need each probability to within a few roundings.
fn accurate_sum(terms: &[f64]) -> f64 {
    let mut sum = 0.0;
    let mut lost = 0.0;
    for term in terms {
        let corrected = term - lost;
        let next = sum + corrected;
        lost = (next - sum) - corrected;
        sum = next;
    }
    sum
}
