use approx::assert_abs_diff_eq;

use crate::{Desk, iterate_gap, number};

#[test]
fn split_shards_give_the_run_of_the_whole_file() {
    let desk = Desk::new();
    desk.write("rows.txt", "2 1:1 3:3\n4 1:2\n2 2:1\n4 1:1 2:0.1\n2 1:-1\n2 2:7\n");
    let flags = "--data rows.txt --loss logistic --l2 0.1 --intercept --agents 4 --graph ring --partition sorted";
    desk.json(&format!("split {flags} --out shards"));
    let whole = desk.json(&format!("run {flags} --state"));
    let parts = desk.json("run shards/settings.toml --state");
    assert_eq!((iterate_gap(&whole, &parts), &parts["rows"]), (0.0, &6.into()));
    assert_eq!(desk.json("run --data shards/part-{agent}.libsvm --l2 1")["features"], 3);

    desk.refuses(&format!("split {flags} --out shards"), &["not empty"]);
    desk.write("shards/part-2.libsvm", "4 1:1\n");
    desk.refuses("run shards/settings.toml", &["part-2.libsvm", "4 is a third class"]);
}

#[test]
fn the_residual_rule_needs_no_reference() {
    let desk = Desk::new();
    let optimum = number(&desk.json("run")["reference_objective"]);
    for flags in ["", "--method admm"] {
        let result = desk.json(&format!("run --stop residual {flags}"));
        assert!(
            result["relative_loss"].is_null()
                && result["reference_objective"].is_null()
                && number(&result["residual"]) <= 1e-10
        );
        assert_abs_diff_eq!(number(&result["objective"]), optimum, epsilon = 1e-10);
    }
    for (flags, status) in
        [("--protocol printed", "stalled"), ("--newton 0 --epsilon 0 --mu-z 0.1", "diverged")]
    {
        assert_eq!(
            desk.hippo(&format!("run --stop residual --json {flags}")).json()["status"],
            status
        );
    }
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_says_how_to_get_it() {
    Desk::new().refuses("run --mpi", &["cargo install", "--features mpi"]);
}
