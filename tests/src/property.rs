//! Seeded runners.

use std::cell::Cell;
use std::fmt::Debug;

use hippo_theory::claims::Verdict;
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use quickcheck::{Gen, QuickCheck, Testable};

/// The whole number in an environment variable.
///
/// # Panics
/// If it holds anything else.
pub fn switch(name: &str, default: u32) -> u32 {
    std::env::var(name).map_or(default, |text| {
        text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number"))
    })
}

fn runner(cases: u32) -> TestRunner {
    let cases = cases * switch("HIPPO_EFFORT", 1);
    let seed = switch("HIPPO_SEED", 0);
    TestRunner::new(Config {
        cases,
        rng_seed: RngSeed::Fixed(seed.into()),
        failure_persistence: None,
        max_shrink_iters: 300,
        ..Config::default()
    })
}

/// Asserts that `test` passes on every generated value, and shrinks one that fails.
pub fn for_all<S: Strategy>(
    cases: u32,
    values: S,
    test: impl Fn(S::Value) -> Result<(), TestCaseError>,
) {
    runner(cases).run(&values, test).unwrap_or_else(|failure| panic!("{failure}"));
}

/// Asserts that a claim is never violated, and that it applied to at least two cases in three.
/// Returns the number of cases that it applied to.
pub fn holds<S: Strategy>(cases: u32, values: S, claim: impl Fn(&S::Value) -> Verdict) -> u32 {
    let applied = Cell::new(0);
    let total = Cell::new(0);
    for_all(cases, values, |value| {
        let verdict = claim(&value);
        prop_assert!(!matches!(verdict, Verdict::Violated(_)), "{verdict:?}");
        applied.set(applied.get() + u32::from(matches!(verdict, Verdict::Holds(_))));
        total.set(total.get() + 1);
        Ok(())
    });
    assert!(
        3 * applied.get() >= 2 * total.get(),
        "the claim applied to only {} of {} cases",
        applied.get(),
        total.get()
    );
    applied.get()
}

/// How the verdicts of a search fell.
#[derive(Debug, Default, Clone, Copy)]
#[allow(missing_docs)]
pub struct Census {
    pub holds: u32,
    pub violated: u32,
    pub not_applicable: u32,
}

/// Counts the verdicts on generated values, for claims that are expected to fail sometimes.
pub fn census<S: Strategy<Value: Debug>>(
    cases: u32,
    values: S,
    claim: impl Fn(&S::Value) -> Verdict,
) -> Census {
    let mut runner = runner(cases);
    let mut census = Census::default();
    for _ in 0..runner.config().cases {
        match claim(&values.new_tree(&mut runner).expect("a value").current()) {
            Verdict::Holds(_) => census.holds += 1,
            Verdict::Violated(_) => census.violated += 1,
            Verdict::NotApplicable(_) => census.not_applicable += 1,
        }
    }
    census
}

/// Checks an algebraic law with quickcheck. At least half of the cases must meet its preconditions.
pub fn law(law: impl Testable) {
    let tests = 1000 * u64::from(switch("HIPPO_EFFORT", 1));
    let generator = Gen::from_size_and_seed(30, switch("HIPPO_SEED", 0).into());
    QuickCheck::new()
        .rng(generator)
        .tests(tests)
        .max_tests(2 * tests)
        .min_tests_passed(tests)
        .quickcheck(law);
}
