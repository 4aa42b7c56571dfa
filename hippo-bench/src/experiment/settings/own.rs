//! What a program supplies in place of a setting's text: rows, a graph, or code of its own.

use std::fmt;
use std::sync::Arc;

use hippo_core::loss::Loss;
use hippo_core::prox::Prox;
use hippo_core::{Instance, Method, Problem, Shard};
use hippo_data::{DataReader, DataSet, GraphFormat, GraphReader, Input, Network, Preparation};
use serde::{Serialize, Serializer};

use super::Settings;
use super::objective::sparing_intercepts;
use crate::error::{Error, Result};
use crate::experiment::coefficients::Shape;

/// An object, with the name that stands for it in saved settings.
pub(crate) struct Named<T: ?Sized> {
    pub name: String,
    pub object: Arc<T>,
}

/// Data that is already in memory.
pub(crate) trait RowSource: Send + Sync {
    /// Its rows, as the `reader` would take them from a file. Messages call it `name`.
    fn read(&self, name: &str, reader: DataReader) -> Result<DataSet>;

    /// Each agent's number of rows, if it comes split.
    fn sizes(&self) -> Option<Vec<usize>>;

    /// Bytes that differ whenever the data does.
    fn contents(&self) -> Vec<u8>;
}

/// A graph that is already in memory.
#[cfg_attr(not(feature = "python"), expect(dead_code))]
pub(crate) enum Edges {
    Pairs {
        ids: Vec<String>,
        /// Each edge's nodes, as places in `ids`.
        ends: Vec<[usize; 2]>,
        /// What its source says of that, if anything.
        is_directed: Option<bool>,
    },
    /// A table with a header, as a file would hold it. Its `format` is given if its shape settles that.
    Table { text: String, format: Option<GraphFormat> },
}

impl Edges {
    /// Bytes that differ whenever the graph does.
    pub fn contents(&self) -> Vec<u8> {
        match self {
            Self::Pairs { ids, ends, .. } => format!("{ids:?} {ends:?}").into_bytes(),
            Self::Table { text, .. } => text.clone().into_bytes(),
        }
    }

    pub fn read(&self, name: &str, mut reader: GraphReader) -> hippo_data::Result<Network> {
        match self {
            Self::Pairs { ids, ends, is_directed } => {
                reader.read_edges(name, ids, ends, *is_directed)
            }
            Self::Table { text, format } => {
                reader.graph_format = reader.graph_format.or(*format);
                reader.graph_header.get_or_insert(true);
                reader.read_input(Input::from_reader(name, text.as_bytes())?)
            }
        }
    }
}

/// Builds an agent's loss from its number and its rows.
pub(crate) type BuildLoss = dyn Fn(usize, &Shard) -> Box<dyn Loss> + Send + Sync;
pub(crate) type BuildProx = dyn Fn() -> Proxes + Send + Sync;
/// Builds a method for an instance and a `step-scale`.
pub(crate) type BuildMethod =
    dyn Fn(&Instance, f64) -> hippo_core::Result<Box<dyn Method>> + Send + Sync;

#[cfg_attr(not(feature = "python"), expect(dead_code))]
pub(crate) enum Proxes {
    /// It is all of `g`.
    Shared(Box<dyn Prox>),
    /// Each is one agent's own term, beside `g`.
    OfAgents(Vec<(usize, Box<dyn Prox>)>),
}

/// A user's code. Each part takes the place of the setting of its name.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub(crate) struct OwnCode {
    pub loss: Option<Named<BuildLoss>>,
    pub prox: Option<Named<BuildProx>>,
    /// It has no name if a study knows it by its variant's label alone.
    #[serde(skip_serializing_if = "is_nameless")]
    pub method: Option<Named<BuildMethod>>,
}

fn is_nameless(method: &Option<Named<BuildMethod>>) -> bool {
    method.as_ref().is_none_or(|method| method.name.is_empty())
}

impl Settings {
    /// The code that is left when `winner` overrides these settings.
    pub(super) fn code_overridden_by(&self, winner: &Self) -> OwnCode {
        let OwnCode { loss, prox, method } = winner.own.clone();
        let own = self.own.clone();
        OwnCode {
            loss: loss.or(own.loss.filter(|_| winner.objective.loss.is_none())),
            prox: prox.or(own.prox),
            method: method.or(own.method.filter(|_| winner.method.method.is_none())),
        }
    }

    /// Leaves out the built-in loss or method where a user's code stands in for it.
    pub(super) fn without_replaced(mut self) -> Self {
        self.objective.loss.take_if(|_| self.own.loss.is_some());
        self.method.method.take_if(|_| self.own.method.is_some());
        self
    }

    /// The method, as a legend names it.
    pub(crate) fn method_label(&self) -> String {
        let own = self.own.method.as_ref().and_then(|own| own.name.split(' ').next());
        own.map_or_else(|| self.method.name().to_string(), String::from)
    }

    /// An error if a setting is given that the method would ignore.
    pub(crate) fn check_applicable(&self) -> Result<()> {
        if self.own.method.is_none() {
            return self.method.check_applicable();
        }
        let given = toml::Table::try_from(&self.method).map_err(Error::encoding)?;
        match given.keys().find(|key| !["step-scale", "precondition"].contains(&key.as_str())) {
            Some(key) => {
                Err(Error::conflict(format_args!("your own method has no use for ‹{key}›")))
            }
            None => Ok(()),
        }
    }

    /// The problem on these shards.
    pub(crate) fn problem(&self, shards: Vec<Shard>, shape: Shape) -> Result<Problem> {
        let objective = &self.objective;
        let Some(own) = &self.own.loss else {
            let (loss, ridge) = (objective.row_loss(shape), objective.ridge(shape, 1));
            return self.with_terms(shape, |g| Problem::regression(shards, loss, ridge, g));
        };
        if objective.l2() > 0.0 {
            return Err(Error::setting(
                "l2",
                "your own loss is all of f_i; add the ridge term to it",
            ));
        }
        if shards.iter().flat_map(Shard::iter).any(|row| row.weight() != 1.0) {
            return Err(Error::conflict(
                "your own loss gets no weights; leave them out, or apply them in it",
            ));
        }
        let losses = shards.iter().enumerate().map(|(agent, shard)| (own.object)(agent, shard));
        let losses = Vec::from_iter(losses);
        let features = losses.first().map_or(shape.features, |loss| loss.dimension());
        if features != shape.features && self.data.preparation() != Preparation::default() {
            return Err(Error::conflict(format_args!(
                "your loss has the dimension {features} for {} features, so ‹intercept› and ‹standardize› cannot tell which coefficient is which; leave them out",
                shape.features
            )));
        }
        let problem = self.with_terms(Shape { features, ..shape }, |g| Problem::new(losses, g))?;
        problem.check()?;
        Ok(problem)
    }

    /// The problem that `build` makes of `g`, with the agents' own terms.
    pub(crate) fn with_terms(
        &self,
        shape: Shape,
        build: impl FnOnce(Box<dyn Prox>) -> hippo_core::Result<Problem>,
    ) -> Result<Problem> {
        let mut g = self.objective.regulariser(shape)?;
        let mut terms = self.objective.agent_terms(shape)?;
        match self.own.prox.as_ref().map(|own| (own.object)()) {
            None => {}
            Some(Proxes::Shared(own)) if g.is_zero() => g = sparing_intercepts(own, shape),
            Some(Proxes::Shared(_)) => {
                return Err(Error::conflict(
                    "your own prox is all of g; leave out ‹l1›, ‹group_l1› and ‹constraint›",
                ));
            }
            Some(Proxes::OfAgents(own)) => terms
                .extend(own.into_iter().map(|(agent, it)| (agent, sparing_intercepts(it, shape)))),
        }
        Ok(build(g)?.with_agent_proxes(terms)?)
    }
}

impl<T: ?Sized> Clone for Named<T> {
    fn clone(&self) -> Self {
        Self { name: self.name.clone(), object: Arc::clone(&self.object) }
    }
}

impl<T: ?Sized> PartialEq for Named<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.object, &other.object)
    }
}

impl<T: ?Sized> fmt::Debug for Named<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name.fmt(formatter)
    }
}

impl<T: ?Sized> Serialize for Named<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.name.serialize(serializer)
    }
}
