use hippo_core::Stream;
use hippo_core::activation::*;

const ROUNDS: f64 = 100_000.0;

fn assert_frequency(count: f64, p: f64) {
    assert!(
        (count / ROUNDS - p).abs() <= 5.0 * (p * (1.0 - p) / ROUNDS).sqrt(),
        "{count} of {ROUNDS} for p = {p}"
    );
}

#[test]
fn each_scheme_wakes_agents_and_pairs_as_often_as_it_reports() {
    let rates = [1.0, 2.0, 3.0, 4.0, 10.0];
    let schemes: [(Box<dyn Activation>, f64); 7] = [
        (Synchronous.into(), 1.0),
        (Single::UNIFORM.into(), 1.0),
        (Fraction::new(0.5).unwrap().into(), 1.0),
        (Single::weighted(&rates).unwrap().into(), 1.0),
        (Poisson::new(&rates).unwrap().into(), 0.05),
        (Bernoulli::new(rates.map(|rate| rate / 10.0).into()).unwrap().into(), 1.0),
        (Bernoulli::new(rates.map(|rate| rate / 40.0).into()).unwrap().into(), 1.0),
    ];
    for (scheme, duration) in schemes {
        let mut awake = Awake::none(5);
        let mut random = Stream::Activation.random(1);
        let mut counts = [0.0; 5];
        let mut together = 0.0;
        let mut time = 0.0;
        for _ in 0..ROUNDS as usize {
            awake.clear();
            time += scheme.draw(&mut awake, &mut random);
            awake.iter().for_each(|agent| counts[agent] += 1.0);
            together += f64::from(awake.contains(1) && awake.contains(3));
        }
        counts
            .into_iter()
            .zip(scheme.probabilities(5).unwrap())
            .for_each(|(count, p)| assert_frequency(count, p));
        assert_frequency(together, scheme.pair_probability(1, 3, 5).unwrap());
        assert!((time / ROUNDS / duration - 1.0).abs() < 5.0 / ROUNDS.sqrt());
    }
}

#[test]
fn an_agent_that_never_wakes_is_refused() {
    assert!(
        Fraction::new(0.0).is_err()
            && Bernoulli::new(vec![0.5, 0.0]).is_err()
            && Poisson::new(&[1.0, 0.0]).is_err()
    );
}
