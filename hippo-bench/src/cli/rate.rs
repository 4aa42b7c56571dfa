//! `hippo rate`

use clap::Args;
use hippo_theory::Eigenvalue;
use hippo_theory::rate::Bound;

use super::console::{Console, digits, figure, row, tell};
use super::{Goal, InstanceArguments};
use crate::rates::{Promise, Rates};
use crate::{Experiment, Result};

#[derive(Args)]
#[command(after_help = "Examples:
  hippo rate --data train.libsvm --graph network.edgelist --l2 1
  hippo rate --graph ring --agents 1000 --strong-convexity 1 --smoothness 10")]
pub(super) struct Arguments {
    /// m_f, in place of data
    #[arg(long, value_name = "m_f", requires = "smoothness")]
    strong_convexity: Option<f64>,
    /// M_f, in place of data
    #[arg(long, value_name = "M_f", requires = "strong_convexity")]
    smoothness: Option<f64>,
    /// Also give the μ_θ and ε with the best proved rate
    #[arg(long, alias = "optimize")]
    optimise: bool,
    /// Also fit the rate to runs, with a 95% interval
    #[arg(long, conflicts_with = "smoothness")]
    observed: bool,
    /// The runs to average under random activation
    #[arg(long, value_name = "N", default_value_t = 32, requires = "observed", value_parser = clap::value_parser!(u64).range(3..=10_000))]
    runs: u64,
    #[command(flatten)]
    instance: InstanceArguments,
}

impl Arguments {
    pub fn execute(&self, console: &mut Console) -> Result<Goal> {
        let settings = self.instance.settings()?;
        let mut rates = match self.strong_convexity.zip(self.smoothness) {
            Some((strong_convexity, smoothness)) => {
                Rates::of_constants(&settings, strong_convexity, smoothness)?
            }
            None => {
                let experiment = Experiment::new(&settings)?;
                experiment.notes.iter().for_each(|note| tell("note", note));
                let mut rates = Rates::of_experiment(&experiment)?;
                if self.observed {
                    rates.add_observed(&experiment, self.runs)?;
                }
                rates
            }
        };
        if self.optimise {
            rates.add_optimised();
        }
        if self.instance.json {
            console.json(&rates)?;
        } else {
            print_constants(console, &rates);
            print_rates(console, &rates);
        }
        Ok(Goal::Met)
    }
}

fn print_constants(console: &mut Console, rates: &Rates) {
    let eigenvalue = |eigenvalue: Eigenvalue| {
        format!("{} (residual {:.0e})", digits(eigenvalue.value, 10), eigenvalue.residual)
    };
    let lipschitz = match rates.hessian_lipschitz {
        Some(constant) if constant.is_finite() => figure(constant),
        Some(_) => "unknown".into(),
        None => "none: the Hessian jumps".into(),
    };
    console.table(&[
        row!["network", format!("{} agents, {} edges", rates.agents, rates.edges)],
        row!["σ⁺_min", eigenvalue(rates.spectrum.sigma_min_plus)],
        row!["σ^Lu_max", eigenvalue(rates.spectrum.sigma_lu_max)],
        row!["m_f", figure(rates.strong_convexity)],
        row!["M_f", figure(rates.smoothness)],
        row!["L_f", lipschitz],
        row!["p_min", figure(rates.p_min)],
    ]);
}

fn print_rates(console: &mut Console, rates: &Rates) {
    let at_bound = |bound: &Bound| {
        (
            bound.decay,
            format!(
                "η {} at μ_θ {}, ε {}",
                figure(bound.eta),
                figure(bound.mu_theta),
                figure(bound.epsilon)
            ),
        )
    };
    let mut rows = vec![
        row!["", "rate per round", format!("rounds to {:e}", rates.tol), ""],
        rate_row("printed", &rates.printed, at_bound),
        rate_row("proved", &rates.proved, at_bound),
    ];
    rows.extend(rates.optimised.iter().map(|optimised| rate_row("optimised", optimised, at_bound)));
    rows.push(rate_row("exact", &rates.exact, |exact| {
        (exact.decay, "with the parameters of `hippo run`".into())
    }));
    rows.extend(rates.observed.iter().map(|observed| {
        rate_row("observed", observed, |fit| {
            (
                fit.decay,
                format!(
                    "95%: {} to {}, from {} run(s)",
                    rate(1.0 - fit.interval[0]),
                    rate(1.0 - fit.interval[1]),
                    fit.runs
                ),
            )
        })
    }));
    console.line("");
    console.table(&rows);
    for (name, promise) in [("printed", &rates.printed), ("proved", &rates.proved)] {
        promise.iter().for_each(|promise| print_terms(console, name, &promise.rate));
    }
    console.line("");
    rates.notes.iter().for_each(|note| console.line(format_args!("note: {note}")));
}

/// `describe` gives the decay and a remark.
fn rate_row<T>(
    name: &str,
    promise: &Option<Promise<T>>,
    describe: impl Fn(&T) -> (f64, String),
) -> [String; 4] {
    let Some(promise) = promise else { return row![name, "does not apply", "", "see the notes"] };
    let (decay, remark) = describe(&promise.rate);
    row![name, rate(decay), promise.rounds.map_or("never".into(), figure), remark]
}

fn rate(decay: f64) -> String {
    if decay >= 0.0 { format!("1 − {decay:.4e}") } else { format!("1 + {:.4e}", -decay) }
}

fn print_terms(console: &mut Console, name: &str, bound: &Bound) {
    console.line(format_args!(
        "\nThe {name} η is the least of these, and its proof needs ε > {}:",
        figure(bound.least_epsilon)
    ));
    let term = |term: &hippo_theory::rate::Term| {
        row![
            "",
            term.formula,
            figure(term.value),
            if term.value == bound.eta { "← binds" } else { "" }
        ]
    };
    console.table(&Vec::from_iter(bound.terms().iter().map(term)));
}
