//! Files that are easily misread, with the values that scikit-learn, NumPy and NetworkX give.

use approx::assert_relative_eq;
use serde_json::Value;

use crate::{Sandbox, assert_has};

const RING: &str = "--graph ring --agents 4";

fn sandbox() -> Sandbox {
    let files =
        std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/inputs/cases")).unwrap();
    files.map(Result::unwrap).fold(Sandbox::new(), |sandbox, file| {
        sandbox.with(file.file_name().to_str().unwrap(), std::fs::read(file.path()).unwrap())
    })
}

fn number(result: &Value, key: &str) -> f64 {
    result[key].as_f64().unwrap()
}

#[test]
fn tables_have_their_optimum() {
    let sandbox = sandbox();
    let one_hot = format!("--one-hot --l2 1 --intercept {RING}");
    for (file, flags, features, optimum) in [
        ("zip-text.parquet", &*one_hot, 6, 14.905745665),
        ("bands.csv", &one_hot, 10, 21.118891588),
        ("padded-codes.csv", "--partition column:site --graph ring", 2, 0.17743360707),
        (
            "na-region.csv",
            "--partition column:region --graph ring --not-missing NA",
            2,
            0.17743360707,
        ),
        ("thousands-spaces.csv", &format!("--intercept --decimal comma {RING}"), 3, 18232.124171),
        ("decimal.parquet", RING, 2, 0.17743360707),
        ("half.parquet", RING, 2, 0.17704169273),
    ] {
        let result = sandbox.result(&format!("--data {file} {flags}"));
        assert_eq!(
            (&result["features"], &result["agents"]),
            (&features.into(), &4.into()),
            "{file}"
        );
        assert_relative_eq!(number(&result, "objective"), optimum, max_relative = 1e-9);
        assert_eq!(result["warnings"].to_string(), "[]", "{file}");
    }
}

#[test]
fn what_is_not_read_is_named() {
    let sandbox = sandbox();
    sandbox.refuses("--data repeated-header.csv", &["line 22", "second header"]);
    sandbox.refuses("--data zip-text.parquet", &["holds text", "--one-hot zip"]);
    sandbox.refuses("--graph path.gexf", &["this is GEXF"]);
    for file in ["weather", "comment", "sparse"] {
        sandbox.refuses(&format!("--data {file}.arff"), &["this is ARFF"]);
    }
}

#[test]
fn graphs_have_their_size() {
    let sandbox = sandbox();
    for (files, nodes, edges) in [
        ("tree.graphml tree.json tree.dot", 6, 5),
        ("padded-ids.txt adj-na.csv adj-dash.csv adj-dot.txt adj-inf.csv", 6, 6),
        ("line-first.csv", 10, 15),
        ("bracket-name.csv", 4, 4),
        ("weight_value.json from_to.json ncon0.metis negative.net", 3, 2),
    ] {
        for file in files.split(' ') {
            let result = sandbox
                .result(&format!("--graph {file} --data synthetic:rows=20 --rounds 1 --tol 0"));
            assert_eq!(
                (&result["agents"], &result["edges"]),
                (&nodes.into(), &edges.into()),
                "{file}"
            );
        }
    }
}

#[test]
fn rows_go_to_the_node_of_their_label_however_it_is_written() {
    let sandbox = sandbox();
    for file in ["plain.graphml", "cdata.graphml", "yed.graphml", "entities.gml"] {
        let result = sandbox.result(&format!(
            "--graph {file} --data cities.csv --target y --partition column:city"
        ));
        assert_has(&result["notes"].to_string(), &["with that label", r#"1 is \"Köln\""#]);
    }
}

#[test]
fn a_class_that_looks_missing_survives_a_split_and_a_prediction() {
    let sandbox = sandbox();
    let problem =
        "--data na-region.csv --target region --not-missing NA --loss softmax --l2 1 --agents 2";
    let whole = sandbox.result(&format!("{problem} --out model"));
    sandbox.hippo(&format!("split {problem} --out shards"), 0);
    assert_eq!(sandbox.result("shards/settings.toml")["classes"], whole["classes"]);
    let [predictions, notes] = sandbox.hippo("predict model --data na-region.csv", 0);
    assert_eq!(predictions.lines().count(), 41);
    assert_has(&notes, &["accuracy"]);
}
