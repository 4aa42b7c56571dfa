//! The rates that are traced from the rivals' code, against their runs.

use hippo_core::activation::{Awake, Fraction};
use hippo_core::loss::Constants;
use hippo_core::method::{Dgd, RIVALS};
use hippo_core::unstable::Values;
use hippo_core::*;
use hippo_data::Topology;
use hippo_tests::blueprint::blueprints;
use hippo_tests::property::for_all;
use hippo_theory::Obstacle;
use hippo_theory::rate::Tracer;
use proptest::prelude::*;

const LINEAR: [&str; 6] = ["pg-extra", "nids", "diging", "lead", "opapc", "push-pull"];

pub fn rival(name: &str) -> impl Fn(&Instance) -> Result<Box<dyn Method>> {
    let rival = RIVALS.into_iter().find(|rival| rival.name == name).unwrap();
    move |instance| rival.builder(instance, &mut Values::default())?(instance)
}

pub fn class(topology: Topology, agents: usize, has_g: bool) -> Instance {
    let problem = Problem::stand_in(&vec![Constants::new(1.0, 10.0); agents], 2, has_g).unwrap();
    Instance::new(problem, topology.generate(agents, 0).unwrap()).unwrap()
}

#[test]
fn an_exact_rival_is_never_called_biased_and_its_runs_obey_its_certificate() {
    let certified = std::cell::Cell::new(0);
    const CASES: u32 = 60;
    for_all(CASES, (blueprints(), prop::sample::select(&LINEAR[..])), |(blueprint, name)| {
        let instance = blueprint.instance_with(prox::Separable::NONE.into());
        let instance = instance.with_activation(activation::Synchronous).unwrap();
        let Ok(mut method) = rival(name)(&instance) else { return Ok(()) };
        let Ok(reference) = Reference::solve(instance.problem()) else { return Ok(()) };
        let traced = Tracer::new(&instance).with_reference(&reference).trace(rival(name));
        let traced = traced.map_err(|cause| TestCaseError::fail(cause.reason))?;
        prop_assert_eq!(traced.bias(), None);
        let Ok(certificate) = traced.certificate() else { return Ok(()) };
        certified.set(certified.get() + 1);
        prop_assert!(certificate.is_proved());
        prop_assert!(certificate.decay <= traced.slowest_quadratic().unwrap().decay);
        prop_assert!(traced.exact().iter().all(|exact| certificate.decay <= exact.decay));
        for round in 1..=300 {
            method.round(&Awake::all(instance.agents())).unwrap();
            let errors = method.iterates().iter().flat_map(|x| x.iter().zip(reference.solution()));
            let distance: f64 = errors.map(|(x, best)| (x - best).powi(2)).sum();
            let bound = certificate.constant * certificate.rate.powi(round)
                + 1e-18 * certificate.initial_distance;
            prop_assert!(
                distance <= bound || method.state().is_empty(),
                "round {round}: {distance} > {bound}"
            );
        }
        Ok(())
    });
    assert!(certified.get() >= CASES / 2, "{certified:?}");
}

/// On these graphs its mixing is singular, and the terms of its rest cancel.
#[test]
fn nids_is_certified_where_its_state_collapses() {
    for (topology, agents) in
        [(Topology::Path, 1), (Topology::Path, 2), (Topology::Complete, 10), (Topology::Star, 20)]
    {
        let instance = class(topology, agents, false);
        let traced = Tracer::new(&instance).trace(rival("nids")).unwrap();
        let (certified, slowest) =
            (traced.certificate().unwrap().decay, traced.slowest_quadratic().unwrap().decay);
        assert!(
            (0.8 * slowest..=slowest).contains(&certified),
            "{topology}: {certified} against {slowest}"
        );
    }
}

#[test]
fn with_a_g_nids_has_an_exact_rate_and_no_certificate() {
    let instance = class(Topology::Ring, 4, true);
    let reference = Reference::solve(instance.problem()).unwrap();
    let traced = Tracer::new(&instance).with_reference(&reference).trace(rival("nids")).unwrap();
    assert!(traced.exact().unwrap().decay > 0.0);
    assert!(traced.certificate().unwrap_err().reason.contains("steep g"));
}

#[test]
fn the_counterexample_to_plain_descent_replays() {
    let instance =
        class(Topology::Ring, 6, false).with_activation(Fraction::new(0.5).unwrap()).unwrap();
    let build = |instance: &Instance| Dgd::new(instance, 0.03);
    let traced = Tracer::new(&instance).trace(build).unwrap();
    assert_eq!(traced.certificate().unwrap_err().obstacle, Obstacle::Method);
    let example = traced.bias().unwrap().counterexample.as_ref().unwrap();
    let small = example.instance().unwrap();
    let reference = Reference::solve(small.problem()).unwrap();
    let run = Driver::new(&small, &reference).run(&mut build(&small).unwrap()).unwrap();
    assert_eq!(run.status, Status::Stalled);
    for (x, limit) in run.iterates.iter().zip(&example.limit) {
        assert!(
            (x[0] - limit).abs() < 1e-6 && (limit - example.optimum).abs() > 1e-2,
            "{example:?}"
        );
    }
}

#[test]
fn a_rival_that_is_not_linear_is_refused() {
    let instance = class(Topology::Ring, 4, false);
    for name in ["esom", "network-newton", "dish", "network-dane", "mudag", "admm"] {
        let refusal = Tracer::new(&instance).trace(rival(name)).unwrap_err();
        assert!(refusal.reason.contains("not linear"), "{name}: {refusal}");
    }
}
