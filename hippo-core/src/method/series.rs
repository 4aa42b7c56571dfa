//! The Newton step of Network Newton and ESOM, by a truncated series.
//!
//! Their Hessian `∇²F + c(I − W)` splits into `D − B`, with the blocks `D_ii = ∇²f_i + 2c(1 − w_ii)I`, which an agent
//! can invert alone. Each further term of the series for its inverse takes one exchange:
//!
//! ```text
//! d⁰   = −D⁻¹ slope
//! dᵏ⁺¹ = D⁻¹(B dᵏ − slope),    (B d)_i = c (2(1 − w_ii) d_i − ((I − W)d)_i)
//! ```

use super::Mixing;
use super::first_order::Agents;
use super::local_newton::LocalNewton;
use super::rival::{Rival, checked_inner};
use crate::instance::Instance;
use crate::linalg::Field;
use crate::support::Result;

/// An agent with no neighbour has no shift, and its Hessian may be singular. So it gets the proximal term of ESOM's
/// paper: `c`, or this part of that if its loss is quadratic.
const LEAST_SHIFT: f64 = 1e-8;

/// Takes one exchange a round, so that rounds count communication: a step lasts `K + 1` of them.
pub(super) struct Series {
    mixing: Mixing,
    newton: LocalNewton,
    /// `c`
    weight: f64,
    inner_exchanges: u32,
    /// The inner exchanges that the step under way still needs.
    left: u32,
    slope: Field,
    direction: Field,
    disagreement: Field,
}

impl Series {
    pub fn new(
        instance: &Instance,
        rival: &Rival,
        weight: f64,
        inner_exchanges: u32,
    ) -> Result<Self> {
        let mixing = rival.mixing(instance)?;
        let lone_shift = if instance.problem().is_quadratic() { LEAST_SHIFT } else { 1.0 };
        let shifts = (0..instance.agents()).map(|agent| match instance.agents() {
            1 => weight * lone_shift,
            _ => 2.0 * weight * mixing.outflow(agent),
        });
        let zeros = Field::zeros(instance.agents(), instance.dimension());
        Ok(Self {
            newton: LocalNewton::new(shifts.collect()),
            mixing,
            weight,
            inner_exchanges: checked_inner(inner_exchanges)?,
            left: 0,
            slope: zeros.clone(),
            direction: zeros.clone(),
            disagreement: zeros,
        })
    }

    pub fn is_between_steps(&self) -> bool {
        self.left == 0
    }

    /// One exchange. A step begins with `slope = ∇F(x) + c(I − W)x`, to which `adjust(c(I − W)x, slope)` may add.
    pub fn round(
        &mut self,
        agents: &mut Agents,
        adjust: impl FnOnce(&Field, &mut Field) -> Result<()>,
    ) -> Result<()> {
        if self.left == 0 {
            self.begin(agents, adjust)?;
        } else {
            self.refine(agents)?;
        }
        for (agent, direction) in self.direction.iter_mut().enumerate() {
            self.newton.solve(agent, direction, &mut agents.costs);
        }
        if self.left == 0 {
            agents.x.add_scaled(1.0, &self.direction)?;
        }
        Ok(())
    }

    fn begin(
        &mut self,
        agents: &mut Agents,
        adjust: impl FnOnce(&Field, &mut Field) -> Result<()>,
    ) -> Result<()> {
        let pull = &mut self.disagreement;
        self.mixing.exchange(&agents.x, pull, &mut agents.costs)?;
        agents.update_gradients()?;
        for (b, pull) in pull.blocks.iter_mut().enumerate() {
            *pull = *pull * self.weight;
            self.slope.blocks[b] = agents.gradient.blocks[b] + *pull;
        }
        adjust(pull, &mut self.slope)?;
        (0..self.slope.count()).for_each(|agent| self.newton.factor(agents, agent));
        for (direction, &slope) in self.direction.blocks.iter_mut().zip(&self.slope.blocks) {
            *direction = slope * -1.0;
        }
        self.left = self.inner_exchanges;
        Ok(())
    }

    /// `d ← B d − slope`
    fn refine(&mut self, agents: &mut Agents) -> Result<()> {
        self.mixing.exchange(&self.direction, &mut self.disagreement, &mut agents.costs)?;
        for (agent, direction) in self.direction.iter_mut().enumerate() {
            let outflow = self.mixing.outflow(agent);
            for (k, d) in direction.iter_mut().enumerate() {
                *d = self.weight * (2.0 * outflow * *d - self.disagreement[agent][k])
                    - self.slope[agent][k];
            }
        }
        self.left -= 1;
        Ok(())
    }
}
