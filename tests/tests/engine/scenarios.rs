//! A slice of the random scenarios. The tuning benchmark runs 2,000.

use hippo_tests::property::for_all;
use hippo_tests::scenario::Scenario;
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
