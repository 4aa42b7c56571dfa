//! The real data sets and reference values in `../shared`, which are not part of the project.

use std::io::Write;
use std::path::{Path, PathBuf};

use hippo_core::loss::RowLoss;
use hippo_core::prox::Separable;
use hippo_core::{Graph, Instance, Problem, Samples};
use hippo_data::{DataReader, GraphReader};

/// The `../shared` folder.
#[derive(Debug)]
pub struct Shared(PathBuf);

impl Shared {
    /// The folder, or `None` after saying that the calling test is skipped.
    ///
    /// # Panics
    /// If the folder is absent and `CI` is set.
    pub fn locate() -> Option<Self> {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared");
        if folder.join("data").is_dir() {
            return Some(Self(folder));
        }
        assert!(std::env::var_os("CI").is_none(), "CI is set, but ../shared/data is absent");
        // The test runner would swallow `eprintln!`.
        let test = std::thread::current().name().unwrap_or("a test").to_owned();
        let _ = writeln!(std::io::stderr(), "skipped {test}: ../shared/data is absent");
        None
    }

    /// The path of a file under `data/`.
    pub fn path(&self, name: &str) -> PathBuf {
        self.0.join("data").join(name)
    }

    /// The entries under `key` in `reference/values.json`.
    pub fn values(&self, key: &str) -> Vec<serde_json::Value> {
        let text = std::fs::read_to_string(self.0.join("reference/values.json"))
            .expect("reference values");
        let values: serde_json::Value = serde_json::from_str(&text).expect("valid JSON");
        values[key]
            .as_array()
            .filter(|entries| !entries.is_empty())
            .expect("a list of entries")
            .clone()
    }

    /// A LIBSVM file under `data/`.
    pub fn samples(&self, name: &str) -> Samples {
        DataReader::default().read(self.path(name)).expect("a readable data set").samples
    }

    /// A graph file under `data/`.
    pub fn graph(&self, name: &str) -> Graph {
        GraphReader::default().read(self.path(name)).expect("a readable graph").graph
    }

    /// The paper's synchronous instance: 3,000 rows of `space_ga_scale`, γ = 1, on `er50`.
    pub fn paper_instance(&self) -> Instance {
        let shards = self
            .samples("libsvm/space_ga_scale")
            .select(0..3000)
            .and_then(|rows| rows.split_evenly(50));
        let problem = shards.and_then(|shards| {
            Problem::regression(shards, RowLoss::Squared, 0.0, Separable::l1(1.0)?)
        });
        problem
            .and_then(|problem| Instance::new(problem, self.graph("graphs/er50.edgelist")))
            .expect("a valid instance")
    }
}
