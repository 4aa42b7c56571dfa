//! The objects that may stand in a setting's place.

use std::sync::Arc;

use hippo_core::Samples;
use hippo_data::GraphFormat;
use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use super::rows::{Cells, Frame, Labels, Matrix};
use super::{agent, code, method, refusal};
use crate::experiment::memory;
use crate::experiment::settings::{
    BuildLoss, BuildMethod, BuildProx, DataSource, Edges, GraphSource, Named, RowSource, Settings,
    Text,
};
use crate::store;

#[pyclass(frozen, module = "hippo_optim._native")]
pub(super) struct Object(Kind);

enum Kind {
    Rows(Arc<dyn RowSource>),
    Graph(Arc<Edges>),
    Loss(Named<BuildLoss>),
    Prox(Named<BuildProx>),
    Method(Named<BuildMethod>),
}

/// Where each row starts, and the entries' columns and values.
type CompressedRows<'py> =
    (PyReadonlyArray1<'py, i64>, PyReadonlyArray1<'py, i64>, PyReadonlyArray1<'py, f64>);

type Weights<'py> = Option<PyReadonlyArray1<'py, f64>>;

#[pymethods]
impl Object {
    #[staticmethod]
    fn dense(
        rows: PyReadonlyArray2<'_, f64>,
        labels: Labels<'_>,
        sizes: Option<Vec<usize>>,
        weights: Weights<'_>,
    ) -> PyResult<Self> {
        let (count, features) = rows.as_array().dim();
        let entries = rows.as_slice()?;
        let size = [count, entries.iter().filter(|&&entry| entry != 0.0).count()];
        let row = |index| &entries[index * features..][..features];
        Self::matrix(size, labels, sizes, weights, |targets| match count {
            0 => Ok(Samples::new(features)),
            _ => Samples::from_dense(&Vec::from_iter((0..count).map(row)), targets),
        })
    }

    #[staticmethod]
    fn sparse(
        rows: CompressedRows<'_>,
        features: usize,
        labels: Labels<'_>,
        sizes: Option<Vec<usize>>,
        weights: Weights<'_>,
    ) -> PyResult<Self> {
        let (starts, columns, values) =
            (rows.0.as_slice()?, rows.1.as_slice()?, rows.2.as_slice()?);
        let entry = |place: i64| (columns[place as usize] as usize, values[place as usize]);
        Self::matrix([starts.len() - 1, values.len()], labels, sizes, weights, |targets| {
            let mut samples = Samples::new(features);
            for (span, &target) in starts.windows(2).zip(targets) {
                samples.push((span[0]..span[1]).map(entry), target)?;
            }
            Ok(samples)
        })
    }

    #[staticmethod]
    fn table(
        columns: Vec<(String, Cells)>,
        rows: usize,
        target: Option<String>,
        sizes: Option<Vec<usize>>,
        weight: Option<String>,
        warnings: Vec<String>,
    ) -> Self {
        Self(Kind::Rows(Arc::new(Frame { columns, rows, target, sizes, weight, warnings })))
    }

    #[staticmethod]
    fn graph(ids: Vec<String>, ends: Vec<(usize, usize)>, is_directed: Option<bool>) -> Self {
        Self(Kind::Graph(Arc::new(Edges::Pairs {
            ids,
            ends: ends.into_iter().map(Into::into).collect(),
            is_directed,
        })))
    }

    #[staticmethod]
    fn graph_table(text: String, is_matrix: bool) -> Self {
        let format = is_matrix.then_some(GraphFormat::Matrix);
        Self(Kind::Graph(Arc::new(Edges::Table { text, format })))
    }

    #[staticmethod]
    fn loss(identity: String, build: Py<PyAny>) -> Self {
        Self(Kind::Loss(Named { name: identity, object: code::losses(build) }))
    }

    #[staticmethod]
    fn prox(identity: String, prox: Py<PyAny>) -> Self {
        Self(Kind::Prox(Named { name: identity, object: code::shared_prox(prox) }))
    }

    #[staticmethod]
    fn agent_proxes(identity: String, proxes: Vec<(usize, Option<Py<PyAny>>)>) -> Self {
        Self(Kind::Prox(Named { name: identity, object: code::agent_proxes(proxes) }))
    }

    #[staticmethod]
    fn method(identity: String, build: Py<PyAny>) -> Self {
        Self(Kind::Method(Named { name: identity, object: method::methods(build) }))
    }

    #[staticmethod]
    fn agents(identity: String, build: Py<PyAny>, vectors: usize) -> Self {
        Self(Kind::Method(Named { name: identity, object: agent::methods(build, vectors) }))
    }

    /// The SHA-256 of rows or of a graph. Code has its identity instead.
    fn checksum(&self) -> Option<String> {
        match &self.0 {
            Kind::Rows(rows) => Some(store::sha256(&rows.contents())),
            Kind::Graph(graph) => Some(store::sha256(&graph.contents())),
            Kind::Loss(_) | Kind::Prox(_) | Kind::Method(_) => None,
        }
    }
}

impl Object {
    /// `copy` makes these many `rows` and `entries` into samples with the given targets.
    fn matrix(
        [rows, entries]: [usize; 2],
        labels: Labels<'_>,
        sizes: Option<Vec<usize>>,
        weights: Weights<'_>,
        copy: impl FnOnce(&[f64]) -> hippo_core::Result<Samples>,
    ) -> PyResult<Self> {
        memory::check_matrix(rows, entries).map_err(refusal)?;
        let (rows, words) = match labels {
            Labels::Numbers(numbers) => (copy(numbers.as_slice()?), None),
            Labels::Words(words) => (copy(&vec![0.0; words.len()]), Some(words)),
        };
        let mut rows = rows.map_err(refusal)?;
        if let Some(weights) = weights {
            rows = rows.with_weights(weights.as_array().to_vec()).map_err(refusal)?;
        }
        Ok(Self(Kind::Rows(Arc::new(Matrix { rows, words, sizes }))))
    }

    /// Each key that it may stand under, and the settings that it makes there with this `name`.
    pub fn settings(&self, name: String) -> Vec<(&'static str, Settings)> {
        let mut settings = Settings::default();
        let key = match &self.0 {
            Kind::Rows(rows) => {
                let source = Some(Text(DataSource::Memory(Named { name, object: rows.clone() })));
                let mut as_test = Settings::default();
                (settings.data.data, as_test.data.test) = (source.clone(), source);
                return vec![("data", settings), ("test", as_test)];
            }
            Kind::Graph(graph) => {
                settings.network.graph =
                    Some(Text(GraphSource::Memory(Named { name, object: graph.clone() })));
                "graph"
            }
            Kind::Loss(loss) => {
                settings.own.loss = Some(loss.clone());
                "loss"
            }
            Kind::Prox(prox) => {
                settings.own.prox = Some(prox.clone());
                "prox"
            }
            Kind::Method(method) => {
                settings.own.method = Some(method.clone());
                "method"
            }
        };
        vec![(key, settings)]
    }
}
