//! Adds a loss and a prox, solves with them, and has every claim checked on them.

use hippo_core::activation::Fraction;
use hippo_core::faer::Mat;
use hippo_core::loss::{Constants, Loss};
use hippo_core::prox::Prox;
use hippo_core::{Driver, Graph, Hippo, Instance, Problem, Reference};
use hippo_theory::claims::Verifier;

/// `Σ_k log cosh(x_k − c_k) + ½‖x‖²`
struct LogCosh {
    centre: Vec<f64>,
}

impl Loss for LogCosh {
    fn dimension(&self) -> usize {
        self.centre.len()
    }

    fn value(&self, x: &[f64]) -> f64 {
        x.iter().zip(&self.centre).map(|(x, c)| (x - c).cosh().ln() + 0.5 * x * x).sum()
    }

    fn add_gradient(&self, x: &[f64], out: &mut [f64]) {
        (0..x.len()).for_each(|k| out[k] += (x[k] - self.centre[k]).tanh() + x[k]);
    }

    fn add_hessian(&self, x: &[f64], out: &mut Mat<f64>) {
        (0..x.len()).for_each(|k| out[(k, k)] += 2.0 - (x[k] - self.centre[k]).tanh().powi(2));
    }

    fn constants(&self) -> Constants {
        Constants::new(1.0, 2.0).with_hessian_lipschitz(4.0 / 27f64.sqrt())
    }
}

/// `Σ_k max(x_k, 0)`
struct Hinge;

impl Prox for Hinge {
    fn value(&self, x: &[f64]) -> f64 {
        x.iter().map(|x| x.max(0.0)).sum()
    }

    fn prox(&self, v: &mut [f64], weights: &[f64]) {
        v.iter_mut().zip(weights).for_each(|(v, weight)| *v -= v.clamp(0.0, 1.0 / weight));
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let centres = [[3.0, -1.0], [2.0, 0.5], [1.0, -2.0], [4.0, 3.0]];
    let losses = centres.map(|centre| LogCosh { centre: centre.into() });
    let ring = Graph::new(4, [(0, 1), (1, 2), (2, 3), (3, 0)])?;
    let instance =
        Instance::new(Problem::new(losses, Hinge)?, ring)?.with_activation(Fraction::new(0.5)?)?;

    instance.problem().check()?;
    let reference = Reference::solve(instance.problem())?;
    let run = Driver::new(&instance, &reference).run(&mut Hippo::tuned(&instance)?)?;
    println!("{} after {} rounds at {:.4?}", run.status, run.last.round, run.solution);

    for finding in Verifier::new(&instance, &reference).with_steps(100).run()? {
        println!("{:24} {}", finding.id, finding.verdict.name());
        if finding.is_fault() {
            return Err(format!("a proved claim failed: {finding:?}").into());
        }
    }
    Ok(())
}
