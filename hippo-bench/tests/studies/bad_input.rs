//! A study that cannot run is refused before anything is written.

use crate::{Lab, assert_has};

#[test]
fn each_mistake_is_named() {
    // The study's first three lines are the shared settings.
    let cases: &[(&str, &[&str])] = &[
        ("seedz = 3", &["line 4", "did you mean \"seeds\""]),
        ("[grid]\nnewtn = [0, 1]", &["line 5", "did you mean \"newton\""]),
        ("[[variant]]\n[[variant]]\nlable = 'x'", &["line 6", "did you mean \"label\""]),
        ("[[variant]]\ntune.stepscale = [1]", &["line 5", "did you mean \"step-scale\""]),
        ("[report]\naxis = ['time']", &["line 5", "did you mean \"axes\""]),
        ("[report]\naxes = ['joules']", &["line 5", "joules", "floats-sent"]),
        ("[report]\ntol = 0", &["line 5", "out of range"]),
        ("[report]\npanels = ['newton']", &["line 5", "not the key of a grid"]),
        ("[grid]\nnewton = 1", &["line 5", "list its values"]),
        ("[grid]\nnewton = []", &["line 5", "list its values"]),
        ("[grid]\nnewton = [1, 1.0]", &["line 5", "listed twice"]),
        ("[grid]\nactivation = ['sync', 'often']", &["line 5", "often"]),
        ("[grid]\nnewton = [1, 7]", &["newton = 7"]),
        ("[grid]\nseed = [1, 2]", &["line 5", "seeds = "]),
        ("seeds = 0", &["line 4", "out of range"]),
        ("seeds = [1, 1]", &["line 4", "only once"]),
        ("seeds = 1000000\n[grid]\nnewton = [0, 1]", &["over 1000000 runs"]),
        ("[variant]\nlabel = 'x'", &["[[variant]]"]),
        ("[[variant]]\n[[variant]]", &["two variants are labelled \"hippo\""]),
        ("grid.newton = [0]\n[[variant]]\nnewton = 1", &["newton is given twice"]),
        ("newton = 0\ngrid.method = ['hippo', 'nids']", &["nids has no use", "[[variant]]"]),
        ("grid.method = ['hippo', 'diging']", &["method = diging", "no proximal step"]),
        ("[[figure]]\nname = '../up'", &["line 4", "a-z"]),
        ("[[figure]]\nname = 'f'\nvariants = ['hipo']", &["\"hipo\"", "nearest is \"hippo\""]),
        ("[[ordering]]\nvariants = ['hippo']", &["line 4", "two variants"]),
        (
            "[[variant]]\ngrid.l2 = [1]\n[[variant]]\nmethod = 'nids'\n[[ordering]]\nvariants = ['hippo', 'nids']",
            &["share no point"],
        ),
        ("format-version = 2", &["line 4", "upgrade hippo"]),
    ];
    for (rest, parts) in cases {
        let lab = Lab::with_study(rest);
        assert_has(&lab.exits(2, "sweep study.toml --out out"), parts);
        assert!(!lab.path("out").exists(), "{rest}");
    }
}

#[test]
fn missing_files_and_bad_flags_are_named() {
    let lab = Lab::with_study("seeds = 1");
    lab.write("bare.toml", "l1 = 1");
    assert_has(&lab.exits(2, "sweep bare.toml --out out"), &["needs data"]);
    assert_has(&lab.exits(2, "sweep absent.toml --out out"), &["absent.toml"]);
    assert_has(&lab.exits(2, "sweep study.toml --out bare.toml"), &["bare.toml"]);
    assert_has(&lab.exits(2, "sweep study.toml --out out --threads 0"), &["--threads"]);
    assert_has(&lab.exits(2, "reproduce --out out --seeds 0"), &["--seeds"]);
    assert_has(&lab.exits(2, "reproduce --out out --data ./absent.libsvm"), &["absent.libsvm"]);
    assert_has(&lab.exits(2, "report out"), &["no manifest.json"]);
    lab.sweep();
    assert_has(&lab.exits(2, "report out --tol -1"), &["--tol", "out of range"]);
}

#[test]
fn a_damaged_or_newer_folder_is_refused() {
    let lab = Lab::with_study("seeds = 1");
    lab.sweep();
    let manifest = lab.text("out/manifest.json");
    lab.write("out/traces.parquet", "PAR1");
    assert_has(&lab.exits(2, "report out"), &["traces.parquet: it has changed"]);
    lab.write("out/manifest.json", &manifest.replace("_version\": 1", "_version\": 2"));
    assert_has(&lab.exits(2, "report out"), &["format version 2", "upgrade"]);
    lab.write("out/manifest.json", "[]");
    assert_has(&lab.exits(2, "sweep study.toml --out out"), &["not the manifest of a sweep"]);
}
