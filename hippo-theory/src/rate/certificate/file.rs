//! A certificate's matrices, as they are saved.

use faer::Mat;
use serde::{Serialize, Serializer};

use super::{Certificate, Proof};
use crate::model::Source;

const FORMAT_VERSION: u32 = 1;

#[derive(Serialize)]
pub(super) struct File<'a> {
    format_version: u32,
    #[serde(flatten)]
    certificate: &'a Certificate,
    agents: usize,
    leader: usize,
    inputs: usize,
    distance_ratio: f64,
    basis: Rows<'a>,
    together: Rows<'a>,
    start: Rows<'a>,
    parts: Vec<Part<'a>>,
    sectors: Vec<Sector<'a>>,
    lyapunov: Rows<'a>,
}

#[derive(Serialize)]
struct Part<'a> {
    rows: &'a [usize],
    columns: &'a [usize],
    change: Rows<'a>,
}

#[derive(Serialize)]
struct Sector<'a> {
    source: Source,
    multiplier: f64,
    columns: &'a [usize],
    left: Rows<'a>,
    right: Rows<'a>,
}

/// A matrix as a list of its rows.
struct Rows<'a>(&'a Mat<f64>);

impl Serialize for Rows<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.row_iter().map(|row| Vec::from_iter(row.iter().copied())))
    }
}

impl<'a> File<'a> {
    pub fn of(certificate: &'a Certificate) -> Self {
        let Proof { model, witness, start } = &*certificate.proof;
        let parts = model.parts.iter().map(|part| Part {
            rows: &part.rows,
            columns: &part.columns,
            change: Rows(&part.change.centre),
        });
        let sectors = model.sectors().map(|(sector, columns)| Sector {
            source: sector.source,
            multiplier: witness.multipliers.of(sector.source),
            columns,
            left: Rows(&sector.left.centre),
            right: Rows(&sector.right.centre),
        });
        Self {
            format_version: FORMAT_VERSION,
            certificate,
            agents: model.layout.agents,
            leader: model.layout.leader,
            inputs: model.inputs(),
            distance_ratio: witness.distance_ratio,
            basis: Rows(&model.basis),
            together: Rows(&model.together),
            start: Rows(start),
            parts: parts.collect(),
            sectors: sectors.collect(),
            lyapunov: Rows(&witness.lyapunov),
        }
    }
}
