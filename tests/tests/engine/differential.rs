//! Harsh random problems, against an independent solver. `HIPPO_EFFORT=20` makes them 2,000.

use std::collections::BTreeMap;

use hippo_core::Status;
use hippo_tests::differential::Trial;
use hippo_tests::property::switch;

#[test]
fn no_bound_is_below_the_true_error_and_no_status_is_wrong() {
    let problems = 100 * switch("HIPPO_EFFORT", 1) as usize;
    let seeds = u64::from(switch("HIPPO_SEED", 0)) << 32..;
    let trials = Vec::from_iter(seeds.filter_map(Trial::run).take(problems));

    let mut statuses = BTreeMap::<_, usize>::new();
    trials.iter().for_each(|trial| *statuses.entry(trial.status.to_string()).or_default() += 1);
    let proved = trials.iter().filter(|trial| trial.has_proof).count();
    println!("{problems} problems, {proved} proved references, {statuses:?}");
    let mut looseness = Vec::from_iter(trials.iter().filter_map(|trial| trial.looseness));
    looseness.sort_by(f64::total_cmp);
    let [median, high] = [50, 95].map(|percent| looseness[looseness.len() * percent / 100]);
    println!(
        "bound over error in {} runs: median {median:.3}, 95% below {high:.3}",
        looseness.len()
    );

    let faulty = Vec::from_iter(trials.iter().filter(|trial| !trial.faults.is_empty()));
    assert!(faulty.is_empty(), "{faulty:#?}");
    // Otherwise a loose bound, or a run that never ends, would pass.
    assert!(100 * proved >= 97 * problems && median < 1.1);
    assert!(2 * statuses[&Status::Converged.to_string()] >= problems);
}

/// Each is of a kind that random problems meet about once in ten thousand.
#[test]
fn rare_hard_problems_have_no_fault() {
    let cases = [
        (30_064_771_474, "a tiny logistic loss at a huge intercept"),
        (102_730, "a long valley in which no row bends"),
        (102_856, "an excess that is lost in rounding, on a simplex"),
        (104_703, "an agent that comes no closer"),
        (108_566, "a repeated column inside a halfspace"),
        (200_649, "agents that only pass by the solution"),
        (210_517, "a Newton step through a group's kink"),
        (213_705, "a group that is wrongly set to 0"),
        (98_784_249_602, "an ℓ1 weight far below rounding"),
    ];
    for (seed, kind) in cases {
        let trial = Trial::run(seed).unwrap();
        assert!(trial.faults.is_empty(), "{kind}: {trial:#?}");
    }
}
