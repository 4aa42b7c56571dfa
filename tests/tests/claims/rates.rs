//! The exact rate against brute force, against runs, and against the proved bound.

use std::cell::Cell;
use std::collections::HashMap;

use approx::assert_relative_eq;
use faer::Mat;
use hippo_core::activation::{Awake, Fraction};
use hippo_core::hippo::*;
use hippo_core::loss::RowLoss;
use hippo_core::*;
use hippo_data::Topology;
use hippo_tests::blueprint::{Blueprint, Term, Waking, blueprints};
use hippo_tests::property::for_all;
use hippo_tests::real_data::RealData;
use hippo_theory::rate::*;
use proptest::prelude::*;

fn quadratics() -> impl Strategy<Value = Blueprint> {
    blueprints().prop_map(|blueprint| Blueprint {
        fit: RowLoss::Squared,
        switching: false,
        ..blueprint
    })
}

fn exact(instance: &Instance, config: &Config) -> Result<Exact, hippo_theory::NotApplicable> {
    Exact::of(instance, config, &Reference::solve(instance.problem()).unwrap())
}

/// The derivative at `base` of one round with these agents awake, on all of `(x, y, θ, λ)`.
fn round_matrix(instance: &Instance, config: &Config, base: &State, awake: &Awake) -> Mat<f64> {
    const NUDGE: f64 = 1.0 / 1024.0;
    let m = instance.agents();
    let ends = 2 * instance.graph().edge_count();
    let d = instance.dimension();
    let flatten = |state: &State| {
        let Duals::Ends(y) = &state.duals else { panic!("edge duals") };
        state
            .x
            .iter()
            .chain(y.iter())
            .flatten()
            .chain(&state.theta)
            .chain(&state.lambda)
            .copied()
            .collect::<Vec<_>>()
    };
    let point = flatten(base);
    let image = |column: usize| {
        let field = |first: usize, count| {
            Field::from_fn(count, d, |i, k| {
                point[(first + i) * d + k] + NUDGE * f64::from((first + i) * d + k == column)
            })
        };
        let [theta, lambda] = [m + ends, m + ends + 1].map(|first| field(first, 1)[0].to_vec());
        let mut hippo = Hippo::from_state(
            instance,
            config,
            State { x: field(0, m), duals: Duals::Ends(field(m, ends)), theta, lambda },
        )
        .unwrap();
        hippo.round(awake).unwrap();
        flatten(&hippo.state())
    };
    let columns: Vec<_> = (0..point.len()).map(image).collect();
    let offset = image(usize::MAX);
    Mat::from_fn(point.len(), point.len(), |row, column| {
        (columns[column][row] - offset[row]) / NUDGE
    })
}

#[test]
fn the_mean_square_rate_is_that_of_the_enumerated_kronecker_matrix() {
    for_all(40, (quadratics(), 0.1..10.0), |(blueprint, mu_z)| {
        let blueprint = Blueprint {
            topology: Topology::Path,
            agents: 3,
            leader: 1,
            features: 1,
            term: Term::None,
            waking: Waking::Bernoulli,
            mu_z,
            mu_theta: 1.0,
            ..blueprint
        };
        let instance = blueprint.instance();
        let config = blueprint.config();
        let mut second_moment = Mat::<f64>::zeros(81, 81);
        for set in 0..8 {
            let awake = Awake::only(3, (0..3).filter(|agent| set >> agent & 1 == 1));
            let chance: f64 = instance
                .probabilities()
                .iter()
                .enumerate()
                .map(|(i, p)| if awake.contains(i) { *p } else { 1.0 - p })
                .product();
            let step = round_matrix(&instance, &config, &State::zero(&instance), &awake);
            second_moment +=
                Mat::from_fn(81, 81, |r, c| chance * step[(r / 9, c / 9)] * step[(r % 9, c % 9)]);
        }
        let brute = second_moment
            .eigenvalues()
            .unwrap()
            .iter()
            .map(|value| value.norm())
            .fold(0.0, f64::max);
        assert_relative_eq!(
            exact(&instance, &config).unwrap().decay,
            1.0 - brute,
            max_relative = 1e-3
        );
        Ok(())
    });
}

#[test]
fn the_exact_rate_is_never_slower_than_the_proved_one() {
    let applied = Cell::new(0);
    let total = Cell::new(0);
    for_all(150, quadratics(), |blueprint| {
        let blueprint = Blueprint { features: blueprint.features.min(3), ..blueprint };
        let bound = blueprint.proved_case().bound(Theorem::Paired).unwrap();
        let mut config = Config::scalar(
            blueprint.agents,
            blueprint.steps(),
            2.0 * bound.mu_theta,
            bound.mu_theta,
            bound.epsilon,
        );
        config.leader = blueprint.leader;
        total.set(total.get() + 1);
        if let Ok(exact) = exact(&blueprint.instance(), &config) {
            prop_assert!(exact.decay >= bound.decay, "{exact:?} against {bound:?}");
            applied.set(applied.get() + 1);
        }
        Ok(())
    });
    assert!(3 * applied.get() >= 2 * total.get(), "{applied:?} of {total:?}");
}

/// The decay that runs show, sampled until the fit is good to 1.5% or 256 runs are spent.
fn observe(instance: &Instance, config: &Config, start: &State) -> Observed {
    let reference = Reference::solve(instance.problem()).unwrap();
    let fit = |runs| {
        let sampling = Sampling::default().with_runs(runs).with_rounds(400_000);
        Observed::of(instance, &reference, sampling, |instance| {
            Hippo::from_state(instance, config, start.clone())
        })
        .unwrap()
    };
    Some(fit(16)).filter(|fit| half_width(fit) < 0.015 * fit.decay).unwrap_or_else(|| fit(256))
}

fn half_width(fit: &Observed) -> f64 {
    0.5 * (fit.interval[1] - fit.interval[0])
}

/// The decay of `E‖x − x*‖²` after `2 · rounds` rounds, by pushing the second moment forward.
fn propagated_decay(instance: &Instance, config: &Config, rounds: usize) -> f64 {
    let m = instance.agents();
    let d = instance.dimension();
    let p = instance.probabilities();
    let mut hippo = Hippo::new(instance, config).unwrap();
    (0..5000).for_each(|_| hippo.round(&Awake::all(m)).unwrap());
    let owners: Vec<_> = (0..m)
        .chain((0..m).flat_map(|i| vec![i; instance.graph().degree(i)]))
        .chain([config.leader; 2])
        .flat_map(|i| vec![i; d])
        .collect();
    let size = owners.len();
    let both = |i: usize, j: usize| {
        if i == j { p[i] } else { instance.activation().pair_probability(i, j, m).unwrap() }
    };
    let mut moment = Mat::<f64>::identity(size, size);
    let change = round_matrix(instance, config, &hippo.state(), &Awake::all(m)) - &moment;
    // Neutral dual directions never reach `x`, but their rounding would.
    let svd = change.svd().unwrap();
    let moving =
        svd.V().subcols(0, svd.S().column_vector().iter().filter(|&&value| value > 1e-8).count());
    let projector = moving * moving.transpose();
    let mut advance = |rounds| {
        for _ in 0..rounds {
            moment = &projector * (&moment + moment.transpose()) * &projector * 0.5;
            let once = &change * &moment;
            let twice = &once * change.transpose();
            moment = Mat::from_fn(size, size, |r, c| {
                moment[(r, c)]
                    + p[owners[r]] * once[(r, c)]
                    + p[owners[c]] * once[(c, r)]
                    + both(owners[r], owners[c]) * twice[(r, c)]
            });
        }
        (0..m * d).map(|k| moment[(k, k)]).sum::<f64>()
    };
    let (early, late) = (advance(2 * rounds), advance(rounds));
    1.0 - (late / early).powf(1.0 / rounds as f64)
}

/// Here runs too rare to sample dominate the mean square, so sampled runs are faster than the exact rate.
const DOMINATED_BY_RARE_RUNS: [(Term, Waking); 2] =
    [(Term::Orthant, Waking::Bernoulli), (Term::Orthant, Waking::Poisson)];

#[test]
fn the_exact_rate_is_within_2_percent_of_the_mean_square_for_every_prox_and_activation() {
    let wakings = [Waking::Sync, Waking::Single, Waking::Half, Waking::Bernoulli, Waking::Poisson];
    for (term, waking) in
        Term::ALL.into_iter().flat_map(|term| wakings.map(|waking| (term, waking)))
    {
        let blueprint = Blueprint {
            topology: Topology::Grid,
            agents: 6,
            leader: 1,
            features: 3,
            rows_each: 10,
            condition: 30.0,
            fit: RowLoss::Squared,
            ridge: 0.0,
            term,
            term_size: 1.0,
            waking,
            newton_share: 0.5,
            switching: false,
            mu_z: 30.0,
            mu_theta: 10.0,
            epsilon_factor: 2.0,
            start: 1.0,
            seed: 3,
        };
        let instance = blueprint.instance();
        for config in [
            Some(blueprint.config()),
            (term == Term::L1).then(|| blueprint.shaped_config(&instance)),
        ]
        .into_iter()
        .flatten()
        {
            let observed = observe(&instance, &config, &blueprint.state(&instance));
            let exact = exact(&instance, &config).unwrap();
            let decay = if DOMINATED_BY_RARE_RUNS.contains(&(term, waking)) {
                assert!(observed.decay - half_width(&observed) > exact.decay, "{waking:?}");
                propagated_decay(&instance, &config, (10.0 / exact.decay) as usize)
            } else {
                observed.decay
            };
            assert!(
                (decay - exact.decay).abs() < 0.02 * exact.decay,
                "{term:?}, {waking:?}: {decay:e}, but the exact decay is {:e}",
                exact.decay
            );
        }
    }
}

#[test]
fn the_exact_rate_is_within_2_percent_of_runs_on_the_papers_instance() {
    let Some(real_data) = RealData::locate() else { return };
    let instance = real_data.paper_instance();
    for share in [0.5, 1.0] {
        let config = paper_config(&instance, share);
        assert_relative_eq!(
            observe(&instance, &config, &State::zero(&instance)).decay,
            exact(&instance, &config).unwrap().decay,
            max_relative = 0.02
        );
    }
    let asleep = instance.with_activation(Fraction::new(0.5).unwrap()).unwrap();
    let config = paper_config(&asleep, 1.0);
    assert_relative_eq!(
        observe(&asleep, &config, &State::zero(&asleep)).decay,
        exact(&asleep, &config).unwrap().decay,
        max_relative = 0.02
    );
}

fn paper_config(instance: &Instance, share: f64) -> Config {
    let tuning =
        Tuning::default().with_newton(NewtonPolicy::share(50, share, 0).unwrap()).with_mu_z(0.3);
    tuning.config(instance).unwrap()
}

/// With no Newton agents the two slowest modes nearly tie, and the zero start favours the
/// faster one until rounding ends the run. `tests/oracle/generate.py` computes the expected decays.
#[test]
fn where_two_modes_nearly_tie_a_run_lies_between_them() {
    let Some(real_data) = RealData::locate() else { return };
    let instance = real_data.paper_instance();
    let config = paper_config(&instance, 0.0);
    let reference = Reference::solve(instance.problem()).unwrap();
    let exact = exact(&instance, &config).unwrap();
    let expected: HashMap<&str, f64> =
        serde_json::from_str(include_str!("../../oracle/paper.json")).unwrap();
    assert_relative_eq!(exact.decay, expected["decay"], max_relative = 1e-8);
    assert_relative_eq!(exact.next_decay.unwrap(), expected["next_decay"], max_relative = 1e-8);
    let sampling = Sampling::default().with_runs(3).with_rounds(100_000);
    let observed =
        Observed::of(&instance, &reference, sampling, |instance| Hippo::new(instance, &config))
            .unwrap();
    assert!((exact.decay..exact.next_decay.unwrap()).contains(&observed.decay), "{observed:?}");
}
