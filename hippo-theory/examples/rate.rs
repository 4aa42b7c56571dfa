//! The proved rate of your own graph, for each choice of leader.

use hippo_core::Graph;
use hippo_core::loss::Constants;
use hippo_theory::rate::{Parameters, Setting, Theorem, rounds_to};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let kite = Graph::new(5, [(0, 1), (0, 2), (1, 2), (2, 3), (3, 4)])?;
    let quadratics = Constants::new(1.0, 10.0).with_hessian_lipschitz(0.0);
    for leader in 0..kite.agents() {
        let setting = Setting::new(quadratics, &kite, leader)?.with_p_min(0.5)?;
        let bound = Theorem::Paired.best_bound(&setting, Parameters::default())?;
        let rounds = rounds_to(1e-10, bound.decay).ok_or("no progress is promised")?;
        println!(
            "leader {leader}: η = {:.2e} at μ_θ = {:.2}, so at most {rounds} rounds",
            bound.eta, bound.mu_theta
        );
    }
    Ok(())
}
