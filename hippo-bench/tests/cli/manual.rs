//! The commands of the README and the tutorial run, and print what those pages say.

use std::fs;
use std::path::{Path, PathBuf};

use crate::Desk;

const README: &str = include_str!("../../../README.md");
const TUTORIAL: &str = include_str!("../../../docs/tutorial.md");
const MODELS: &str = include_str!("../../../docs/models.md");
const METHODS: &str = include_str!("../../../docs/methods.md");
const TUTORIAL_FILES: [(&str, &str); 2] = [
    ("energy.csv", include_str!("../../../docs/tutorial/energy.csv")),
    ("campus.txt", include_str!("../../../docs/tutorial/campus.txt")),
];

/// The language and the contents of each fenced block.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'))
}

fn blocks_in<'a>(page: &'a str, wanted: &str) -> Vec<&'a str> {
    blocks(page).filter(|(language, _)| *language == wanted).map(|(_, text)| text).collect()
}

/// Asserts that `output` has each line of `shown`, but for the time that a run took.
fn assert_shows(output: &str, shown: &str) {
    for line in shown.lines() {
        let timeless = if line.ends_with(" ms)") { line.split(" (").next().unwrap() } else { line };
        assert!(output.contains(timeless), "{line:?} is not in {output}");
    }
}

#[test]
fn every_command_of_the_readme_succeeds() {
    let desk = Desk::new();
    let commands: Vec<_> = blocks_in(README, "sh")
        .into_iter()
        .flat_map(str::lines)
        .filter_map(|line| line.split('#').next())
        .filter_map(|line| {
            line.strip_prefix("cargo run --release -- ").or(line.strip_prefix("hippo "))
        })
        .collect();
    assert!(commands.len() >= 6);
    for command in commands {
        let reply = desk.hippo(command);
        assert_eq!(reply.code, 0, "{command}: {}", reply.err);
    }
}

#[test]
fn every_model_of_the_manual_is_fitted() {
    let (desk, (name, contents)) = (Desk::new(), TUTORIAL_FILES[0]);
    desk.write(name, contents);
    for line in blocks_in(MODELS, "sh").into_iter().flat_map(str::lines) {
        let reply = desk.hippo(line.strip_prefix("hippo ").unwrap());
        assert!(reply.code == 0 && !reply.err.contains("warning"), "{line}: {}", reply.err);
    }
    assert_eq!(desk.read("predictions.csv").lines().count(), contents.lines().count());
}

#[test]
fn the_page_on_methods_certifies_a_rival_and_replays_a_bias() {
    let desk = Desk::new();
    let lines = blocks_in(METHODS, "sh").into_iter().flat_map(str::lines);
    let replies = lines.map(|line| {
        desk.hippo(&format!("{} --time-limit 3000", line.strip_prefix("hippo ").unwrap()))
    });
    let outputs = Vec::from_iter(replies.map(|reply| reply.out));
    assert_eq!(outputs.len(), 3);
    outputs
        .iter()
        .zip(["Proved: after", "The method is biased", "stalled after"])
        .for_each(|(output, shown)| assert_shows(output, shown));
}

#[test]
fn the_readme_shows_the_output_of_the_example() {
    assert_shows(&Desk::new().hippo("run").out, blocks_in(README, "text")[0]);
}

#[test]
fn the_tutorial_goes_from_a_table_to_a_figure() {
    let desk = Desk::new();
    for (name, contents) in TUTORIAL_FILES {
        desk.write(name, contents);
    }
    let mut samples = TUTORIAL_FILES.iter();
    let mut files_to_save = ["energy.toml", "study.toml"].iter();
    let mut output = String::new();
    for (language, text) in blocks(TUTORIAL) {
        match language {
            "csv" => assert!(samples.next().unwrap().1.starts_with(text), "{text}"),
            "toml" => desk.write(files_to_save.next().unwrap(), text),
            "sh" => {
                for line in text.lines() {
                    let command = line.strip_prefix("hippo ").unwrap();
                    // No test may depend on the machine's speed.
                    let patience =
                        if command.starts_with("rate") { "--time-limit 3000" } else { "" };
                    let reply = desk.hippo(&format!("{command} {patience}"));
                    assert_eq!(reply.code, 0, "{command}: {}", reply.err);
                    output = reply.out;
                }
            }
            "text" => assert_shows(&output, text),
            other => {
                panic!("the tutorial has a block of {other:?}, which this test does not check")
            }
        }
    }
    for promised in ["result/trace.png", "study/report.html", "study/figures/curves-rounds.png"] {
        assert!(desk.path(promised).is_file(), "{promised}");
    }
}

fn workspace() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

/// The anchors that GitHub gives the headings of a `page`.
fn anchors(page: &str) -> Vec<String> {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|c: char| !(c.is_alphanumeric() || "-_".contains(c)), "")
    };
    page.lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

#[test]
fn every_link_leads_somewhere() {
    let files = [".", "docs", "papers", "papers/formal"]
        .map(|folder| fs::read_dir(workspace().join(folder)).unwrap());
    let pages = files.into_iter().flatten().map(|file| file.unwrap().path());
    let (mut links, mut broken) = (0, Vec::new());
    for page in pages.filter(|path| path.extension().is_some_and(|ending| ending == "md")) {
        let text = fs::read_to_string(&page).unwrap();
        let targets = text.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for target in
            targets.filter(|target| !target.contains([':', ' ']) && target.contains(['.', '#']))
        {
            let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
            let path = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_anchor =
                || anchors(&fs::read_to_string(&path).unwrap()).contains(&anchor.into());
            links += 1;
            if !(path.exists() && (anchor.is_empty() || has_anchor())) {
                broken.push(format!("{}: {target}", page.display()));
            }
        }
    }
    assert!(links > 200 && broken.is_empty(), "{broken:#?}");
}

#[test]
fn every_package_has_a_copy_of_the_licences() {
    for package in ["hippo-core", "hippo-theory", "hippo-data", "hippo-bench", "hippo-bench/python"]
    {
        for licence in ["LICENSE-APACHE", "LICENSE-MIT"] {
            let copy = workspace().join(package).join(licence);
            assert!(!copy.is_symlink(), "{package}: a clone may have no symbolic links");
            assert!(
                fs::read(copy).unwrap() == fs::read(workspace().join(licence)).unwrap(),
                "{package}"
            );
        }
    }
}
