//! The first lines of `hippo rate`: how many rounds to expect, and how sure that is.

use hippo_core::Status;
use hippo_theory::rate::{Certificate, Coverage, Parameters};

use super::{RateAndRounds, Rates, Trial, counterexample};
use crate::text::number::digits;

/// Without data, a bound is a multiple of this.
pub(super) const UNIT_OF_A_CLASS: &str = "m‖x⁰ − x*‖² + Σ‖∇f_i(x*)‖²/M_f²";

/// The rounds to expect, the rounds that are proved, and what the proof covers.
pub(super) fn lines(rates: &Rates) -> Vec<String> {
    if let Some(bias) = &rates.bias {
        return counterexample::lines(bias).into_iter().chain(expectation(rates)).collect();
    }
    let proof = match &rates.certified {
        Some(RateAndRounds { rate: certificate, .. }) => [
            guarantee(certificate, rates.tol),
            certificate.scope() + &parameters(rates, certificate),
        ],
        None => {
            let cause = rates.notes.iter().find_map(|note| note.strip_prefix("certified"));
            [
                "No number of rounds is proved.".into(),
                format!("There is no certificate{}.", cause.unwrap_or_default()),
            ]
        }
    };
    expectation(rates).into_iter().chain(proof).collect()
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

/// The rounds to `converged`, or failing that, to a small distance.
pub(super) fn guarantee(certificate: &Certificate, tol: f64) -> String {
    let Certificate { probability, initial_distance, .. } = *certificate;
    let chance = chance(probability);
    if let Some(rounds) = certificate.rounds_to_converge {
        return format!("Proved: it converges within {rounds} rounds{chance}.");
    }
    let Some(rounds) = certificate.rounds(tol) else {
        return "No number of rounds is proved, but a rate is.".into();
    };
    let (distance, chance) = match certificate.covers {
        Coverage::Tail => ("squared distance", chance.as_str()),
        _ if certificate.is_on_the_mean() => ("expected squared distance", ""),
        _ => ("squared distance", ""),
    };
    let unit = match () {
        () if !certificate.has_data() => &format!(" of {UNIT_OF_A_CLASS}"),
        () if initial_distance > 0.0 => " of its start",
        () => "",
    };
    format!(
        "Proved: after {} rounds the {distance} to the optimum is at most {tol:e}{unit}{chance}.",
        digits(rounds, 9)
    )
}

/// The words that end a claim of this `probability`. A sure one has none.
pub(super) fn chance(probability: f64) -> String {
    match probability < 1.0 {
        true => format!(", with probability {}", digits(probability, 12)),
        false => String::new(),
    }
}

/// Without data, the certificate has chosen them.
fn parameters(rates: &Rates, certificate: &Certificate) -> String {
    let Parameters { mu_z, mu_theta, epsilon, .. } = certificate.parameters;
    let (Some(mu_z), Some(mu_theta), Some(epsilon), None) = (mu_z, mu_theta, epsilon, rates.trial)
    else {
        return String::new();
    };
    let [mu_z, mu_theta, epsilon] = [mu_z, mu_theta, epsilon].map(|value| digits(value, 15));
    format!(
        "\nThat is for a run with ‹mu_z = {mu_z}› ‹mu_theta = {mu_theta}› ‹epsilon = {epsilon}›."
    )
}
