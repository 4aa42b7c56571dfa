//! A message names a setting as the user would write it.

use std::fs;
use std::path::Path;

use crate::Desk;

const COMMANDS: [&str; 9] =
    ["run", "path", "predict", "rate", "verify", "sweep", "report", "reproduce", "split"];

#[test]
fn a_bad_setting_is_named_where_it_was_given() {
    let desk = Desk::new();
    desk.write("run.toml", "l1 = 1\n\nmu_z = -1\n");
    desk.write("burst.toml", "agents = 4\nburst = 3\n");
    desk.write("study.toml", "data = 'synthetic'\nmethod = 'nids'\nmu-z = 1\n");
    desk.refuses("run --mu-z -1", &["error: --mu-z: -1.0 is out of range"]);
    for command in
        ["run run.toml", "rate run.toml", "verify run.toml", "split run.toml --out shards"]
    {
        desk.refuses(command, &["error: run.toml, line 3: mu_z: -1.0 is out of range"]);
    }
    desk.refuses("run run.toml --mu-z -2", &["error: --mu-z: -2.0 is out of range"]);
    desk.refuses("run burst.toml", &["burst.toml, line 2: burst: has no effect without `drop`"]);
    desk.refuses("sweep study.toml --out out", &["nids has no use for `mu-z`"]);
    desk.refuses("sweep study.toml --out out --seeds 0", &["error: --seeds: "]);
}

#[test]
fn a_library_message_gets_flags_and_keeps_the_users_text() {
    let desk = Desk::new();
    desk.write("pets.csv", "age,--l1,y\n1,cat,2\n3,dog,4\n");
    desk.refuses(
        "run --data pets.csv",
        &[r#"column 2 ("--l1") holds text"#, "with --one-hot 2, or"],
    );
}

fn sources_in(folder: &Path) -> Vec<String> {
    let of_entry = |path: &Path| match path.extension() {
        _ if path.is_dir() => sources_in(path),
        _ if path.ends_with("text/wording.rs") => Vec::new(),
        Some(ending) if ending == "rs" => vec![fs::read_to_string(path).unwrap()],
        _ => Vec::new(),
    };
    fs::read_dir(folder).unwrap().flat_map(|entry| of_entry(&entry.unwrap().path())).collect()
}

/// Of all four crates.
pub fn sources() -> String {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let crates = ["hippo-core", "hippo-theory", "hippo-data", "hippo-bench"];
    crates.map(|name| sources_in(&root.join(name).join("src")).concat()).concat()
}

#[test]
fn every_setting_that_a_message_names_exists() {
    let desk = Desk::new();
    let help = COMMANDS.map(|command| desk.hippo(&format!("{command} --help")).out).concat();
    let flags = Vec::from_iter(help.split([' ', '\n', '[']).filter_map(|it| it.strip_prefix("--")));
    let sources = sources();
    let names = sources.split('‹').skip(1).filter_map(|rest| rest.split([' ', '›']).next());
    let names = Vec::from_iter(names.filter(|name| !name.starts_with('{') && *name != "hippo"));
    assert!(names.len() > 100);
    for name in names {
        assert!(flags.contains(&name.replace('_', "-").as_str()), "{name}");
    }
}
