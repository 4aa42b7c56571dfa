//! Checks a certificate's file. It trusts the file's problem, and works out all else again.

use std::sync::Arc;

use hippo_core::hippo::ProxAt;
use serde::Deserialize;

use super::conclusion::gain;
use super::file::{Listing, Matrices, TRACED_VERSION};
use super::flaw::{Flaw, demand};
use super::likeness::first_difference;
use super::recurrence::Recurrence;
use super::{
    Aim, Argument, Certificate, Coverage, Premises, Proof, ROOM_IN_CONSTANT, TracedProof, checker,
};
use crate::model::{Ball, Layout, Model, Rows, Scheme, Source};
use crate::rate::Parameters;

/// What a certificate's file proves.
#[derive(Debug)]
#[doc(hidden)]
pub enum Audit {
    /// Every number that it claims follows from its problem.
    Confirmed(Box<Certificate>),
    /// It is of version 1, which holds no problem. Its matrices prove this bound for the iteration that they describe.
    #[allow(missing_docs)]
    OfMatrices { constant: f64, rate: f64, from_round: u64 },
    /// Something does not follow, for this reason.
    Refuted(String),
}

/// The keys that every version has, and those that version 2 adds.
#[derive(Deserialize)]
struct Claims {
    rate: f64,
    decay: f64,
    constant: f64,
    #[serde(default)]
    from_round: u64,
    initial_distance: f64,
    covers: Coverage,
    mu_z: Option<f64>,
    mu_theta: Option<f64>,
    epsilon: Option<f64>,

    rounds_to_converge: Option<u64>,
    until_round: Option<u64>,
    rounds: Option<f64>,
}

/// Those that only HIPPO's files have.
#[derive(Deserialize)]
struct OfHippo {
    agents: usize,
    leader: usize,
    basis: Rows,
    recurrence: Option<Recurrence>,
}

#[derive(Deserialize)]
struct OfTraced {
    #[serde(flatten)]
    proof: TracedProof,
    tol: f64,
    probability: f64,
}

#[derive(Deserialize)]
struct SinceVersion2 {
    problem: Premises,
    tol: f64,
    probability: f64,
}

/// A file's witness.
enum Evidence {
    Listing(Listing),
    Recurrence(Recurrence),
}

impl Audit {
    /// The latest version of the file.
    pub const FORMAT_VERSION: u32 = TRACED_VERSION;

    /// Of the `text` of a file of this `version`. It is an error if that lacks a key, or has one of the wrong type.
    pub fn of(text: &str, version: u32) -> Result<Self, serde_json::Error> {
        let claims: Claims = serde_json::from_str(text)?;
        let outcome = match version {
            1 => {
                check_matrices(&claims, &serde_json::from_str(text)?, &serde_json::from_str(text)?)
            }
            TRACED_VERSION => check_traced(&claims, serde_json::from_str(text)?),
            _ => {
                let mut own: OfHippo = serde_json::from_str(text)?;
                let evidence = match own.recurrence.take() {
                    Some(recurrence) => Evidence::Recurrence(recurrence),
                    None => Evidence::Listing(serde_json::from_str(text)?),
                };
                check_problem((&claims, &own), serde_json::from_str(text)?, evidence)
            }
        };
        Ok(outcome.unwrap_or_else(|flaw| Self::Refuted(flaw.to_string())))
    }
}

impl Certificate {
    /// Why it is not about a run with these premises of its `own` and this `tolerance`, if it is not.
    ///
    /// Its problem must be the run's but for rounding. Even that could tip a proof, so the witness is checked again
    /// against the run's own numbers.
    pub(in crate::rate) fn discrepancy(&self, own: Premises, tolerance: f64) -> Option<String> {
        let Some((premises, proof)) = self.of_hippo() else {
            return Some("it is about another method".into());
        };
        if let Some(path) = first_difference(&**premises, &own) {
            return Some(format!("`problem.{path}` differs"));
        }
        if self.rounds_to_converge.is_some() && self.tolerance != tolerance {
            return Some("`tol` differs".into());
        }
        self.holds_for(proof, own).err().map(|flaw| format!("for the run's own numbers, {flaw}"))
    }

    /// Whether its `proof` proves its claims from other `premises`, of the same shape.
    fn holds_for(&self, proof: &Proof, premises: Premises) -> Result<(), Flaw> {
        /// A start is a small difference, of which processors share only the leading digits.
        const ROUNDING_IN_A_START: f64 = 1e-5;
        let iteration = &premises.iteration;
        let scheme =
            Scheme::in_basis(iteration, proof.scheme.basis.centre.clone()).ok_or(Flaw::Basis)?;
        let argument = match &proof.argument {
            Argument::Recurrence(recurrence, decay) => {
                Argument::Recurrence(recurrence.clone(), *decay)
            }
            Argument::Lyapunov(_, witness) => {
                let model = Model::of(iteration, &scheme).map_err(|_| Flaw::SingularStep)?;
                Argument::Lyapunov(model, witness.clone())
            }
        };
        let proof = Proof { scheme, argument };
        proof.check(iteration, self.decay)?;
        let aim = Aim { tolerance: self.tolerance, probability: self.probability };
        let proved = Self::new(premises, proof.into(), self.parameters, aim)?;
        claim((1.0 + ROUNDING_IN_A_START) * self.constant >= proved.constant, "constant")?;
        proved.allows(self.rounds_to_converge, self.until_round)
    }

    /// Whether these claims are no stronger than its own.
    fn allows(
        &self,
        rounds_to_converge: Option<u64>,
        until_round: Option<u64>,
    ) -> Result<(), Flaw> {
        let ends_in_time = |end| until_round.is_some_and(|claimed| claimed <= end);
        claim(self.until_round.is_none_or(ends_in_time), "until_round")?;
        let is_enough = |claimed| self.rounds_to_converge.is_some_and(|least| claimed >= least);
        claim(rounds_to_converge.is_none_or(is_enough), "rounds_to_converge")
    }
}

fn claim(follows: bool, key: &str) -> Result<(), Flaw> {
    demand(follows, Flaw::Claim(key.into()))
}

fn check_traced(
    claims: &Claims,
    OfTraced { proof, tol, probability }: OfTraced,
) -> Result<Audit, Flaw> {
    let proved = Certificate::of_traced(proof.checked()?, tol)?;
    claim(claims.decay <= proved.decay && claims.decay > 0.0, "decay")?;
    claim(probability == proved.probability, "probability")?;
    claim([claims.mu_z, claims.mu_theta, claims.epsilon] == [None; 3], "mu_z")?;
    Ok(Audit::Confirmed(Box::new(claims.within(Certificate {
        decay: claims.decay,
        rate: claims.rate,
        ..proved
    })?)))
}

fn check_problem(
    (claims, own): (&Claims, &OfHippo),
    rest: SinceVersion2,
    evidence: Evidence,
) -> Result<Audit, Flaw> {
    let SinceVersion2 { problem: premises, tol, probability } = rest;
    premises.validate()?;
    let iteration = &premises.iteration;
    demand(own.basis.is_square(iteration.layout().width), Flaw::Basis)?;
    let scheme = Scheme::in_basis(iteration, own.basis.0.clone()).ok_or(Flaw::Basis)?;
    demand(
        scheme.mu_theta.is_positive_definite(),
        Flaw::Malformed("μ_θ is not positive definite"),
    )?;
    let argument = match evidence {
        Evidence::Recurrence(recurrence) => Argument::Recurrence(recurrence, claims.decay),
        Evidence::Listing(listing) => {
            let witness = listing.witness(scheme.layout.order(), claims.decay)?;
            let model = Model::of(iteration, &scheme).map_err(|_| Flaw::SingularStep)?;
            let matrices =
                Matrices::of(&model, witness.multipliers, scheme.state(&premises.offsets()).centre);
            first_difference(&listing.matrices, &matrices)
                .map_or(Ok(()), |path| Err(Flaw::Claim(path)))?;
            Argument::Lyapunov(model, witness)
        }
    };
    let proof = Arc::new(Proof { scheme, argument });
    proof.check(iteration, claims.decay)?;
    claims.check_parameters(own, &premises)?;
    let Claims { mu_z, mu_theta, epsilon, .. } = *claims;
    let aim = Aim { tolerance: tol, probability };
    let proved = Certificate::new(premises, proof, Parameters { mu_z, mu_theta, epsilon }, aim)?;
    claim(probability == proved.probability, "probability")?;
    Ok(Audit::Confirmed(Box::new(claims.within(proved)?)))
}

impl Claims {
    /// What they say of the iteration.
    fn check_parameters(&self, own: &OfHippo, premises: &Premises) -> Result<(), Flaw> {
        let iteration = &premises.iteration;
        let are_all = |value: Option<f64>, matrices: &[Rows]| {
            let is_multiple = |it: &Rows, value: f64| {
                it.0 == faer::Mat::<f64>::identity(it.nrows(), it.nrows()) * value
            };
            value.is_none_or(|value| matrices.iter().all(|matrix| is_multiple(matrix, value)))
        };
        claim(own.agents == iteration.agents(), "agents")?;
        claim(own.leader == iteration.leader, "leader")?;
        claim(are_all(self.mu_z, &iteration.penalties), "mu_z")?;
        claim(are_all(self.mu_theta, std::slice::from_ref(&iteration.mu_theta)), "mu_theta")?;
        claim(are_all(self.epsilon, &iteration.damping), "epsilon")
    }

    /// Whether `rate` is the `decay`'s, rounded up.
    fn check_rate(&self) -> Result<(), Flaw> {
        claim(self.rate == (1.0 - self.decay).next_up().min(1.0), "rate")
    }

    /// The certificate with these claims, if none is stronger than what is `proved`.
    fn within(&self, proved: Certificate) -> Result<Certificate, Flaw> {
        const ROUNDING: f64 = 1e-12;
        let Self { constant, rounds_to_converge, until_round, .. } = *self;
        self.check_rate()?;
        claim(self.covers == proved.covers, "covers")?;
        claim(self.from_round == proved.from_round, "from_round")?;
        claim(constant >= proved.constant / ROOM_IN_CONSTANT, "constant")?;
        let distance = proved.initial_distance;
        claim((self.initial_distance - distance).abs() <= ROUNDING * distance, "initial_distance")?;
        proved.allows(rounds_to_converge, until_round)?;

        let claimed = Certificate { constant, rounds_to_converge, until_round, ..proved };
        claim(self.rounds.is_none() || self.rounds == claimed.rounds(claimed.tolerance), "rounds")?;
        Ok(claimed)
    }
}

/// For a file of version 1.
fn check_matrices(claims: &Claims, own: &OfHippo, listing: &Listing) -> Result<Audit, Flaw> {
    /// Version 1 left the constant no room for another processor's rounding.
    const ROUNDING: f64 = 1e-9;
    let (&Claims { constant, rate, decay, from_round, .. }, &OfHippo { agents, leader, .. }) =
        (claims, own);
    let width = own.basis.nrows();
    let fits =
        width > 0 && own.basis.is_square(width) && leader < agents && agents <= listing.order();
    demand(fits, Flaw::Malformed("the basis, the agents and the leader do not fit the matrices"))?;
    let has_memory = listing.matrices.has(Source::Memory);
    let core = Layout {
        agents,
        leader,
        prox_at: ProxAt::Leader,
        edge_sums: 0,
        lags: 0,
        has_memory,
        width,
    };
    let layout = Layout { edge_sums: listing.order().saturating_sub(core.order()) / width, ..core };
    let witness = listing.witness(layout.order(), decay)?;
    let model = listing.matrices.model(layout)?;
    checker::check(&model, (layout, &Ball::exact(own.basis.0.clone())), &witness)?;
    claims.check_rate()?;
    let bounds = checker::bounds(&witness, &Ball::exact(listing.matrices.start.0.clone()));
    claim((1.0 + ROUNDING) * constant >= bounds.distance * gain(decay, from_round), "constant")?;
    Ok(Audit::OfMatrices { constant, rate, from_round })
}
