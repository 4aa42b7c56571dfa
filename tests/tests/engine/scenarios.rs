//! A slice of the random scenarios. The tuning benchmark runs 2,000.

use hippo_core::{Driver, Hippo, Penalty, Reference};
use hippo_tests::property::for_all;
use hippo_tests::scenario::{Models, Scenario};
use hippo_theory::claims::{Case, Verdict, convergence};
use proptest::prelude::*;

#[test]
fn no_run_with_the_defaults_ends_worse_than_it_began() {
    // A smaller seed is no simpler scenario.
    for_all(60, any::<u64>().no_shrink(), |seed| {
        let scenario = Scenario::draw(seed).unwrap();
        let run = scenario.run().unwrap();
        prop_assert!(!scenario.ends_worse(&run), "{}: {:?}", scenario.description, run.last);
        Ok(())
    });
}

#[test]
fn no_run_of_any_model_claims_too_small_a_gap() {
    for_all(60, any::<u64>().no_shrink(), |seed| {
        let scenario = Scenario::draw_from(Models::All, seed).unwrap();
        let Scenario { instance, tuning, description, .. } = &scenario;
        let (problem, config) = (instance.problem(), tuning.config(instance).unwrap());
        let Ok(reference) = Reference::solve(problem) else {
            // A set far from the origin may hold only points at which an exponential overflows.
            prop_assert!(problem.constants().smoothness.is_infinite(), "{description}");
            return Ok(());
        };
        let after = |rounds| {
            let mut hippo = Hippo::with_setup(instance, &config, scenario.first_state()).unwrap();
            Driver::new(instance, &reference).with_rounds(rounds).run(&mut hippo).unwrap()
        };
        for run in [30, 200, 1500].map(after) {
            let excess = problem.objective(&run.solution) - reference.objective();
            let rounding = 4.0 * f64::EPSILON * (reference.objective() + excess);
            prop_assert!(
                run.gap_bound.is_ok_and(|bound| excess <= bound.value + rounding),
                "{description}: {run:?}"
            );
        }
        Ok(())
    });
}

#[test]
fn hard_runs_meet_the_conditions_of_the_proof_of_convergence() {
    let mut with_doublings = 0;
    for seed in 0..300 {
        let scenario = Scenario::draw(seed).unwrap();
        let Scenario { instance, tuning, description, .. } = &scenario;
        let Ok(reference) = Reference::solve(instance.problem()) else { continue };
        for penalty in [Penalty::Auto, Penalty::MatrixFree] {
            let config = tuning.clone().with_penalty(penalty).config(instance).unwrap();
            let case = Case::new(instance, &config, &reference).unwrap();
            let case = case.with_start(scenario.first_state()).unwrap().with_steps(200);
            let verdict = convergence::check(&case);
            let what = format!("{seed}, {penalty:?}, {description}");
            assert!(!matches!(verdict, Verdict::Violated(_)), "{what}: {verdict:?}");
            let figures = verdict.evidence().map(|evidence| &evidence.figures);
            with_doublings += u32::from(figures.is_some_and(|it| it.contains_key("last doubling")));
        }
    }
    assert!(with_doublings >= 2, "{with_doublings}");
}
