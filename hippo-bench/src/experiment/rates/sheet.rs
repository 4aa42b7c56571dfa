//! The rates, as sentences and tables.

use hippo_theory::Eigenvalue;
use hippo_theory::rate::{Bound, Coverage};

use super::{Optimised, RateAndRounds, Rates, headline};
use crate::text::number::{counted, digits, figure};
use crate::text::sheet::{Sheet, row};
use crate::text::wording::Interface;

impl Rates {
    pub fn sheet(&self, interface: Interface) -> Sheet {
        let mut sheet = Sheet::default();
        headline::lines(self).iter().for_each(|line| sheet.line(interface.word(line)));
        add_rates(&mut sheet, self, interface);
        add_constants(&mut sheet, self);
        add_details(&mut sheet, self);
        sheet
    }
}

fn add_constants(sheet: &mut Sheet, rates: &Rates) {
    let eigenvalue = |eigenvalue: Eigenvalue| {
        format!("{} (residual {:.0e})", digits(eigenvalue.value, 10), eigenvalue.residual)
    };
    let lipschitz = match rates.hessian_lipschitz {
        Some(constant) if constant.is_finite() => figure(constant),
        Some(_) => "unknown".into(),
        None => "none: the Hessian jumps".into(),
    };
    sheet.line("");
    let spectrum = &rates.spectrum;
    sheet.table(
        None,
        vec![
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
            row![
                "m_f",
                figure(rates.strong_convexity),
                "least strong convexity of an agent's loss"
            ],
            row![
                "M_f",
                figure(rates.smoothness),
                "largest Lipschitz constant of an agent's gradient"
            ],
            row!["L_f", lipschitz, "Lipschitz constant of the Hessians"],
            row!["p_min", figure(rates.p_min), "least probability with which an agent wakes"],
        ],
    );
}

fn add_rates(sheet: &mut Sheet, rates: &Rates, interface: Interface) {
    let at_bound = |bound: &Bound, source: &str| {
        let [eta, mu_theta, epsilon] = [bound.eta, bound.mu_theta, bound.epsilon].map(figure);
        (bound.decay, format!("{source}: η {eta} at μ_θ {mu_theta}, ε {epsilon}"))
    };
    let heading = row!["", "rate per round", format!("rounds to {:e}", rates.tol), ""];
    let mut rows = vec![
        rate_row("certified", &rates.certified, |certificate| {
            let scope = match certificate.covers {
                Coverage::Instance => "this run",
                Coverage::Tail => "the tail of this run",
                _ => "the worst losses with these constants",
            };
            let constant = digits(certificate.constant, 3);
            let from = match certificate.from_round {
                0 => String::new(),
                round => format!(" from round {round} on"),
            };
            (certificate.decay, format!("the bound {constant} · rateᵗ, proved for {scope}{from}"))
        }),
        rate_row("exact", &rates.exact, |exact| {
            let scope = if rates.has_data {
                "this run, once it is near the optimum"
            } else {
                "the slowest quadratics that a search found"
            };
            (exact.decay, scope.into())
        }),
    ];
    rows.extend(rates.observed.iter().map(|observed| {
        rate_row("observed", observed, |fit| {
            let [fast, slow] = fit.interval.map(|end| rate(1.0 - end));
            (fit.decay, format!("95%: {fast} to {slow}, from {}", counted(fit.runs, "run")))
        })
    }));
    rows.extend(
        rates
            .is_of_hippo()
            .then(|| rate_row("proved", &rates.proved, |it| at_bound(it, "our theorem"))),
    );
    rows.extend(rates.optimised.iter().map(|optimised| {
        rate_row("optimised", optimised, |optimised| match optimised {
            Optimised::Theorem(bound) => at_bound(bound, "at its best"),
            Optimised::Step(best) => {
                let step = best
                    .step
                    .map_or(String::new(), |step| format!(", the step {}", digits(step, 6)));
                (
                    best.certificate.decay,
                    interface.word(format_args!(
                        "certified at ‹step_scale = {}›{step}",
                        digits(best.step_scale, 6)
                    )),
                )
            }
        })
    }));
    rows.extend(
        rates
            .is_of_hippo()
            .then(|| rate_row("printed", &rates.printed, |it| at_bound(it, "the paper's theorem"))),
    );
    sheet.line("");
    sheet.table(Some(heading), rows);
}

fn add_details(sheet: &mut Sheet, rates: &Rates) {
    for (name, promise) in [("proved", &rates.proved), ("printed", &rates.printed)] {
        promise.iter().for_each(|promise| add_terms(sheet, name, &promise.rate));
    }
    if !rates.notes.is_empty() {
        sheet.line("");
    }
    rates.notes.iter().for_each(|note| sheet.line(format_args!("note: {note}")));
}

/// `describe` gives the decay and a remark.
fn rate_row<T>(
    name: &str,
    promise: &Option<RateAndRounds<T>>,
    describe: impl Fn(&T) -> (f64, String),
) -> Vec<String> {
    let Some(promise) = promise else { return row![name, "none", "", "see the notes"] };
    let (decay, remark) = describe(&promise.rate);
    row![name, rate(decay), promise.rounds.map_or("never".into(), figure), remark]
}

fn rate(decay: f64) -> String {
    if decay >= 0.0 { format!("1 − {decay:.4e}") } else { format!("1 + {:.4e}", -decay) }
}

fn add_terms(sheet: &mut Sheet, name: &str, bound: &Bound) {
    sheet.line(format_args!(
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
    sheet.table(None, bound.terms().iter().map(term).collect());
}
