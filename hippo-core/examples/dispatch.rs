//! Economic dispatch: generators with their own costs and limits must together meet each hour's demand.
//!
//! Minimise `Σ_i c_i(p_i)` over the outputs, subject to `Σ_i p_i = Σ_i d_i`. That constraint couples the agents, so they
//! solve the dual, whose variable is the price `λ`. Agent `i`'s loss is its best profit at that price, less the worth of its
//! own load: `f_i(λ) = max_p (λp − c_i(p)) − λd_i`. Its gradient is `p_i(λ) − d_i`, so the gradients add up to 0 just when
//! supply meets demand. No agent reveals its costs.

use hippo_core::activation::Fraction;
use hippo_core::faer::Mat;
use hippo_core::loss::{Constants, Loss};
use hippo_core::prox::Separable;
use hippo_core::{Driver, Graph, Hippo, Instance, Problem};

const HOURS: usize = 3;
/// In MW.
const MOST_IMBALANCE: f64 = 1e-4;

/// An output of `p` MW costs `½ steepness · p² + base_price · p` an hour.
#[derive(Clone, Copy)]
struct Generator {
    steepness: f64,
    base_price: f64,
    limits: [f64; 2],
    /// The demand at its own bus.
    load: [f64; HOURS],
}

impl Generator {
    fn cost(&self, output: f64) -> f64 {
        (0.5 * self.steepness * output + self.base_price) * output
    }

    /// The output with the best profit: that whose marginal cost is the `price`, if its limits allow.
    fn output(&self, price: f64) -> f64 {
        ((price - self.base_price) / self.steepness).clamp(self.limits[0], self.limits[1])
    }
}

impl Loss for Generator {
    fn dimension(&self) -> usize {
        HOURS
    }

    fn value(&self, prices: &[f64]) -> f64 {
        let of_hour = |(&price, load): (&f64, f64)| {
            let output = self.output(price);
            price * (output - load) - self.cost(output)
        };
        prices.iter().zip(self.load).map(of_hour).sum()
    }

    fn add_gradient(&self, prices: &[f64], out: &mut [f64]) {
        (0..HOURS).for_each(|hour| out[hour] += self.output(prices[hour]) - self.load[hour]);
    }

    fn add_hessian(&self, prices: &[f64], out: &mut Mat<f64>) {
        for hour in (0..HOURS).filter(|&hour| !self.limits.contains(&self.output(prices[hour]))) {
            out[(hour, hour)] += self.steepness.recip();
        }
    }

    fn constants(&self) -> Constants {
        Constants::new(0.0, self.steepness.recip())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let generators = [
        (0.08, 20.0, [10.0, 80.0], [30.0, 55.0, 70.0]),
        (0.06, 30.0, [10.0, 90.0], [20.0, 60.0, 90.0]),
        (0.14, 25.0, [5.0, 70.0], [40.0, 50.0, 60.0]),
        (0.20, 34.0, [0.0, 60.0], [10.0, 35.0, 50.0]),
        (0.10, 18.0, [20.0, 50.0], [25.0, 40.0, 55.0]),
    ]
    .map(|(steepness, base_price, limits, load)| Generator {
        steepness,
        base_price,
        limits,
        load,
    });
    // For supply ≥ demand in place of =, the price would have `Separable::ORTHANT` as its g.
    let dual = Problem::new(generators, Separable::NONE)?;
    let ring = Graph::new(generators.len(), [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0)])?;
    let instance = Instance::new(dual, ring)?.with_activation(Fraction::new(0.6)?)?;
    let run = Driver::without_reference(&instance).run(&mut Hippo::tuned(&instance)?)?;

    println!("{} after {} rounds", run.status, run.last.round);
    for hour in 0..HOURS {
        // Each generator acts on its own copy of the price.
        let outputs =
            generators.iter().zip(run.iterates.iter()).map(|(it, prices)| it.output(prices[hour]));
        let outputs = Vec::from_iter(outputs);
        let demand: f64 = generators.iter().map(|it| it.load[hour]).sum();
        println!(
            "hour {hour}: price {:.3}, demand {demand}, outputs {outputs:.2?}",
            run.solution[hour]
        );
        if (outputs.iter().sum::<f64>() - demand).abs() > MOST_IMBALANCE {
            return Err(format!("supply misses demand in hour {hour}").into());
        }
    }
    Ok(())
}
