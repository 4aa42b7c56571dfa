//! The `hippo` binary, as a user runs it.

mod accuracy;
// Some of its cases limit the memory, which hippo knows of on Linux only.
#[cfg(target_os = "linux")]
mod advice;
mod bad_input;
mod certificate;
#[cfg(feature = "mpi")]
mod cluster;
mod compare;
mod conditions;
mod manual;
mod methods;
mod models;
mod path;
mod rate;
mod run;
mod shards;
mod stopping;
mod tuning;
mod verify;
mod wording;

use std::fs;
use std::path::PathBuf;

use serde_json::Value;

/// An empty working folder.
struct Desk(tempfile::TempDir);

struct Reply {
    code: i32,
    out: String,
    err: String,
}

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A desk with the paper's data and graph, and `paper.toml` naming them.
    fn with_paper() -> Option<Self> {
        let real_data = hippo_tests::real_data::RealData::locate()?;
        let desk = Self::new();
        fs::copy(real_data.path("libsvm/space_ga_scale"), desk.path("space_ga_scale")).unwrap();
        fs::copy(real_data.path("graphs/er50.edgelist"), desk.path("er50.edgelist")).unwrap();
        desk.write(
            "paper.toml",
            "data = 'space_ga_scale'\nrows = 3000\ngraph = 'er50.edgelist'\nl1 = 1",
        );
        Some(desk)
    }

    /// A desk with one of the small hard problems in `cases/` as `data.csv`.
    fn with_case(name: &str) -> Self {
        let desk = Self::new();
        let source = format!("{}/tests/cli/cases/{name}.csv", env!("CARGO_MANIFEST_DIR"));
        fs::copy(source, desk.path("data.csv")).unwrap();
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, arguments: &str) -> std::process::Command {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_hippo"));
        command
            .env("HIPPO_OFFLINE", "1")
            .current_dir(self.0.path())
            .args(arguments.split_whitespace());
        command
    }

    fn hippo(&self, arguments: &str) -> Reply {
        Reply::of(self.command(arguments).output().unwrap())
    }

    /// The JSON of a command that must succeed.
    fn json(&self, arguments: &str) -> Value {
        let reply = self.hippo(&format!("{arguments} --json"));
        assert_eq!(reply.code, 0, "{arguments}: {}", reply.err);
        reply.json()
    }

    /// Asserts exit status 2, no result, and a message with each of `parts`.
    fn refuses(&self, arguments: &str, parts: &[&str]) {
        let reply = self.hippo(arguments);
        assert_eq!((reply.code, reply.out.as_str()), (2, ""), "{arguments}: {}", reply.err);
        parts.iter().for_each(|part| {
            assert!(reply.err.contains(part), "{arguments}: {part:?} is not in {:?}", reply.err)
        });
    }
}

impl Reply {
    fn of(output: std::process::Output) -> Self {
        let text = |bytes| {
            let text = String::from_utf8(bytes).unwrap();
            assert!(!text.contains('‹'), "a setting is not put in the user's words: {text}");
            text
        };
        Self {
            code: output.status.code().unwrap(),
            out: text(output.stdout),
            err: text(output.stderr),
        }
    }

    fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap()
    }
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().unwrap().iter().map(number).collect()
}

/// The largest difference between the agents' iterates in two results.
fn iterate_gap(one: &Value, other: &Value) -> f64 {
    let flat = |result: &Value| {
        result["x"].as_array().unwrap().iter().flat_map(numbers).collect::<Vec<_>>()
    };
    assert_eq!(flat(one).len(), flat(other).len());
    flat(one)
        .into_iter()
        .zip(flat(other))
        .map(|(one, other)| (one - other).abs())
        .fold(0.0, f64::max)
}
