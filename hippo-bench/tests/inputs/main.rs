//! The `hippo` binary on files, named data sets and inputs that are too large.

mod cases;
mod download;
mod files;
#[cfg(target_os = "linux")]
mod memory;
mod parquet;
mod settings;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;

/// An empty folder and an environment of its own: no proxy, and no downloads unless a test
/// names its own server.
struct Sandbox {
    folder: tempfile::TempDir,
    variables: Vec<(&'static str, String)>,
    /// A cap on the address space, in KiB.
    memory_cap: Option<u64>,
}

impl Sandbox {
    fn new() -> Self {
        let variables = vec![("HIPPO_CACHE_DIR", "cache".into()), ("HIPPO_OFFLINE", "1".into())];
        Self { folder: tempfile::tempdir().unwrap(), variables, memory_cap: None }
    }

    fn with(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
        self
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Standard output and standard error of `hippo run`, which must exit with `code`.
    #[track_caller]
    fn run(&self, arguments: &str, code: i32) -> [String; 2] {
        self.hippo(&format!("run {arguments}"), code)
    }

    #[track_caller]
    fn hippo(&self, arguments: &str, code: i32) -> [String; 2] {
        let hippo = env!("CARGO_BIN_EXE_hippo");
        let mut command = Command::new(if self.memory_cap.is_some() { "/bin/sh" } else { hippo });
        if let Some(cap) = self.memory_cap {
            command.args(["-c", &format!("ulimit -v {cap} && exec \"$0\" \"$@\""), hippo]);
        }
        // A build with MPI may need the library path to start at all.
        let libraries = std::env::vars_os().filter(|(name, _)| name == "LD_LIBRARY_PATH");
        command.env_clear().envs(libraries).envs(self.variables.clone()).current_dir(&self.folder);
        let output = command.args(arguments.split_whitespace()).output().unwrap();
        let streams = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(code), "{arguments}: {}", streams[1]);
        streams
    }

    #[track_caller]
    fn result(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{arguments} --json"), 0)[0]).unwrap()
    }

    #[track_caller]
    fn refuses(&self, arguments: &str, parts: &[&str]) {
        let [_, message] = self.run(arguments, 2);
        assert!(!message.contains("panicked"), "{message}");
        assert_has(&message, parts);
    }
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part:?} is not in {text:?}");
    }
}
