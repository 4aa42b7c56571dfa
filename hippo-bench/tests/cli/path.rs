//! `hippo path`

use approx::assert_relative_eq;

use crate::{Desk, number};

#[test]
fn each_point_is_the_optimum_of_its_weight_in_fewer_rounds() {
    let desk = Desk::new();
    for (problem, over, path) in [
        ("rows=300,features=8,condition=100 --intercept --newton 0.5", "l1", ""),
        ("rows=300,features=8 --loss logistic --activation fraction:0.5", "l1", ""),
        ("rows=300,features=3,classes=3 --loss softmax --groups 1", "group-l1", ""),
        ("rows=36,features=150,nonzeros=100", "l1", "--ratio 0.05"),
    ] {
        let problem = format!("--agents 6 --data synthetic:{problem}");
        let path = desk.json(&format!("path {problem} {path}"));
        let points = path["points"].as_array().unwrap();
        assert!(points[0]["nonzeros"] == 0 && points[1]["nonzeros"] != 0, "{problem}");
        let mut cold_rounds = 0.0;
        for point in points {
            let cold = desk.json(&format!("run {problem} --{over} {}", point["value"]));
            assert_relative_eq!(
                number(&point["objective"]),
                number(&cold["reference_objective"]),
                max_relative = 1e-9
            );
            cold_rounds += number(&cold["rounds"]);
        }
        assert!(
            number(&path["rounds"]) <= 0.7 * cold_rounds,
            "{problem}: {} of {cold_rounds}",
            path["rounds"]
        );
    }
}

#[test]
fn folds_choose_the_least_held_out_loss() {
    let desk = Desk::new();
    let path = desk.json("path --data synthetic:rows=60,features=20,noise=3 --agents 3 --count 8 --folds 4 --out out");
    let points = path["points"].as_array().unwrap();
    let least = points
        .iter()
        .min_by(|one, other| number(&one["cv_loss"]).total_cmp(&number(&other["cv_loss"])))
        .unwrap();
    assert!(least["value"] == path["chosen"] && least != points.last().unwrap());
    assert_eq!(desk.read("out/path.csv").lines().count(), 9);
    assert!(desk.read("out/path.svg").contains("<svg"));
}

#[test]
fn a_request_that_cannot_be_met_is_named() {
    let desk = Desk::new();
    for (flags, part) in [
        ("--folds 1", "--folds"),
        ("--folds 100000", "--folds"),
        ("--ratio 2", "--ratio"),
        ("--count 0", "--count"),
        ("--values 1,0", "--values"),
        ("--values 1 --count 3", "--values"),
        ("--over l2", "--values"),
    ] {
        desk.refuses(&format!("path {flags}"), &[part]);
    }
}
