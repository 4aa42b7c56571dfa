//! Adds exact diffusion (Yuan, Ying, Zhao and Sayed) as a method, and compares it with HIPPO.

use hippo_bench::{Analysis, Axis, Study, Sweep};
use hippo_core::activation::Awake;
use hippo_core::method::{Mixing, Oracle};
use hippo_core::{Costs, Field, Instance, Method, Requirement};

/// `ψ⁺ = x − α∇F(x)`, then `x⁺ = ½(I + W)(ψ⁺ + x − ψ)`.
struct ExactDiffusion {
    oracle: Oracle,
    mixing: Mixing,
    step: f64,
    x: Field,
    psi: Field,
    scratch: Field,
    costs: Costs,
}

impl ExactDiffusion {
    fn new(instance: &Instance, step_scale: f64) -> hippo_core::Result<Self> {
        Requirement::NoRegulariser.check(instance, "exact diffusion")?;
        let x = Field::zeros(instance.agents(), instance.dimension());
        let mut costs = Costs::default();
        Ok(Self {
            oracle: Oracle::new(instance.problem(), &mut costs),
            mixing: Mixing::new(instance, "exact diffusion")?,
            step: step_scale / instance.problem().constants().smoothness,
            psi: x.clone(),
            scratch: x.clone(),
            x,
            costs,
        })
    }
}

impl Method for ExactDiffusion {
    fn round(&mut self, _: &Awake) -> hippo_core::Result<()> {
        let Self { oracle, mixing, step, x, psi, scratch, costs } = self;
        oracle.gradients(x, scratch, costs)?;
        let mut next_psi = x.clone();
        next_psi.add_scaled(-*step, scratch)?;

        x.add_scaled(1.0, &next_psi)?;
        x.add_scaled(-1.0, psi)?;
        *psi = next_psi;

        // ½(I + W)x = x − ½(I − W)x
        mixing.exchange(x, scratch, costs)?;
        x.add_scaled(-0.5, scratch)
    }

    fn iterates(&self) -> &Field {
        &self.x
    }

    fn costs(&self) -> Costs {
        self.costs
    }
}

const STUDY: &str = r#"
data = "synthetic:rows=600,condition=100"
agents = 12
seeds = 6
predict = 0
tune.step-scale = [0.5, 1, 2]
"#;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let study = Study::from_toml(STUDY)?.with_method("exact diffusion", ExactDiffusion::new);
    let results = Sweep::new(&study).run(tempfile::tempdir()?)?;
    let costs = Analysis::new(&results).cost_to_reach(Axis::FloatsSent)?;
    for (series, median) in
        costs.column("series")?.str()?.iter().zip(costs.column("median")?.f64()?.iter())
    {
        println!(
            "{:16} {} floats to reach 1e-10",
            series.unwrap_or_default(),
            median.unwrap_or(f64::INFINITY)
        );
    }
    Ok(())
}
