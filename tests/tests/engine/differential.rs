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
