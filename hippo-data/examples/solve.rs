//! Solves a LASSO on a ring, and reads the trace.

use hippo_core::loss::RowLoss;
use hippo_core::prox::Separable;
use hippo_core::{Driver, Hippo, Instance, Problem, Reference};
use hippo_data::{Synthetic, Topology};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let shards = Synthetic::default().regression(0)?.split_evenly(10)?;
    let lasso = Problem::regression(shards, RowLoss::Squared, 0.0, Separable::l1(1.0)?)?;
    let instance = Instance::new(lasso, Topology::Ring.generate(10, 0)?)?;
    let reference = Reference::solve(instance.problem())?;
    let run = Driver::new(&instance, &reference).run(&mut Hippo::tuned(&instance)?)?;

    for point in run.trace.iter().step_by(20) {
        println!(
            "round {:3}: loss {:.1e}, {} floats sent",
            point.round,
            point.error(),
            point.costs.floats_sent
        );
    }
    println!("{} at {:.4?}", run.status, run.solution);
    Ok(())
}
