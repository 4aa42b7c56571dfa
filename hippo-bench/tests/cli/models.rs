//! Classes, weights, held-out rows and predictions, from files.

use approx::assert_relative_eq;

use crate::{Desk, number, numbers};

const FIT: &str =
    "--target kind --one-hot place --loss softmax --l2 1 --intercept --standardize --agents 3";

/// `birds.csv` has three classes, a column of words and whole weights. `repeated.csv` has each row that many times.
fn desk() -> Desk {
    let desk = Desk::new();
    let row = |k: usize| {
        let size = (k % 3) as f64 + (k as f64).sin();
        format!("{size},{},{}", ["coast", "hill"][k / 2 % 2], ["tern", "gull", "skua"][k % 3])
    };
    let weighted = (0..60).map(|k| format!("{},{}\n", row(k), k % 4));
    desk.write("birds.csv", format!("size,place,kind,seen\n{}", String::from_iter(weighted)));
    let repeated = (0..60).map(|k| format!("{}\n", row(k)).repeat(k % 4));
    desk.write("repeated.csv", format!("size,place,kind\n{}", String::from_iter(repeated)));
    desk
}

#[test]
fn weights_are_repeated_rows_through_the_scaling_and_a_split() {
    let desk = desk();
    let objective =
        |arguments: &str| number(&desk.json(&format!("run {arguments} --tol 1e-14"))["objective"]);
    for classes in ["", "--class-weight balanced", "--class-weight gull=2,tern=0.5"] {
        let repeated = objective(&format!("--data repeated.csv {FIT} {classes}"));
        assert_relative_eq!(
            objective(&format!("--data birds.csv --weight seen {FIT} {classes}")),
            repeated,
            max_relative = 1e-12
        );
    }
    let whole = format!(
        "--data birds.csv --weight seen {} --partition sorted",
        FIT.replace("--standardize", "")
    );
    desk.json(&format!("split {whole} --out shards"));
    assert_relative_eq!(objective("shards/settings.toml"), objective(&whole), max_relative = 1e-12);
}

#[test]
fn a_saved_result_predicts_from_columns_in_any_order() {
    let desk = desk();
    desk.write("test.csv", "kind,place,size\nskua,hill,3\ntern,hill,-1\ntern,hill,3\n");
    let result = desk.json(&format!("run --data repeated.csv --test test.csv {FIT} --out model"));
    assert_eq!(result["classes"], serde_json::json!(["gull", "skua", "tern"]));
    let place = |name: &str| {
        result["feature_names"].as_array().unwrap().iter().position(|it| it == name).unwrap()
    };
    let odds = |class: usize| {
        let x = numbers(&result["solution"][class]);
        (3.0 * x[place("size")] + x[place("place=hill")] + x[3]).exp()
    };

    let scored = desk.json("predict model --data test.csv");
    assert_eq!(scored["predictions"], serde_json::json!(["skua", "tern", "skua"]));
    assert_relative_eq!(
        number(&scored["probabilities"][0][1]),
        odds(1) / (0..3).map(odds).sum::<f64>(),
        max_relative = 1e-12
    );
    assert_relative_eq!(number(&result["test_accuracy"]), 2.0 / 3.0);
    assert_relative_eq!(
        number(&scored["test_loss"]),
        number(&result["test_loss"]),
        max_relative = 1e-12
    );

    desk.write("new.csv", "size,place\n3,hill\n");
    assert!(
        desk.hippo("predict model --data new.csv")
            .out
            .starts_with("prediction,p_gull,p_skua,p_tern\nskua,")
    );
}

#[test]
fn a_result_without_its_encoding_predicts_too() {
    let desk = Desk::new();
    desk.write("line.csv", "a,b,y\n1,0,3\n0,1,0\n1,1,2\n2,1,4\n");
    let mut result =
        desk.json("run --data line.csv --intercept --standardize --agents 2 --tol 1e-20");
    result
        .as_object_mut()
        .unwrap()
        .retain(|key, _| !["encoding", "classes"].contains(&key.as_str()));
    desk.write("result.json", result.to_string());
    desk.write("new.csv", "b,a\n2,5\n");
    assert_relative_eq!(
        number(&desk.json("predict result.json --data new.csv")["predictions"][0]),
        9.0,
        epsilon = 1e-7
    );
}

#[test]
fn a_holdout_is_left_out_of_the_fit_and_traced() {
    let desk = Desk::new();
    let result =
        desk.json("run --data synthetic:rows=200,features=3 --holdout 0.25 --agents 4 --out out");
    assert_eq!((&result["rows"], &result["test_rows"]), (&150.into(), &50.into()));
    assert!((0.9..1.0).contains(&number(&result["test_r2"])));
    let trace = desk.read("out/trace.csv");
    assert!(trace.lines().next().unwrap().contains("test_loss,test_r2"), "{trace}");
}

#[test]
fn bad_input_is_named() {
    let desk = desk();
    let run = format!("run --data birds.csv --weight seen {FIT}");
    for (test, parts) in [
        ("size,place,kind\n1,hill,owl\n", &["line 2", "owl", "not in the data"][..]),
        ("length,place,kind\n1,hill,gull\n", &["other columns", "\"size\"", "length"]),
    ] {
        desk.write("test.csv", test);
        desk.refuses(&format!("{run} --test test.csv"), parts);
    }
    desk.refuses(&format!("{run} --class-weight owl=2"), &["owl", "not a class"]);
    desk.refuses(&format!("{run} --class-weight gull=-2"), &["--class-weight", "-2"]);
    desk.refuses(&format!("{run} --agent-constraint 3=orthant"), &["is 3", "below 3"]);
    desk.refuses(
        &format!("{run} --agent-constraint 0=box:1,2 --agent-constraint 2=ball:1"),
        &["agents 0, 2", "empty intersection"],
    );
    desk.refuses(&format!("{run} --batch 2 --newton 1"), &["Newton"]);
    desk.write("signs.csv", "a,w,y\n1,1,1\n2,-1,-3\n");
    desk.refuses("run --data signs.csv --weight w", &["line 3", "weight is -1"]);
    desk.refuses("run --data signs.csv --loss poisson", &["line 3", "count -3"]);
    assert!(
        desk.json("rate --data synthetic:rows=60 --agents 4 --method nids --batch 2")["exact"]
            .is_null()
    );
    desk.refuses("predict birds.csv --data birds.csv", &["birds.csv"]);
    for flags in ["--loss poisson", "--batch 2", "--agent-constraint 1=orthant"] {
        desk.refuses(
            &format!("rate --data synthetic:rows=60,features=3 --agents 4 {flags}"),
            &["theory cannot be used"],
        );
    }
}
