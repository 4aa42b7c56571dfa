//! Exact rates on losses that are not quadratic, and of the first-order methods, against runs.

use hippo_core::loss::RowLoss;
use hippo_core::method::{Diging, Nids, PgExtra};
use hippo_core::*;
use hippo_data::Topology;
use hippo_tests::blueprint::{Blueprint, Term, Waking};
use hippo_theory::rate::*;

fn blueprint(fit: RowLoss, term: Term, waking: Waking) -> Blueprint {
    Blueprint {
        topology: Topology::Path,
        agents: 6,
        leader: 1,
        features: 3,
        rows_each: 20,
        condition: 20.0,
        fit,
        ridge: 1.0,
        term,
        term_size: if term == Term::L1 { 6.0 } else { 0.5 },
        waking,
        newton_share: 0.5,
        switching: false,
        mu_z: 1.0,
        mu_theta: 1.0,
        epsilon_factor: 1.0,
        start: 0.0,
        seed: 5,
    }
}

/// A run may show the second slowest mode, and a sample may miss rare slow runs.
fn assert_shown(exact: Exact, observed: Observed, what: &str) {
    let fastest = exact.next_decay.unwrap_or(exact.decay).min(1.25 * exact.decay);
    let error = 0.02 * exact.decay + 0.5 * (observed.interval[1] - observed.interval[0]);
    assert!(
        (exact.decay - error..fastest + error).contains(&observed.decay),
        "{what}: {exact:?} against {observed:?}"
    );
}

#[test]
fn the_hessians_at_the_optimum_give_the_rate_of_a_default_run() {
    for fit in [RowLoss::Logistic, RowLoss::Huber(0.5)] {
        for (term, waking) in
            [(Term::None, Waking::Sync), (Term::L1, Waking::Sync), (Term::L1, Waking::Half)]
        {
            let blueprint = blueprint(fit, term, waking);
            let instance = blueprint.instance();
            let config = blueprint.tuned_config(&instance, hippo::ProxAt::Leader);
            let reference = Reference::solve(instance.problem()).unwrap();
            assert!(config.reshapes);

            // Other seeds would end with other penalties, so every run gets those of this one.
            let mut hippo = Hippo::new(&instance, &config).unwrap();
            Driver::new(&instance, &reference).run(&mut hippo).unwrap();
            let mut last = hippo.config().clone();
            last.reshapes = false;
            let build = |instance: &Instance| Hippo::new(instance, &last);
            assert_shown(
                Exact::of(&instance, &config, &reference).unwrap(),
                Observed::of(&instance, &reference, Sampling::default(), build).unwrap(),
                &format!("{fit:?}, {term:?}, {waking:?}"),
            );
        }
    }
}

#[test]
fn the_first_order_methods_end_at_their_exact_rates() {
    type Build = fn(&Instance, f64) -> Result<Box<dyn Method>>;
    type Step = fn(&Instance) -> f64;
    let methods: [(Baseline, Step, Build); 3] = [
        (Baseline::Nids, Nids::safe_step, |it, step| Ok(Box::new(Nids::new(it, step)?))),
        (Baseline::PgExtra, PgExtra::safe_step, |it, step| Ok(Box::new(PgExtra::new(it, step)?))),
        (Baseline::Diging, Diging::safe_step, |it, step| Ok(Box::new(Diging::new(it, step)?))),
    ];
    for (method, safe_step, build) in methods {
        for (fit, term) in [
            (RowLoss::Squared, Term::None),
            (RowLoss::Logistic, Term::None),
            (RowLoss::Squared, Term::L1),
            (RowLoss::Squared, Term::Hyperplane),
            (RowLoss::Logistic, Term::Group),
        ] {
            let instance = blueprint(fit, term, Waking::Sync).instance();
            let reference = Reference::solve(instance.problem()).unwrap();
            let step = safe_step(&instance);
            let exact = Forecast::new(&instance, &reference).exact_for(method, step);
            if method == Baseline::Diging && term != Term::None {
                assert!(exact.unwrap_err().reason.contains("diging"));
                continue;
            }
            let observed =
                Observed::of(&instance, &reference, Sampling::default(), |it| build(it, step));
            assert_shown(
                exact.unwrap(),
                observed.unwrap(),
                &format!("{method:?}, {fit:?}, {term:?}"),
            );
        }
    }
}

#[test]
fn a_step_that_is_too_long_has_an_exact_rate_above_one() {
    let instance = blueprint(RowLoss::Squared, Term::None, Waking::Sync).instance();
    let reference = Reference::solve(instance.problem()).unwrap();
    let forecast = Forecast::new(&instance, &reference);
    assert!(
        forecast.exact_for(Baseline::Nids, 3.0 * Nids::safe_step(&instance)).unwrap().rate > 1.0
    );
}
