//! A folder of format version 1 must stay readable. Never regenerate `version-1/`.

use hippo_bench::{Analysis, Axis, Report, Results};

use crate::{Lab, assert_has, numbers, texts};

#[test]
fn a_folder_of_version_1_opens_whole() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/studies/version-1");
    let results = Results::open(folder).unwrap();
    let runs = results.runs();
    let traces = results.traces();
    assert_eq!(
        texts(runs, "status"),
        [["converged"; 2], ["converged"; 2], ["diverged"; 2]].concat()
    );
    assert_eq!((runs.width(), traces.width()), (32, 12));

    let owners = numbers(traces, "run");
    for name in ["time", "floats_sent", "cached_flops", "relative_loss", "squared_distance"] {
        let column = numbers(traces, name);
        let last = |run| column[owners.iter().rposition(|&it| it == f64::from(run)).unwrap()];
        assert_eq!(Vec::from_iter((0..6).map(last)), numbers(runs, name), "{name}");
    }
    for settings in texts(runs, "settings") {
        assert!(hippo_bench::Experiment::from_toml(settings).is_ok(), "{settings}");
    }

    let analysis = Analysis::new(&results);
    let losses = numbers(traces, "relative_loss");
    let arrival = |run| (0..owners.len()).find(|&row| owners[row] == run && losses[row] <= 1e-6);
    let rounds = [0.0, 1.0, 2.0, 3.0].map(|run| numbers(traces, "round")[arrival(run).unwrap()]);
    let medians = numbers(&analysis.cost_to_reach(Axis::Rounds).unwrap(), "median");
    assert_eq!(medians, [0.5 * (rounds[0] + rounds[1]), 0.5 * (rounds[2] + rounds[3])]);
    for name in ["exact_decay", "proved_decay", "printed_decay"] {
        assert_eq!(numbers(&analysis.rates().unwrap(), name)[0], numbers(runs, name)[0], "{name}");
    }
    assert!(numbers(&analysis.rates().unwrap(), "certified_decay")[0].is_nan());
    let lab = Lab::new();
    Report::new(analysis).write(lab.path("report")).unwrap();
    assert_has(
        &lab.text("report/report.html"),
        &["Version 1", "figures/both.svg", "HIPPO is faster"],
    );
}
