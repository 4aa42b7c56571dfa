//! The paper's experiment.

use std::fs;

use hippo_bench::{Analysis, Axis, Results};
use hippo_tests::real_data::RealData;

use crate::{Lab, assert_has, numbers, texts};

#[test]
fn without_data_every_figure_says_that_it_is_a_stand_in() {
    let lab = Lab::new();
    let said = lab.exits(0, "reproduce --out out --seeds 1 --no-predict");
    assert_has(&said, &["synthetic stand-in", "More Newton agents is strictly better"]);
    for name in ["fig1", "protocols", "baselines"] {
        assert!(lab.path(&format!("out/figures/{name}.png")).exists(), "{name}");
    }
    for entry in fs::read_dir(lab.path("out/figures")).unwrap() {
        let svg = fs::read_to_string(entry.unwrap().path().with_extension("svg")).unwrap();
        assert_has(&svg, &["Synthetic", "stand-in"]);
    }
}

#[test]
fn on_the_papers_data_paired_converges_where_printed_stalls() {
    let (Some(real_data), lab) = (RealData::locate(), Lab::new()) else { return };
    fs::copy(real_data.path("libsvm/space_ga_scale"), lab.path("space_ga_scale")).unwrap();
    lab.exits(0, "reproduce --data space_ga_scale --out out --seeds 1");
    assert!(!lab.text("out/report.html").contains("stand-in"));

    let results = Results::open(lab.path("out")).unwrap();
    let costs = Analysis::new(&results).cost_to_reach(Axis::Rounds).unwrap();
    let value = |series: &str, column| {
        numbers(&costs, column)
            [texts(&costs, "series").iter().position(|it| *it == series).unwrap()]
    };
    assert_eq!(numbers(&costs, "reached")[..10], [1.0; 10]);
    let rounds = |share| value(&format!("HIPPO-{share}, activation = sync"), "median");
    assert!(2.0 * rounds(100) < rounds(0));
    let tuned = ["HIPPO, curvature penalty", "HIPPO, scalar penalty", "NIDS"];
    assert!(tuned.map(|series| value(series, "median")).is_sorted_by(|a, b| 2.0 * a < *b));
    assert!(value("paired", "final_loss") < 1e-9 && value("printed", "final_loss") > 1e-3);

    let rates = Analysis::new(&results).rates().unwrap();
    let [fitted, exact, certified] =
        ["fitted_decay", "exact_decay", "certified_decay"].map(|name| numbers(&rates, name));
    assert!(lab.path("out/figures/rates.png").exists());
    for row in 0..10 {
        approx::assert_relative_eq!(fitted[row], exact[row], max_relative = 0.25);
        assert!(certified[row] < exact[row]);
    }
}
