//! Writes one agent of an asynchronous method, runs it with half of the agents asleep, and certifies its rate.

use hippo_core::activation::Fraction;
use hippo_core::loss::RowLoss;
use hippo_core::method::{Agent, Asynchronous, Node};
use hippo_core::prox::Separable;
use hippo_core::{Driver, Graph, Instance, Problem, Reference, Samples};
use hippo_theory::rate::Tracer;

/// HIPPO's `paired` protocol, with gradient steps and no `g`.
struct Paired {
    x: Vec<f64>,
    /// The last message to each neighbour.
    sent: Vec<Vec<f64>>,
    penalty: f64,
    step: f64,
}

impl Paired {
    fn new(node: &Node, step_scale: f64) -> Self {
        let (smoothness, degree) =
            (node.instance().problem().constants().smoothness, node.neighbours().len());
        let (x, penalty) = (vec![0.0; node.instance().dimension()], step_scale * smoothness);
        Self {
            sent: vec![x.clone(); degree],
            x,
            penalty,
            step: (penalty * degree as f64 + smoothness).recip(),
        }
    }
}

impl Agent for Paired {
    fn wake(&mut self, node: &mut Node) -> hippo_core::Result<()> {
        for (k, slope) in node.gradient(&self.x)?.into_iter().enumerate() {
            let flows = Vec::from_iter(
                self.sent
                    .iter()
                    .zip(node.inbox().iter())
                    .map(|(sent, heard)| 0.5 * (sent[k] - heard[k])),
            );
            let change = -self.step * (slope + flows.iter().sum::<f64>());
            self.x[k] += change;
            for (sent, flow) in self.sent.iter_mut().zip(flows) {
                sent[k] = flow + self.penalty * (self.x[k] + change);
            }
        }
        self.sent.iter().enumerate().try_for_each(|(place, message)| node.send(place, message))
    }

    fn x(&self) -> &[f64] {
        &self.x
    }

    fn state(&mut self) -> Vec<&mut [f64]> {
        self.sent.iter_mut().chain([&mut self.x]).map(Vec::as_mut_slice).collect()
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    const AGENTS: usize = 8;
    let rows = Vec::from_iter((0..40).map(|row| [f64::from(row).sin(), f64::from(row).cos()]));
    let targets = Vec::from_iter((0..40).map(|row| f64::from(row % 7)));
    let shards = Samples::from_dense(&rows, &targets)?.split_evenly(AGENTS)?;
    let problem = Problem::regression(shards, RowLoss::Squared, 1.0, Separable::NONE)?;
    let ring = Graph::new(AGENTS, (0..AGENTS).map(|agent| (agent, (agent + 1) % AGENTS)))?;
    let instance = Instance::new(problem, ring)?.with_activation(Fraction::new(0.5)?)?;
    let reference = Reference::solve(instance.problem())?;

    let build = |instance: &Instance, scale| {
        Asynchronous::new(instance, 1, |node| Ok(Paired::new(node, scale)))
    };
    let tracer = Tracer::new(&instance).with_reference(&reference);
    let (scale, certificate) = tracer.best_step(build)?;
    let exact = tracer.trace(|instance| build(instance, scale))?.exact()?;
    println!(
        "at {scale:.2} times the penalty, the certified decay is {:.4}, and the exact one {:.4}",
        certificate.decay, exact.decay
    );
    let run = Driver::new(&instance, &reference).run(&mut build(&instance, scale)?)?;
    println!(
        "the run has {:?} after {} rounds",
        run.status,
        run.trace.last().map_or(0, |point| point.round)
    );
    Ok(())
}
