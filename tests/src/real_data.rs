//! Real data sets and their reference values, which cannot be redistributed. `docs/architecture.md` lists them.

use std::io::Write;
use std::path::{Path, PathBuf};

use hippo_core::loss::RowLoss;
use hippo_core::prox::Separable;
use hippo_core::{Graph, Instance, Problem, Samples};
use hippo_data::{DataReader, GraphReader};

/// The environment variable that names the folder. A relative path starts at the workspace's root.
const VARIABLE: &str = "HIPPO_TEST_DATA";

/// The folder that `HIPPO_TEST_DATA` names.
#[derive(Debug)]
pub struct RealData(PathBuf);

impl RealData {
    /// The folder, or `None` after saying that the calling test is skipped.
    pub fn locate() -> Option<Self> {
        if let Some(folder) = std::env::var_os(VARIABLE).filter(|folder| !folder.is_empty()) {
            return Some(Self(Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder)));
        }
        // The test runner would swallow `eprintln!`.
        let test = std::thread::current().name().unwrap_or("a test").to_owned();
        let _ = writeln!(std::io::stderr(), "skipped {test}: it needs real data; set {VARIABLE}");
        None
    }

    /// The path of a file under `data/`.
    ///
    /// # Panics
    /// If there is no such file, so that a test never passes for want of its data.
    pub fn path(&self, name: &str) -> PathBuf {
        self.existing(&format!("data/{name}"))
    }

    fn existing(&self, name: &str) -> PathBuf {
        let path = self.0.join(name);
        assert!(path.exists(), "{VARIABLE} is set, but {} does not exist", path.display());
        path
    }

    /// The entries under `key` in `reference/values.json`.
    pub fn values(&self, key: &str) -> Vec<serde_json::Value> {
        let text = std::fs::read_to_string(self.existing("reference/values.json"))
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
