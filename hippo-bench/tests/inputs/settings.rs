//! Settings files, messages and saved folders.

use std::fs;

use crate::{Sandbox, assert_has};

#[test]
fn settings_and_studies_take_the_encodings_of_data_files() {
    let utf16 = |text: &str| {
        Vec::from_iter(format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes))
    };
    let settings = "# Größe\r\nagents = 3\r\n";
    for stored in [utf16(settings), b"# Gr\xf6\xdfe\ragents = 3\r".into()] {
        assert_eq!(Sandbox::new().with("a.toml", stored).result("a.toml")["agents"], 3);
    }
    let study = utf16("data = 'synthetic:rows=20'\nagents = 2\nseeds = 1\ntitle = 'Größe'");
    let sandbox = Sandbox::new().with("study.toml", study);
    sandbox.hippo("sweep study.toml --out out", 0);
    assert_has(&fs::read_to_string(sandbox.path("out/manifest.json")).unwrap(), &["Größe"]);
}

#[test]
fn a_file_that_sets_nothing_gets_a_warning() {
    for text in ["", "# agents = 3\n"] {
        let [_, said] = Sandbox::new().with("a.toml", text).run("a.toml --agents 3", 0);
        assert_has(&said, &["warning: a.toml sets nothing"]);
    }
}

#[test]
fn no_error_fills_the_screen() {
    let long = "x".repeat(50_000);
    let sandbox = Sandbox::new()
        .with("deep.toml", format!("agents = 2\nl1 = {}", "[".repeat(100_000)))
        .with("key.toml", format!("{long} = 1"))
        .with("lines.toml", format!("graph = \'\'\'{}\'\'\'", "a\n".repeat(500)));
    for arguments in [
        "deep.toml",
        "key.toml",
        "lines.toml",
        &format!("--agents {long}"),
        &format!("--data {long}"),
    ] {
        let [_, message] = sandbox.run(arguments, 2);
        assert!(message.len() < 1600 && message.lines().count() <= 20, "{message}");
    }
    sandbox.refuses("deep.toml", &["deep.toml, line 2"]);
}

#[test]
fn a_write_that_fails_leaves_no_partial_file() {
    let sandbox = Sandbox::new();
    sandbox.run("--agents 3 --out out", 0);
    fs::remove_file(sandbox.path("out/trace.csv")).unwrap();
    fs::create_dir(sandbox.path("out/trace.csv")).unwrap();
    sandbox.refuses("--agents 3 --out out", &["trace.csv"]);
    assert_eq!(fs::read_dir(sandbox.path("out")).unwrap().count(), 5);
}

#[test]
fn a_folder_from_another_processor_is_still_its_own() {
    let sandbox =
        Sandbox::new().with("study.toml", "data = 'synthetic:rows=20'\nagents = 2\nseeds = 2");
    let edit = |name: &str, change: &dyn Fn(String) -> String| {
        fs::write(sandbox.path(name), change(fs::read_to_string(sandbox.path(name)).unwrap()))
            .unwrap();
    };
    sandbox.hippo("sweep study.toml --out study", 0);
    let table = fs::read(sandbox.path("study/runs.parquet")).unwrap();
    edit("study/manifest.json", &|text| text.replace("\"sha256\": \"", "\"sha256\": \"0"));
    sandbox.hippo("sweep study.toml --out study", 0);
    assert_eq!(fs::read(sandbox.path("study/runs.parquet")).unwrap(), table);
    let other = sandbox.path("study.toml");
    fs::write(other, "data = 'synthetic:rows=21'\nagents = 2\nseeds = 2").unwrap();
    assert_has(&sandbox.hippo("sweep study.toml --out study", 2)[1], &["differs in data"]);

    sandbox.run("--agents 3 --mu-z 20 --out run", 0);
    edit("run/settings.toml", &|text| text.replace("mu-z = 20.0", "mu-z = 20.00000000000001"));
    sandbox.run("--agents 3 --mu-z 20 --out run", 0);
    sandbox.refuses("--agents 3 --mu-z 20.01 --out run", &["a different run"]);
}
