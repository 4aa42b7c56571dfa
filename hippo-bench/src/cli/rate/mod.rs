//! `hippo rate`

pub(crate) mod headline;

use clap::Args;
use hippo_theory::Eigenvalue;
use hippo_theory::rate::{Bound, Coverage};

use super::console::{Console, digits, figure, row, tell};
use super::{Goal, InstanceArguments};
use crate::error::Result;
use crate::experiment::rates::{RateAndRounds, Rates, RatesRequest};
use crate::text::number::counted;

#[derive(Args)]
#[command(
    after_help = "The rates are computed for up to 10 s, or up to --time-limit. If a rate would take longer to compute, a note says how long.

Examples:
  hippo rate --data train.libsvm --graph network.edgelist --l2 1
  hippo rate --graph ring --agents 20 --strong-convexity 1 --smoothness 10 --newton 0
  hippo rate --method nids"
)]
pub(super) struct Arguments {
    #[command(flatten)]
    request: RatesRequest,
    #[command(flatten)]
    instance: InstanceArguments,
}

impl Arguments {
    pub fn execute(&self, console: &mut Console) -> Result<Goal> {
        let settings = self.instance.settings()?;
        self.instance.start_threads()?;
        let rates = self.request.rates(&settings, None, |experiment| {
            experiment.notes.iter().for_each(|note| tell("note", note));
            experiment.warnings.iter().for_each(|warning| tell("warning", warning));
        })?;
        if self.instance.json {
            console.json(&rates);
        } else {
            headline::lines(&rates).iter().for_each(|line| console.line(line));
            print_rates(console, &rates);
            print_constants(console, &rates);
            print_details(console, &rates);
        }
        let complaint = self.request.save_certificate(&rates)?;
        complaint.iter().for_each(|complaint| tell("warning", complaint));
        Ok(Goal::met_if(complaint.is_none()))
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
    console.line("");
    let spectrum = &rates.spectrum;
    console.table(&[
        row!["network", format!("{} agents, {} edges", rates.agents, rates.edges), ""],
        row![
            "σ⁺",
            eigenvalue(spectrum.sigma_min_plus),
            "least eigenvalue of the Laplacian, with 1 added at the leader"
        ],
        row![
            "σ",
            eigenvalue(spectrum.sigma_lu_max),
            "largest eigenvalue of the signless Laplacian"
        ],
        row!["m_f", figure(rates.strong_convexity), "least strong convexity of an agent's loss"],
        row!["M_f", figure(rates.smoothness), "largest Lipschitz constant of an agent's gradient"],
        row!["L_f", lipschitz, "Lipschitz constant of the Hessians"],
        row!["p_min", figure(rates.p_min), "least probability with which an agent wakes"],
    ]);
}

fn print_rates(console: &mut Console, rates: &Rates) {
    let at_bound = |name: &str, promise, source: &str| {
        rate_row(name, promise, |bound: &Bound| {
            let [eta, mu_theta, epsilon] = [bound.eta, bound.mu_theta, bound.epsilon].map(figure);
            (bound.decay, format!("{source}: η {eta} at μ_θ {mu_theta}, ε {epsilon}"))
        })
    };
    let mut rows = vec![
        row!["", "rate per round", format!("rounds to {:e}", rates.tol), ""],
        rate_row("certified", &rates.certified, |certificate| {
            let scope = match certificate.covers {
                Coverage::Instance => "this run",
                _ => "the worst losses with these constants",
            };
            let constant = digits(certificate.constant, 3);
            (certificate.decay, format!("the bound {constant} · rateᵗ, proved for {scope}"))
        }),
        rate_row("exact", &rates.exact, |exact| {
            (exact.decay, "this run, once it is near the optimum".into())
        }),
    ];
    rows.extend(rates.observed.iter().map(|observed| {
        rate_row("observed", observed, |fit| {
            let [fast, slow] = fit.interval.map(|end| rate(1.0 - end));
            (fit.decay, format!("95%: {fast} to {slow}, from {}", counted(fit.runs, "run")))
        })
    }));
    if rates.is_of_hippo() {
        rows.push(at_bound("proved", &rates.proved, "our theorem"));
        rows.extend(rates.optimised.iter().map(|it| at_bound("optimised", it, "at its best")));
        rows.push(at_bound("printed", &rates.printed, "the paper's theorem"));
    }
    console.line("");
    console.table(&rows);
}

fn print_details(console: &mut Console, rates: &Rates) {
    for (name, promise) in [("proved", &rates.proved), ("printed", &rates.printed)] {
        promise.iter().for_each(|promise| print_terms(console, name, &promise.rate));
    }
    if !rates.notes.is_empty() {
        console.line("");
    }
    rates.notes.iter().for_each(|note| console.line(format_args!("note: {note}")));
}

/// `describe` gives the decay and a remark.
fn rate_row<T>(
    name: &str,
    promise: &Option<RateAndRounds<T>>,
    describe: impl Fn(&T) -> (f64, String),
) -> [String; 4] {
    let Some(promise) = promise else { return row![name, "none", "", "see the notes"] };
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
            if term.value == bound.eta { "← the least" } else { "" }
        ]
    };
    console.table(&Vec::from_iter(bound.terms().iter().map(term)));
}
