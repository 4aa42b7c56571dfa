//! Graph families. Each is generated in time nearly linear in its edges.

mod random;

use std::fmt;
use std::str::FromStr;

use hippo_core::{Graph, Random, Stream};

use crate::error::{Error, Result, parameter};
use crate::topology::Topology;

const MAX_EDGES: f64 = 5e7;
/// The mean degree of the paper's `er:0.2` on 50 agents.
const DEFAULT_DEGREE: f64 = 10.0;
/// All draws of a random graph together make about this many nodes and edges, within the next bounds.
const DRAWING_WORK: f64 = 2e7;
const FEWEST_DRAWS: f64 = 5.0;
const MOST_DRAWS: f64 = 1000.0;
/// A random graph is connected above the probability `ln(m)/m`. Advice asks for this many times that.
const CONNECTED_MARGIN: f64 = 1.5;
/// What `tree` and `caves` mean without a number.
const DEFAULT_CHILDREN: usize = 2;
const DEFAULT_CAVE: usize = 8;

type Edges = Vec<(usize, usize)>;

impl Topology {
    /// Every family, as a message lists them.
    #[doc(hidden)]
    pub const NAMES: &str = "er:P, ring, path, star, complete, grid, regular:K, geometric:R, barbell, tree:K or caves:K";

    /// The Erdős–Rényi family with a mean degree near 10, or more if connectivity needs it.
    /// For 50 agents that is `er:0.2`.
    pub fn default_for(agents: usize) -> Self {
        let agents = agents.max(1) as f64;
        Self::ErdosRenyi(((2.0 * agents.ln()).ceil().max(DEFAULT_DEGREE) / agents).min(1.0))
    }

    /// A connected graph on `m = agents` agents, with at most 5e7 edges. Random families are redrawn
    /// until connected.
    pub fn generate(self, agents: usize, seed: u64) -> Result<Graph> {
        self.until_connected(agents, seed, |random| {
            self.draw(agents, random).map(|edges| Graph::new(agents, edges))
        })
    }

    /// A strongly connected one with one-way links: the ring in which each agent sends to the next, or the Erdős–Rényi graph
    /// in which each arc is drawn by itself. No other family has such a form.
    pub fn generate_directed(self, agents: usize, seed: u64) -> Result<Graph> {
        let arcs = |random: &mut Random| match self {
            Self::ErdosRenyi(probability) => {
                let [upwards, reversed] =
                    [(); 2].map(|()| random::erdos_renyi(agents, probability, random));
                upwards
                    .into_iter()
                    .chain(reversed.into_iter().map(|(low, high)| (high, low)))
                    .collect()
            }
            _ => Vec::from_iter(
                (0..agents).map(|agent| (agent, (agent + 1) % agents)).filter(|(a, b)| a != b),
            ),
        };
        match self {
            Self::Ring | Self::ErdosRenyi(_) => self.until_connected(agents, seed, |random| {
                Some(Graph::directed(agents, arcs(random)))
            }),
            _ => Err(Error::out_of_range("the family of a directed graph", self, "ring or er:P")),
        }
    }

    fn until_connected(
        self,
        agents: usize,
        seed: u64,
        draw: impl Fn(&mut Random) -> Option<hippo_core::Result<Graph>>,
    ) -> Result<Graph> {
        self.check(agents)?;
        let mut random = Stream::Graph.random(seed);
        // Large graphs get fewer draws, so that giving up is quick too.
        let draws = (DRAWING_WORK / (agents as f64 + self.expected_edges(agents)))
            .clamp(FEWEST_DRAWS, MOST_DRAWS) as usize;
        for _ in 0..draws {
            let Some(graph) = draw(&mut random).transpose()? else { continue };
            if graph.require_connected().is_ok() {
                return Ok(graph);
            }
        }
        let threshold = CONNECTED_MARGIN * (agents as f64).ln().max(1.0) / agents as f64;
        let mend = match self {
            Self::Geometric(_) => {
                format!("a larger radius, such as geometric:{:.1e}", threshold.sqrt())
            }
            Self::Regular(_) => "a degree of 3 or more".into(),
            _ => format!("a larger probability, such as er:{:.1e}", threshold.min(1.0)),
        };
        Err(Error::NeverConnected { family: self, agents, draws, mend })
    }

    fn draw(self, agents: usize, random: &mut Random) -> Option<Edges> {
        let path = (1..agents).map(|agent| (agent - 1, agent));
        let closing_edge = (agents > 2).then_some((0, agents - 1));
        Some(match self {
            Self::Path => path.collect(),
            Self::Ring => path.chain(closing_edge).collect(),
            Self::Star => (1..agents).map(|agent| (0, agent)).collect(),
            Self::Complete => pairs(agents).collect(),
            Self::Grid => {
                let width = (agents as f64).sqrt().ceil() as usize;
                path.filter(|(_, right)| right % width != 0)
                    .chain((width..agents).map(|below| (below - width, below)))
                    .collect()
            }
            Self::ErdosRenyi(probability) => random::erdos_renyi(agents, probability, random),
            Self::Regular(degree) => random::regular(agents, degree, random)?,
            Self::Geometric(radius) => random::geometric(agents, radius, random),
            Self::Barbell => path.chain(cliques(agents, agents.div_ceil(2))).collect(),
            Self::Tree(children) => {
                (1..agents).map(|agent| ((agent - 1) / children, agent)).collect()
            }
            Self::Caves(size) => path.chain(closing_edge).chain(cliques(agents, size)).collect(),
        })
    }

    /// About how many edges, `n`, a graph on `agents` agents will have.
    pub fn expected_edges(self, agents: usize) -> f64 {
        let pairs = 0.5 * (agents as f64).powi(2);
        let agents = agents as f64;
        match self {
            Self::ErdosRenyi(probability) => probability * pairs,
            Self::Complete => pairs,
            Self::Regular(degree) => 0.5 * agents * degree as f64,
            Self::Geometric(radius) => pairs * (std::f64::consts::PI * radius * radius).min(1.0),
            Self::Grid => 2.0 * agents,
            Self::Barbell => 0.5 * pairs,
            Self::Caves(size) => 0.5 * agents * agents.min(size as f64),
            Self::Ring | Self::Path | Self::Star | Self::Tree(_) => agents,
        }
    }

    fn check(self, agents: usize) -> Result<()> {
        let refuse = |name, value: &dyn fmt::Display, allowed: &str| {
            Err(Error::out_of_range(name, value, allowed))
        };
        match self {
            _ if agents == 0 || agents as f64 > MAX_EDGES => {
                refuse("the number of agents", &agents, "from 1 to 5e7")
            }
            Self::ErdosRenyi(p) if !(p > 0.0 && p <= 1.0) => {
                refuse("the edge probability", &p, "above 0 and at most 1")
            }
            Self::Geometric(radius) if !(radius > 0.0 && radius.is_finite()) => {
                refuse("the radius", &radius, "positive and finite")
            }
            Self::Regular(degree) if degree >= agents || (degree % 2 == 1 && agents % 2 == 1) => {
                refuse(
                    "the degree",
                    &degree,
                    &format!("below the number of agents ({agents}), and even if that is odd"),
                )
            }
            Self::Tree(0) => refuse("the number of children", &0, "at least 1"),
            Self::Caves(0) => refuse("the size of a cave", &0, "at least 1"),
            _ if self.expected_edges(agents) > MAX_EDGES => refuse(
                "the number of edges",
                &format_args!("about {:.1e}", self.expected_edges(agents)),
                "at most 5e7; use a sparser graph",
            ),
            _ => Ok(()),
        }
    }
}

fn pairs(agents: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..agents).flat_map(|high| (0..high).map(move |low| (low, high)))
}

/// The edges within each stretch of this many agents.
fn cliques(agents: usize, size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..agents).flat_map(move |high| (high - high % size..high).map(move |low| (low, high)))
}

impl FromStr for Topology {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match (text, text.split_once(':').unwrap_or((text, ""))) {
            ("ring", _) => Ok(Self::Ring),
            ("path", _) => Ok(Self::Path),
            ("star", _) => Ok(Self::Star),
            ("complete", _) => Ok(Self::Complete),
            ("grid", _) => Ok(Self::Grid),
            ("barbell", _) => Ok(Self::Barbell),
            ("tree", _) => Ok(Self::Tree(DEFAULT_CHILDREN)),
            ("caves", _) => Ok(Self::Caves(DEFAULT_CAVE)),
            (_, ("tree", value)) => {
                parameter(value, "a whole number of children, as in tree:3").map(Self::Tree)
            }
            (_, ("caves", value)) => {
                parameter(value, "a whole size of a clique, as in caves:8").map(Self::Caves)
            }
            (_, ("er", value)) => {
                parameter(value, "an edge probability, as in er:0.2").map(Self::ErdosRenyi)
            }
            (_, ("regular", value)) => {
                parameter(value, "a whole degree, as in regular:4").map(Self::Regular)
            }
            (_, ("geometric", value)) => {
                parameter(value, "a radius, as in geometric:0.3").map(Self::Geometric)
            }
            _ => Err(Error::syntax(Self::NAMES, text)),
        }
    }
}
