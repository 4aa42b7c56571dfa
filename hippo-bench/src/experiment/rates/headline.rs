//! The first lines of `hippo rate`: how many rounds to expect, and how sure that is.

use hippo_core::Status;

use super::{RateAndRounds, Rates, Trial};
use crate::text::number::digits;

pub(super) fn lines(rates: &Rates) -> Vec<String> {
    let guarantee = guarantee(rates).unwrap_or_else(|| {
        let cause = rates.notes.iter().find_map(|note| note.strip_prefix("certified"));
        format!("No number of rounds is certified{}.", cause.unwrap_or_default())
    });
    expectation(rates).into_iter().chain([guarantee]).collect()
}

/// From the surest source that there is. Without data there is none.
fn expectation(rates: &Rates) -> Option<String> {
    let Trial { status, rounds } = rates.trial?;
    let tol = rates.tol;
    Some(match status {
        Status::Converged => format!(
            "Expect {rounds} rounds: a trial run converged after that many, at the tolerance {tol:e}."
        ),
        Status::Diverged => format!("Expect it to diverge: a trial run did, in {rounds} rounds."),
        Status::Stalled => format!(
            "Expect it to stall: a trial run did, after {rounds} rounds and short of {tol:e}."
        ),
        Status::NoiseFloor => format!(
            "Expect it to level off short of {tol:e}: under the noise, a trial run did after {rounds} rounds."
        ),
        _ => format!("{} A trial run was not done after {rounds} rounds.", estimate(rates, rounds)),
    })
}

/// What the rates say of a run that needs more than these `rounds`.
fn estimate(rates: &Rates, rounds: u64) -> String {
    let exact = rates.exact.as_ref().map(|it| (it.rounds, "the exact rate near the optimum"));
    let observed =
        rates.observed.iter().flatten().map(|it| (it.rounds, "the rate that short runs show"));
    match exact.into_iter().chain(observed).next() {
        Some((Some(estimate), source)) => {
            let estimate = digits(estimate.max(rounds as f64), 2);
            format!("Expect roughly {estimate} rounds or more, going by {source}.")
        }
        Some((None, source)) => format!("Expect it not to converge, going by {source}."),
        None => "There is no estimate of the rounds.".into(),
    }
}

fn guarantee(rates: &Rates) -> Option<String> {
    let RateAndRounds { rate: certificate, rounds } = rates.certified.as_ref()?;
    let rounds = digits((*rounds)?, 9);
    let tol = rates.tol;
    let distance = if rates.p_min < 1.0 { "expected squared distance" } else { "squared distance" };
    if rates.trial.is_some() {
        let unit = if certificate.initial_distance > 0.0 { " of its start" } else { "" };
        return Some(format!(
            "Certified: after {rounds} rounds the {distance} to the optimum is at most {tol:e}{unit}."
        ));
    }
    let parameters = certificate.parameters;
    let [mu_z, mu_theta, epsilon] = [parameters.mu_z?, parameters.mu_theta?, parameters.epsilon?]
        .map(|value| digits(value, 15));
    Some(format!(
        "Certified: after {rounds} rounds the {distance} to the optimum is at most {tol:e} of m‖x⁰ − x*‖² + Σ‖∇f_i(x*)‖²/M_f², for all losses with these constants.\n\
         That is for a run with ‹mu_z = {mu_z}› ‹mu_theta = {mu_theta}› ‹epsilon = {epsilon}›."
    ))
}
