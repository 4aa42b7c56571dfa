//! A certificate as it is saved: its claims, its problem, and its witness.

use faer::Mat;
use serde::{Deserialize, Serialize};

use super::flaw::{Flaw, demand};
use super::recurrence::Recurrence;
use super::{Argument, Certificate, Grounds, Multipliers, Premises, Proof, TracedProof, Witness};
use crate::model::{Ball, Layout, Model, Part, Rows, Sector, Source};

/// HIPPO's certificates need nothing that a later version has added, so older releases can check them.
const HIPPOS_VERSION: u32 = 2;
pub(super) const TRACED_VERSION: u32 = 3;

#[derive(Serialize)]
pub(super) struct File<'a> {
    format_version: u32,
    #[serde(flatten)]
    certificate: &'a Certificate,
    tol: f64,
    rounds: Option<f64>,
    #[serde(flatten)]
    body: Body<'a>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Body<'a> {
    Hippo(Box<OfHippo<'a>>),
    Traced(&'a TracedProof),
}

#[derive(Serialize)]
struct OfHippo<'a> {
    agents: usize,
    leader: usize,
    problem: &'a Premises,
    basis: Rows,
    #[serde(skip_serializing_if = "Option::is_none")]
    recurrence: Option<&'a Recurrence>,
    #[serde(flatten)]
    listing: Option<Listing>,
}

/// A Lyapunov matrix, with the matrices of the iteration that it is for.
#[derive(Serialize, Deserialize)]
pub(super) struct Listing {
    distance_ratio: f64,
    reach_ratio: Option<f64>,
    #[serde(flatten)]
    pub matrices: Matrices,
    lyapunov: Rows,
}

/// These follow from the problem. They are listed for those who check the inequalities with other tools.
#[derive(Serialize, Deserialize)]
pub(super) struct Matrices {
    inputs: usize,
    together: Rows,
    pub start: Rows,
    parts: Vec<ListedPart>,
    sectors: Vec<ListedSector>,
}

#[derive(Serialize, Deserialize)]
struct ListedPart {
    rows: Vec<usize>,
    columns: Vec<usize>,
    change: Rows,
}

#[derive(Serialize, Deserialize)]
struct ListedSector {
    source: Source,
    multiplier: f64,
    columns: Vec<usize>,
    left: Rows,
    right: Rows,
}

impl<'a> File<'a> {
    pub fn of(certificate: &'a Certificate) -> Self {
        let (format_version, body) = match &certificate.grounds {
            Grounds::Hippo(premises, proof) => {
                (HIPPOS_VERSION, Body::Hippo(Box::new(OfHippo::of(premises, proof))))
            }
            Grounds::Traced(proof) => (TRACED_VERSION, Body::Traced(proof)),
        };
        let tol = certificate.tolerance;
        Self { format_version, certificate, tol, rounds: certificate.rounds(tol), body }
    }
}

impl<'a> OfHippo<'a> {
    fn of(premises: &'a Premises, proof: &'a Proof) -> Self {
        let (recurrence, listing) = match &proof.argument {
            Argument::Recurrence(recurrence, _) => (Some(recurrence), None),
            Argument::Lyapunov(model, witness) => {
                let start = proof.scheme.state(&premises.offsets()).centre;
                let listing = Listing {
                    distance_ratio: witness.distance_ratio,
                    reach_ratio: witness.reach_ratio,
                    matrices: Matrices::of(model, witness.multipliers, start),
                    lyapunov: Rows(witness.lyapunov.clone()),
                };
                (None, Some(listing))
            }
        };
        Self {
            agents: premises.iteration.agents(),
            leader: premises.iteration.leader,
            problem: premises,
            basis: Rows(proof.scheme.basis.centre.clone()),
            recurrence,
            listing,
        }
    }
}

impl Matrices {
    pub fn of(model: &Model, multipliers: Multipliers, start: Mat<f64>) -> Self {
        let centre = |ball: &Ball| Rows(ball.centre.clone());
        let parts = model.parts.iter().map(|part| ListedPart {
            rows: part.rows.clone(),
            columns: part.columns.clone(),
            change: centre(&part.change),
        });
        let sectors = model.sectors().map(|(sector, columns)| ListedSector {
            source: sector.source,
            multiplier: multipliers.of(sector.source),
            columns: columns.to_vec(),
            left: centre(&sector.left),
            right: centre(&sector.right),
        });
        Self {
            inputs: model.inputs(),
            together: Rows(model.together.clone()),
            start: Rows(start),
            parts: parts.collect(),
            sectors: sectors.collect(),
        }
    }

    /// The iteration that they describe, with nothing to say that it is HIPPO's. Only a file of version 1 needs this.
    pub fn model(&self, layout: Layout) -> Result<Model, Flaw> {
        let exact = |rows: &Rows| Ball::exact(rows.0.clone());
        let mut parts = Vec::from_iter(self.parts.iter().map(|part| Part {
            rows: part.rows.clone(),
            columns: part.columns.clone(),
            change: exact(&part.change),
            sectors: Vec::new(),
        }));
        let misfit = Flaw::Malformed("the matrices do not fit each other");
        for ListedSector { source, columns, left, right, .. } in &self.sectors {
            let shape = (layout.width, columns.len());
            demand(left.shape() == shape && right.shape() == shape, misfit.clone())?;
            let part =
                parts.iter_mut().find(|part| part.columns == *columns).ok_or(misfit.clone())?;
            part.sectors.push(Sector { source: *source, left: exact(left), right: exact(right) });
        }
        let model = Model {
            sizes: layout.into(),
            parts,
            together: self.together.0.clone(),
            weights: Vec::new(),
        };
        let fits = |part: &Part| {
            part.change.centre.shape() == (part.rows.len(), part.columns.len())
                && part.rows.iter().all(|&row| row < model.order())
                && part.columns.iter().all(|&column| column < model.order() + model.inputs())
        };
        let all_fit = [1, layout.agents].contains(&model.parts.len())
            && self.together.is_symmetric(model.parts.len())
            && (self.inputs, self.start.nrows()) == (model.inputs(), model.order())
            && model.parts.iter().all(fits);
        demand(all_fit, misfit).map(|()| model)
    }

    pub fn has(&self, source: Source) -> bool {
        self.sectors.iter().any(|sector| sector.source == source)
    }
}

impl Listing {
    pub fn order(&self) -> usize {
        self.lyapunov.nrows()
    }

    /// For a model of this `order`.
    pub fn witness(&self, order: usize, decay: f64) -> Result<Witness, Flaw> {
        let sectors = &self.matrices.sectors;
        let of =
            |source| sectors.iter().find(|it| it.source == source).map_or(0.0, |it| it.multiplier);
        let multipliers = Multipliers {
            memory: of(Source::Memory),
            secant: of(Source::Secant),
            hessian: of(Source::Hessian),
            remainder: of(Source::Remainder),
        };
        let are_alike = sectors.iter().all(|it| it.multiplier == multipliers.of(it.source));
        demand(
            are_alike,
            Flaw::Malformed(
                "sectors of one source must have one multiplier, and the prox's must be 1",
            ),
        )?;
        demand(
            self.lyapunov.is_square(order),
            Flaw::Malformed("the Lyapunov matrix does not fit the iteration"),
        )?;
        let Self { distance_ratio, reach_ratio, .. } = *self;
        Ok(Witness {
            lyapunov: self.lyapunov.0.clone(),
            decay,
            multipliers,
            distance_ratio,
            reach_ratio,
        })
    }
}
