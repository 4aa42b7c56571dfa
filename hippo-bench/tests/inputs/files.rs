use approx::assert_abs_diff_eq;
use serde_json::{Value, from_value, json};

use crate::{Sandbox, assert_has};

const PARQUET: &[u8] = include_bytes!("fixtures/types.parquet");

/// price = 100 + 2·area − 3·age, whose mean is 202.
fn houses() -> Sandbox {
    let rows = "town,area,age,price\nb,50,10,170\na,80,20,200\nc,40,0,180\nb,70,4,228\na,60,2,214\nc,90,20,220\n";
    Sandbox::new().with("houses.csv", rows)
}

fn assert_close(actual: &Value, expected: [f64; 3]) {
    let actual: [f64; 3] = from_value(actual.clone()).unwrap();
    assert_abs_diff_eq!(actual[..], expected[..], epsilon = 1e-4);
}

#[test]
fn coefficients_come_in_the_original_units_with_their_names() {
    let flags = "--data houses.csv --target Price --ignore town --agents 2 --standardize --intercept --tol 1e-18";
    let result = houses().result(&format!("{flags} --state"));
    assert_close(&result["solution"], [2.0, -3.0, 100.0]);
    assert_close(&result["x"][1], [2.0, -3.0, 100.0]);
    assert_eq!(result["feature_names"], json!(["area", "age", "intercept"]));
    assert_eq!(
        (&result["intercept"], &result["target"]),
        (&result["solution"][2], &json!("price"))
    );
    assert_has(
        &houses().run(flags, 0)[0],
        &["  area ", "\nintercept ", "note: read 6 rows × 2 features"],
    );
}

#[test]
fn the_intercept_is_never_penalised() {
    let flags =
        "--data houses.csv --target price --ignore town --agents 2 --standardize --intercept";
    for penalty in ["--l1 1e4", "--group-l1 1e4 --groups 2", "--constraint box:0,0"] {
        let result = houses().result(&format!("{flags} {penalty} --tol 0 --rounds 20000"));
        assert_close(&result["solution"], [0.0, 0.0, 202.0]);
    }
    // A ridge shrinks the slopes, but the fit still passes through the means.
    let result = houses().result(&format!("{flags} --l2 50 --tol 0 --rounds 20000"));
    let [area, age, intercept]: [f64; 3] = from_value(result["solution"].clone()).unwrap();
    assert!(area < 1.0);
    assert_abs_diff_eq!(intercept + 65.0 * area + 56.0 / 6.0 * age, 202.0, epsilon = 1e-4);
}

#[test]
fn a_column_makes_the_agents_and_finds_their_nodes() {
    let sandbox = houses().with("roads.txt", "c a\na b\n").with("other.txt", "0 1\n1 2\n");
    let flags = "--data houses.csv --target price --partition column:Town --rounds 1 --tol 0";
    let notes = |graph| sandbox.run(&format!("{flags} --graph {graph} --json"), 0)[1].clone();
    assert_has(&notes("ring"), &["note: made one agent", "0 is \"b\" (2 rows), 1 is \"a\""]);
    assert_has(&notes("roads.txt"), &["note: graph: read 3 nodes", "with that id: 0 is \"c\""]);
    assert_has(&notes("other.txt"), &["in order", "0 is \"b\""]);
    sandbox.refuses(&format!("{flags} --agents 2"), &["3 values", "2 agents"]);
    sandbox.refuses("--partition column:town", &["synthetic"]);
}

#[test]
fn saved_settings_repeat_the_run() {
    let sandbox = houses().with("links.txt", "2 3\n0 1\n1 2\n7 8\n");
    let mut first = sandbox.result(
        "--data houses.csv --data-format csv --separator comma --decimal point --header --skip-lines 0
         --target 1 --loss logistic --positive-class a --columns price,3 --one-hot age --drop-missing
         --standardize --intercept --l2 1 --graph links.txt --graph-format edge-list
         --graph-header=false --largest-component --out saved",
    );
    let mut second = sandbox.result("saved/settings.toml");
    first["solve_seconds"] = json!(0);
    second["solve_seconds"] = json!(0);
    assert_eq!(first, second);
    let typed = sandbox.with("typed.toml", "data = 'houses.csv'\ntarget = 4\nignore = [1, 'age']");
    assert_eq!(typed.result("typed.toml")["feature_names"], json!(["area"]));
}

#[test]
fn parquet_reads_as_csv_does() {
    let csv = "small,wide,single,flag,site,when,y
        -3,200,0.10000000149011612,1,a,,0.3333333333333333\n1,65535,2.5,0,b,,2\n4,1,-1,0,a,,3
        ,8,4,1,a,,4\n5,2,0,1,b,,5\n9,8,3,0,b,,7";
    let sandbox = Sandbox::new().with("types.csv", csv).with("types.bin", PARQUET);
    let flags = "--ignore when --drop-missing --partition column:site --l2 1 --rounds 20 --tol 0";
    let [text, binary] =
        ["csv", "bin"].map(|ending| sandbox.result(&format!("--data types.{ending} {flags}")));
    for key in ["solution", "feature_names", "rows", "agents"] {
        assert_eq!(text[key], binary[key]);
    }
    sandbox.refuses("--data types.bin", &["Timestamp", "--ignore when"]);
    sandbox.refuses("--data types.bin --ignore when --one-hot", &["row 4", "--drop-missing"]);
}

#[test]
fn damaged_parquet_is_bad_input() {
    let mut blotted = PARQUET.to_vec();
    blotted[20..300].fill(1);
    for bytes in [&PARQUET[..PARQUET.len() / 2], &blotted] {
        Sandbox::new().with("broken", bytes).refuses("--data broken", &["broken", "Parquet"]);
    }
}

#[test]
fn an_unknown_source_gets_a_suggestion() {
    Sandbox::new().refuses("--data space_ga_scal", &["did you mean the data set space_ga_scale"]);
    Sandbox::new().refuses("--data runs/first.csv", &["no file", "runs/first.csv", "synthetic:"]);
}

#[test]
fn labels_that_match_the_data_name_the_nodes() {
    let star = |names: [&str; 3]| {
        let nodes = (0..3).map(|id| format!("node [ id {id} label \"{}\" ]", names[id]));
        format!(
            "graph [ {} edge [ source 0 target 1 ] edge [ source 0 target 2 ] ]",
            String::from_iter(nodes)
        )
    };
    let sandbox = Sandbox::new()
        .with("sites.csv", "site,a,y\n0,1,1\n1,2,4\n2,3,2\n2,5,3\n")
        .with("labelled.gml", star(["2", "0", "1"]))
        .with("unmatched.gml", star(["x", "y", "z"]))
        .with("by-label.txt", "2 0\n2 1\n")
        .with("by-id.txt", "0 1\n0 2\n");
    let iterates = |graph| {
        let flags = "--data sites.csv --partition column:site --rounds 7 --tol 0 --state";
        sandbox.result(&format!("{flags} --graph {graph}"))["x"].clone()
    };
    assert_eq!(iterates("labelled.gml"), iterates("by-label.txt"));
    assert_eq!(iterates("unmatched.gml"), iterates("by-id.txt"));
    assert_ne!(iterates("by-label.txt"), iterates("by-id.txt"));
}

#[test]
fn a_row_of_totals_is_dropped_with_a_warning_by_every_command() {
    let sandbox = Sandbox::new().with("a.csv", "site,a,y\nn,1,2\ns,2,5\ne,4,7\nTotal,7,14\n");
    for command in ["run --json", "rate", "verify --steps 2"] {
        let [_, said] = sandbox.hippo(&format!("{command} --data a.csv --ignore site"), 0);
        assert_has(&said, &["3 rows", "warning: dropped line 5, \"Total\""]);
    }
}

#[test]
fn a_misspelt_node_is_warned_of_and_unrelated_names_are_not() {
    let sandbox = Sandbox::new()
        .with("a.csv", "site,a,y\nnorth,1,2\nsouth,2,5\neast,4,7\n")
        .with("typo.txt", "south est\nest north\n")
        .with("numbers.txt", "0 1\n1 2\n");
    let flags = "--data a.csv --partition column:site";
    let parts = ["no node \"east\"", "\"north\" go to node \"south\""];
    let result = sandbox.result(&format!("{flags} --graph typo.txt"));
    assert_has(result["warnings"][0].as_str().unwrap(), &parts);
    assert_has(
        &sandbox.hippo(&format!("split {flags} --graph typo.txt --out s"), 0).concat(),
        &parts,
    );
    assert!(sandbox.result(&format!("{flags} --graph numbers.txt"))["warnings"][0].is_null());
}

#[test]
fn one_hot_may_be_true_or_false_in_a_settings_file() {
    let sandbox = Sandbox::new()
        .with("a.csv", "soil,a,y\nclay,1,2\nsand,2,5\nclay,4,7\n")
        .with("on.toml", "data = 'a.csv'\none-hot = true\nl2 = 1")
        .with("off.toml", "data = 'a.csv'\none-hot = false");
    let by_flag = sandbox.result("--data a.csv --one-hot --l2 1");
    assert_eq!(sandbox.result("on.toml --out saved")["solution"], by_flag["solution"]);
    assert_eq!(sandbox.result("saved/settings.toml")["solution"], by_flag["solution"]);
    sandbox.refuses("off.toml", &["holds text"]);
}
