//! The certified rate of your own graph, for each choice of leader.

use hippo_core::Graph;
use hippo_core::activation::Fraction;
use hippo_core::loss::Constants;
use hippo_theory::rate::{LossClass, Parameters};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let kite = Graph::new(5, [(0, 1), (0, 2), (1, 2), (2, 3), (3, 4)])?;
    let quadratics = Constants::new(1.0, 10.0).with_hessian_lipschitz(0.0);
    let half_awake = Fraction::new(0.5)?;
    for leader in 0..kite.agents() {
        let class = LossClass::new(quadratics, &kite, leader).with_activation(&half_awake);
        let certificate = class.certificate(Parameters::default())?;
        let rounds = certificate.rounds(1e-10).ok_or("no progress is promised")?;
        println!("leader {leader}: rate {:.4}, so at most {rounds} rounds", certificate.rate);
    }
    Ok(())
}
