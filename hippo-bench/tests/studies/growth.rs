//! A folder takes more seeds, grid values and variants.

use std::fs;
use std::panic::{AssertUnwindSafe, catch_unwind};

use hippo_bench::{Axis, Results, Study, Sweep};

use crate::sweep::assert_same_files;
use crate::{Lab, SMALL, assert_has, numbers, texts};

const ASLEEP: &str = "activation = 'fraction:0.5'\n";

#[test]
fn only_what_is_new_is_run_and_the_files_are_those_of_a_fresh_sweep() {
    let lab = Lab::new();
    let variants = "[[variant]]\nlabel = 'ADMM'\nmethod = 'admm'\n[[variant]]\nlabel = 'HIPPO'\ngrid.newton = [0, 0.5, 1]";
    let steps = [
        ("seeds = [1, 2]\nnewton = 1", None),
        ("seeds = 4\nnewton = 1", Some("2 of 4")),
        ("seeds = 4\ngrid.newton = [0, 1]", Some("4 of 8")),
        ("seeds = 4\ngrid.newton = [0, 0.5, 1]", Some("8 of 12")),
        (&format!("seeds = 4\n{variants}"), Some("12 of 16")),
        // A run that now needs a prediction is made again.
        (&format!("seeds = 4\npredict = 2\n{variants}"), Some("12 of 16")),
    ];
    for (step, (study, reused)) in steps.into_iter().enumerate() {
        lab.write("study.toml", &format!("{SMALL}{ASLEEP}{study}"));
        let said = lab.exits(0, "sweep study.toml --out grown");
        reused
            .iter()
            .for_each(|part| assert_has(&said, &[&format!("{part} runs are already done")]));
        lab.exits(0, &format!("sweep study.toml --out fresh-{step}"));
        assert_same_files(&lab, "grown", &format!("fresh-{step}"));
    }
}

#[test]
fn a_new_key_may_hold_the_default_that_the_old_runs_had() {
    for more in [
        "grid.compress = ['none', 'bits:4']",
        "grid.method = ['hippo', 'nids']",
        "tune.step-scale = [1, 2]",
    ] {
        let lab = Lab::with_study("seeds = 2\npredict = 0");
        lab.sweep();
        lab.write("more.toml", &format!("{}\n{more}", lab.text("study.toml")));
        assert_has(&lab.exits(0, "sweep more.toml --out out"), &["2 of 4 runs are already done"]);
        lab.exits(0, "sweep more.toml --out fresh");
        assert!(lab.bytes("out/traces.parquet") == lab.bytes("fresh/traces.parquet"), "{more}");
    }
}

#[test]
fn a_study_that_would_lose_runs_is_refused() {
    let lab = Lab::with_study("seeds = 2\ngrid.newton = [0, 1]");
    lab.exits(0, "sweep study.toml --out out --csv");
    for (study, cause) in [
        ("seeds = 1\ngrid.newton = [0, 0.5, 1]", "has seeds that this one lacks"),
        ("seeds = 3\ngrid.newton = [0.2, 0.5, 1]", "\"newton = 0\", which this one lacks"),
        ("seeds = 3\ntol = 1e-3\ngrid.newton = [0, 1]", "differs in tol"),
    ] {
        lab.write("other.toml", &format!("{SMALL}{study}"));
        assert_has(&lab.exits(2, "sweep other.toml --out out"), &[cause]);
    }
    lab.exits(0, "sweep study.toml --out out --seeds 3 --report");
    assert_has(&lab.text("out/report.html"), &["6 runs"]);
    assert_eq!(lab.text("out/runs.csv").matches(",converged,").count(), 6);
}

#[test]
fn an_interrupted_extension_keeps_the_old_tables_and_its_own_runs() {
    let lab = Lab::with_study(&format!("{ASLEEP}seeds = 2"));
    lab.sweep();
    let larger = Study::from_file(lab.path("study.toml")).unwrap().with_seeds(5).unwrap();
    let crash = |progress: hippo_bench::Progress| {
        assert!(progress.done < 3, "the test stops the sweep here")
    };
    let sweep = Sweep::new(&larger).with_threads(1);
    assert!(catch_unwind(AssertUnwindSafe(|| sweep.run_observed(lab.path("out"), crash))).is_err());

    assert_eq!(Results::open(lab.path("out")).unwrap().runs().height(), 2);
    assert_has(&lab.exits(0, "sweep study.toml --out out"), &["2 of 2 runs"]);
    assert_has(&lab.exits(0, "sweep study.toml --out out --seeds 5"), &["3 of 5 runs"]);
    lab.exits(0, "sweep study.toml --out fresh --seeds 5");
    assert_same_files(&lab, "out", "fresh");
}

#[cfg(unix)]
#[test]
fn an_extension_that_fills_the_disk_keeps_the_old_tables() {
    let lab = Lab::with_study(&format!("{ASLEEP}predict = 0\ntol = 0\nrounds = 300\nseeds = 20"));
    lab.exits(0, "sweep study.toml --out out --csv");
    let [parquet, csv] = ["out/traces.parquet", "out/traces.csv"].map(|name| lab.bytes(name));
    // The first limit stops the Parquet file, and the second only the CSV that follows it.
    for bytes in [parquet.len(), csv.len()] {
        let limited = format!(
            "ulimit -f {} && exec \"$0\" sweep study.toml --out out --seeds 24",
            bytes / 512
        );
        let mut shell = std::process::Command::new("/bin/sh");
        let output = shell
            .args(["-c", &limited, env!("CARGO_BIN_EXE_hippo")])
            .current_dir(lab.path(""))
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(2));
        assert_has(&String::from_utf8_lossy(&output.stderr), &["traces.", "too large"]);
        assert_eq!(Results::open(lab.path("out")).unwrap().runs().height(), 20);
        assert!(lab.bytes("out/traces.csv") == csv);
    }
    assert_has(&lab.exits(0, "sweep study.toml --out out --seeds 24"), &["24 of 24 runs"]);
    lab.exits(0, "sweep study.toml --out fresh --seeds 24 --csv");
    assert_same_files(&lab, "out", "fresh");
}

#[test]
fn a_folder_of_the_first_release_extends_and_says_that_it_is_mixed() {
    let lab = Lab::new();
    fs::create_dir(lab.path("out")).unwrap();
    for file in
        fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/studies/version-1")).unwrap()
    {
        let file = file.unwrap();
        fs::copy(file.path(), lab.path("out").join(file.file_name())).unwrap();
    }
    let old = Results::open(lab.path("out")).unwrap();
    let warning = ["6 of the 9 runs are from an earlier release", "mixed with the others"];
    assert_has(&lab.exits(0, "sweep out/study.toml --out out --seeds 3"), &warning);
    lab.exits(0, "report out");
    assert_has(&lab.text("out/report.html"), &warning);

    let new = Results::open(lab.path("out")).unwrap();
    assert_eq!(numbers(new.runs(), "defaults"), [1.0, 1.0, 6.0].repeat(3));
    let has_setup =
        Vec::from_iter(numbers(new.runs(), "setup_rounds").iter().map(|it| !it.is_nan()));
    assert_eq!(has_setup, [false, false, true].repeat(3));
    let of_old_runs = |name| {
        Vec::from_iter(numbers(new.runs(), name).chunks(3).flat_map(|runs| runs[..2].to_vec()))
    };
    assert_eq!(of_old_runs("relative_loss"), numbers(old.runs(), "relative_loss"));
    let bits =
        Vec::from_iter(numbers(old.runs(), "floats_sent").iter().map(|floats| 64.0 * floats));
    assert_eq!(of_old_runs("bits_sent"), bits);
    assert!(hippo_bench::Analysis::new(&old).cost_to_reach(Axis::BitsSent).is_ok());
}

/// If this fails, the same settings give other runs than before. Raise `DEFAULTS`, and then update `rounds.txt`.
#[test]
fn the_edition_of_the_defaults_changes_with_them() {
    let study = "seeds = 1\npredict = 0\nl2 = 0.5\ngrid.loss = ['squared', 'logistic']\n\
        [[variant]]\nlabel = 'HIPPO'\ngrid.newton = [0.5, 1]\ngrid.penalty = ['auto', 'scalar']\n\
        [[variant]]\nlabel = 'rivals'\nl1 = 0\ngrid.method = ['admm', 'nids', 'pg-extra', 'diging', 'lead', 'esom', 'dish']";
    let results = Lab::with_study(study).sweep();
    let (labels, rounds) = (texts(results.runs(), "label"), numbers(results.runs(), "rounds"));
    let runs = labels.iter().zip(rounds).map(|(label, rounds)| format!("{rounds} {label}\n"));
    assert_eq!(numbers(results.runs(), "defaults")[0], 6.0);
    assert_eq!(String::from_iter(runs), include_str!("rounds.txt"));
}

#[test]
fn a_time_limit_ends_each_run_and_not_the_sweep() {
    let lab = Lab::with_study(
        "seeds = 2\npredict = 0\ntol = 0\nrounds = 1000000000000\ntime-limit = 0.05",
    );
    assert_has(&lab.exits(0, "sweep study.toml --out out"), &["2 runs: 2 time-limit"]);
}
