//! Every model, on several processes.

use approx::assert_relative_eq;

use super::{launch, launch_command, result};
use crate::{Desk, number};

const DATA: &str =
    "--agents 7 --newton 0.5 --l2 0.5 --intercept --data synthetic:rows=420,features=4";

#[test]
fn each_reaches_the_simulators_optimum_and_proves_it() {
    let desk = Desk::new();
    for model in [
        ",classes=3 --loss softmax --class-weight balanced --partition sorted --holdout 0.2",
        " --loss poisson --l1 1 --holdout 0.2",
        " --agent-constraint 1=ball:0.5 --agent-constraint 6=orthant",
        " --loss logistic --batch 15",
    ] {
        let simulated = desk.json(&format!("run {DATA}{model} --tol 1e-16"));
        for (ranks, activation) in [(3, "fraction:0.5"), (2, "poisson")] {
            let cluster = result(launch(
                &desk,
                ranks,
                &format!("{DATA}{model} --stop gap --activation {activation}"),
            ));
            let objective = number(&simulated["reference_objective"]);
            assert_relative_eq!(number(&cluster["objective"]), objective, max_relative = 1e-10);
            assert!(number(&cluster["gap_bound"]) <= 1e-10 * objective, "{model}");
            let [ours, theirs] =
                [&cluster, &simulated].map(|it| it["test_loss"].as_f64().unwrap_or(0.0));
            assert_relative_eq!(ours, theirs, max_relative = 1e-4);
        }
    }
}

#[test]
fn a_rank_whose_files_lack_a_class_learns_of_it() {
    let desk = Desk::new();
    desk.json(&format!("split {DATA},classes=3 --loss softmax --partition sorted --out shards"));
    let cluster = result(launch(&desk, 3, "shards/settings.toml --stop gap"));
    let simulated = desk.json("run shards/settings.toml");
    assert_relative_eq!(
        number(&cluster["objective"]),
        number(&simulated["reference_objective"]),
        max_relative = 1e-10
    );
}

#[test]
fn a_path_has_the_simulators_points() {
    let desk = Desk::new();
    let flags = format!("{DATA} --count 4 --folds 2 --stop gap");
    let (cluster, simulated) =
        (result(launch_command(&desk, 2, "path", &flags)), desk.json(&format!("path {flags}")));
    for place in 0..4 {
        for (key, tolerance) in [("value", 1e-12), ("objective", 2e-10), ("cv_loss", 1e-4)] {
            let [ours, theirs] = [&cluster, &simulated].map(|it| number(&it["points"][place][key]));
            assert_relative_eq!(ours, theirs, max_relative = tolerance);
        }
    }
}
