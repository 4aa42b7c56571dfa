//! How an agent takes part in the waves that form the metric, and changes its penalties to a new version.
//!
//! It keeps `x_i` and `θ`. For each edge it keeps `y_ij` and `w_ij`, unless the duals have overshot, and forms both
//! messages again with the new `K_ij`. So a fixed point stays fixed:
//!
//! ```text
//! m_ij = y_ij + K_ij x_i
//! m_ji = m_ij − 2w_ij          until j sends one of the same version
//! ```

use std::collections::BTreeMap;
use std::sync::Arc;

use super::edge_penalty::EdgePenalty;
use super::holder::Holders;
use super::operators::{Edition, Operators};
use super::penalty::{self, Penalties};
use super::round::{Form, Worker};
use super::shaping::{Fit, Fitting, Rule, Shaping};
use crate::driver::StepKind;
use crate::linalg::{Field, add_scaled};
use crate::link::Version;
use crate::metric::{Map, Maps, Whitening};
use crate::shaping::{Curvature, Injection, Position, Shaper, Stage};
use crate::support::{Costs, factorisation_flops};
use crate::wave::{Adoption, Bulletin, Host, Parcel, Report};

const IS_BUNDLED: &str = "penalties that a wave shapes are multiples of a matrix";

/// All that an adoption may change.
pub(super) struct Engine<'a> {
    pub operators: &'a mut Operators,
    pub x: &'a Field,
    pub form: &'a mut Form,
    pub holders: &'a mut Holders,
    pub workers: &'a mut [Worker],
}

type Reading = (Arc<Edition>, Fit, Fitting);

/// What the agents of one process keep about the metric.
pub(super) struct Adopters {
    rule: Arc<Rule>,
    pub shaper: Shaper,
    /// The edge of each end.
    edges: Vec<u32>,
    /// Whether each agent's `Δ_i` is the tuning's to set.
    is_damped: Vec<bool>,
    /// What each agent has made of the last bulletin that it has read.
    readings: Vec<Option<Reading>>,
    /// The latest that some agent here has read, for the next to share.
    editions: BTreeMap<Version, Arc<Edition>>,
    /// Those versions' matrices, among the penalties' maps.
    maps: BTreeMap<Version, Map>,
}

impl Adopters {
    /// For agents whose penalties come from this `stage`. They have it already, unless they begin with a set-up.
    pub fn new(
        operators: &Operators,
        rule: &Arc<Rule>,
        stage: &Arc<Stage>,
        has_setup: bool,
    ) -> Self {
        let Operators { instance, config, .. } = operators;
        let reshapings =
            if config.reshapes { rule.recipe.reshapings(instance.problem()) } else { 0 };
        let first = (!has_setup).then(|| Arc::clone(stage));
        let agents = instance.site().pool.own_agents();
        let is_damped = |agent: usize| match config.has_inherited_damping {
            true => config.newton.may_take(agent, StepKind::Gradient),
            false => stage.metric.has_multiple(&config.damping[agent]),
        };
        Self {
            rule: Arc::clone(rule),
            shaper: Shaper::new(instance, rule.recipe, reshapings, first),
            edges: penalty::edges_at_ends(instance),
            readings: vec![None; agents.len()],
            is_damped: agents.map(is_damped).collect(),
            editions: BTreeMap::new(),
            maps: BTreeMap::new(),
        }
    }

    /// Once all agents here have one `version`, it becomes that of the configuration.
    pub fn settle(&mut self, version: Version, operators: &mut Operators) {
        let Operators { instance, config, space, penalties, editions, .. } = operators;
        let Some(Some(edition)) = std::mem::take(editions).into_iter().next() else { return };
        let Penalties::Bundled(bundles) = penalties else { unreachable!("{IS_BUNDLED}") };
        let mut maps = Maps::new(instance.dimension());
        let map = space.push_penalty(&mut maps, &edition.shape, edition.stage.is_ill_conditioned);
        bundles.unify(maps, map);
        self.maps = BTreeMap::from([(version, map)]);

        let (Some(Shaping { tree, .. }), EdgePenalty::Shared(last)) =
            (&config.shaping, &config.edge_penalty)
        else {
            unreachable!("{IS_BUNDLED}")
        };
        let mut weights = last.weights.to_vec();
        for (&edge, member) in self.edges.iter().zip(&bundles.members) {
            weights[edge as usize] = member.weight;
        }
        let (tree, rule, stage) = (tree.clone(), self.rule.clone(), edition.stage.clone());
        config.adopt(Shaping::of(tree, rule, stage, weights.into()));
    }

    fn edition(
        &mut self,
        version: Version,
        stage: Arc<Stage>,
        operators: &Operators,
    ) -> Arc<Edition> {
        let Operators { instance, config, space, holders, .. } = operators;
        self.editions.retain(|known, _| known.number() >= version.number());
        let edition = self.editions.entry(version).or_insert_with(|| {
            let mu_theta = self.rule.mu_theta(&stage, instance.agents());
            let count = config.holders(instance).len() as f64;
            let mu_thetas = (!holders.is_empty())
                .then(|| space.mu_theta(&mu_theta.usual, instance.problem(), count));
            Arc::new(Edition {
                version,
                shape: stage.metric.times(1.0),
                stage,
                mu_theta,
                mu_thetas,
            })
        });
        Arc::clone(edition)
    }
}

/// The agents at work in one round.
pub(super) struct AtWork<'a> {
    pub adopters: &'a mut Adopters,
    pub engine: Engine<'a>,
}

impl Host for AtWork<'_> {
    fn due(&self, place: usize, number: u32) -> Option<u64> {
        self.adopters.shaper.due(place, number)
    }

    fn contribute(&mut self, place: usize, number: u32, costs: &mut Costs) -> Parcel {
        let position = self.engine.position(place, &self.adopters.readings);
        self.adopters.shaper.contribute(place, number, position, costs)
    }

    fn prepare(&mut self, reporters: &[(usize, u32)]) {
        let Adopters { shaper, readings, .. } = self.adopters;
        let of_agent = |&(place, number)| (place, number, self.engine.position(place, readings));
        shaper.prepare(reporters.iter().map(of_agent).collect());
    }

    fn holds_back(
        &mut self,
        place: usize,
        total: &Report,
        wakings: u64,
        costs: &mut Costs,
    ) -> bool {
        self.adopters.shaper.holds_back(place, total, wakings, costs)
    }

    fn conclude(
        &mut self,
        place: usize,
        version: Version,
        total: &Report,
        costs: &mut Costs,
    ) -> Parcel {
        let position = self.engine.position(place, &self.adopters.readings);
        self.adopters.shaper.conclude((place, position), version, total, costs)
    }

    /// The agent finds its leverage. What follows from that for its edges is its remark.
    fn read(&mut self, place: usize, bulletin: &Bulletin, costs: &mut Costs) -> f64 {
        let Self { adopters, engine: Engine { operators, form, x, .. } } = self;
        let Operators { instance, config, newton, .. } = &**operators;
        let (stage, own) = adopters.shaper.read(place, bulletin, costs);
        let loss = instance.problem().loss(place);
        let metric_form = adopters.rule.recipe.form;
        let fitting = match adopters.is_damped[place] {
            true => config.fitting(&stage, metric_form, loss),
            false => Fitting::None,
        };
        // It was sent the factor of B, and a Newton agent multiplies that out.
        let needs_matrix = newton.may_take(place, StepKind::Newton)
            && matches!(stage.metric, Curvature::Full { .. });
        let flops = if needs_matrix { factorisation_flops(loss.dimension()) } else { 0 };
        costs.compute(flops, flops);
        let fit = Fit::of((&stage, metric_form), (loss, &own, &x[place]), fitting, costs);

        let edition = adopters.edition(bulletin.version, stage, operators);
        if let Form::Ends(mail) = form {
            mail.learn(bulletin.version, || Whitening::of(&edition.shape, loss.dimension()));
        }
        let remark = fit.injection.0;
        adopters.readings[place] = Some((edition, fit, fitting));
        remark
    }

    fn adopt(&mut self, place: usize, adoption: Adoption<'_>, costs: &mut Costs) {
        let Self { adopters, engine } = self;
        let (edition, fit, fitting) =
            adopters.readings[place].clone().expect("an agent adopts what it has read");
        let dual_factor = if adoption.is_repeated { 1.0 } else { edition.stage.dual_factor };
        let ends = engine.operators.graph().span(place);
        // An edge whose other end has said nothing gets a weight for the time being, and carries no message.
        let weights = adoption.remarks.iter().zip(&adopters.edges[ends]).map(|(remark, &edge)| {
            let injections = [fit.injection, remark.map_or(fit.injection, Injection)];
            adopters.rule.weight(edge as usize, injections)
        });
        let map = *adopters.maps.entry(edition.version).or_insert_with(|| engine.push(&edition));
        engine.restate(place, adoption, dual_factor, costs, |penalties| {
            let Penalties::Bundled(bundles) = penalties else { unreachable!("{IS_BUNDLED}") };
            bundles.set(place, map, weights);
        });

        let Engine { operators, x, holders, workers, .. } = engine;
        if !adoption.is_repeated {
            let Operators { instance, config, editions, .. } = operators;
            let agent = instance.site().pool.agent_at(place);
            holders.adopt((instance, place), &x[place], &edition, dual_factor);
            if let Some(damping) = fit.damping {
                config.damping[agent] = edition.stage.metric.shared(damping);
                config.is_damping_local.resize(instance.agents(), false);
                config.is_damping_local[agent] = fitting == Fitting::Local;
            }
            config.samplings.extend(fit.sampling.map(|sampling| (agent, sampling)));
            editions.resize(x.count(), None);
            editions[place] = Some(edition);
        }
        Worker::of(workers, place).steps.prepare(place..place + 1, operators, costs);
    }
}

impl Engine<'_> {
    fn position(&self, place: usize, readings: &[Option<Reading>]) -> Position<'_> {
        let injection = readings[place].as_ref().map(|(_, fit, _)| fit.injection);
        Position { x: &self.x[place], holding: self.holders.at(place), injection }
    }

    /// Adds the matrix of an `edition` to the penalties' maps.
    fn push(&mut self, edition: &Edition) -> Map {
        let Operators { space, penalties, .. } = self.operators;
        let Penalties::Bundled(bundles) = penalties else { unreachable!("{IS_BUNDLED}") };
        space.push_penalty(&mut bundles.maps, &edition.shape, edition.stage.is_ill_conditioned)
    }

    /// Forms the messages of the agent at a `place` again, for the `K_ij` that `change` gives it.
    fn restate(
        &mut self,
        place: usize,
        adoption: Adoption<'_>,
        dual_factor: f64,
        costs: &mut Costs,
        change: impl FnOnce(&mut Penalties),
    ) {
        let Operators { instance, penalties, .. } = self.operators;
        let graph = &instance.site().graph;
        let scale = |v: &mut [f64]| v.iter_mut().for_each(|entry| *entry *= dual_factor);
        let mail = match self.form {
            Form::Ends(mail) => mail,
            Form::Sums(sums) => {
                scale(&mut sums.phi[place]);
                sums.is_current = false;
                if adoption.version <= Version::FIRST {
                    // As in the other form, it sends its start in the round in which it can.
                    costs.send(graph.degree(place), self.x.dimension());
                }
                return change(penalties);
            }
        };
        let version_of = |remark: Option<f64>| remark.map_or(Version::NONE, |_| adoption.version);
        let changing: Vec<_> = (graph
            .span(place)
            .zip(adoption.remarks.iter().copied().map(version_of)))
        .filter(|&(end, version)| version == Version::NONE || version != mail.version_at(end))
        .collect();

        // For a moment, the two buffers of an end hold y_ij and −2w_ij.
        for &(end, _) in &changing {
            add_scaled(&mut mail.received[end], -1.0, &mail.sent[end]);
        }
        penalties.shift(graph, place..place + 1, &mut mail.sent, -1.0, self.x);
        graph.span(place).for_each(|end| scale(&mut mail.sent[end]));
        change(penalties);
        penalties.shift(graph, place..place + 1, &mut mail.sent, 1.0, self.x);
        for (end, version) in changing {
            scale(&mut mail.received[end]);
            add_scaled(&mut mail.received[end], 1.0, &mail.sent[end]);
            mail.set_version(graph, end, version, costs);
        }
    }
}
