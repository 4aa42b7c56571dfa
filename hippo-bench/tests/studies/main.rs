//! Studies, from their file to their report.

mod analysis;
mod bad_input;
mod format;
mod growth;
mod report;
mod reproduce;
mod sweep;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use hippo_bench::polars::prelude::{DataFrame, DataType};
use hippo_bench::{Results, Study, Sweep};

/// Shared settings under which a run takes a millisecond.
const SMALL: &str = "data = 'synthetic:rows=60,features=3,condition=10'\nagents = 6\nl1 = 0.1\n";

/// An empty working folder.
struct Lab(tempfile::TempDir);

impl Lab {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A lab whose `study.toml` is [`SMALL`] and then `rest`.
    fn with_study(rest: &str) -> Self {
        let lab = Self::new();
        lab.write("study.toml", &format!("{SMALL}{rest}"));
        lab
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: &str) {
        fs::write(self.path(name), contents).unwrap();
    }

    fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_hippo"));
        command.args(arguments.split_whitespace()).current_dir(&self.0);
        command
    }

    /// Asserts the exit status, and returns standard output and then standard error.
    fn exits(&self, status: i32, arguments: &str) -> String {
        let output = self.command(arguments).output().unwrap();
        let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert_eq!(output.status.code(), Some(status), "{arguments}: {said}");
        said
    }

    /// Sweeps `study.toml` into `out` through the library.
    fn sweep(&self) -> Results {
        let study = Study::from_file(self.path("study.toml")).unwrap();
        Sweep::new(&study).run(self.path("out")).unwrap()
    }
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part:?} is not in {text:?}");
    }
}

/// A column of numbers, with NaN for null.
fn numbers(frame: &DataFrame, name: &str) -> Vec<f64> {
    let column = frame.column(name).unwrap().cast(&DataType::Float64).unwrap();
    column.f64().unwrap().iter().map(|cell| cell.unwrap_or(f64::NAN)).collect()
}

fn texts<'a>(frame: &'a DataFrame, name: &str) -> Vec<&'a str> {
    frame.column(name).unwrap().str().unwrap().iter().map(Option::unwrap_or_default).collect()
}
