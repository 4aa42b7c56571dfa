//! The rates of a network whose losses are known only by `m_f` and `M_f`.

use hippo_core::hippo::ProxAt;
use hippo_core::loss::Constants;
use hippo_core::{Graph, Instance, Penalty, Problem, Requirement};
use hippo_theory::rate::{LossClass, Parameters, Setting, Tracer};

use super::traced::Code;
use super::{Deadline, ONE_LEADER, Rates, Wanted};
use crate::error::{Error, Result};
use crate::experiment::settings::{
    LossChoice, MethodName, MethodSettings, ObjectiveSettings, Settings, Text,
};
use crate::experiment::{Solver, graph, memory, phase};

impl Rates {
    pub fn of_constants(
        settings: &Settings,
        constants: Constants,
        deadline: Deadline,
        wanted: Wanted,
    ) -> Result<Self> {
        settings.check()?;
        if settings.data != Default::default() || settings.objective.l2.is_some() {
            return Err(Error::conflict(
                "‹strong_convexity› and ‹smoothness› stand in for the data and ‹l2›; give one or the other",
            ));
        }
        if settings.own.loss.is_some() || settings.own.prox.is_some() {
            return Err(Error::conflict(
                "‹strong_convexity› and ‹smoothness› stand in for any loss and any prox; leave your own out",
            ));
        }
        if settings.objective.agent_constraint.is_some() || settings.method.batch.is_some() {
            return Err(Error::conflict(
                "the theory has no rate under ‹agent_constraint› or ‹batch›; leave it out",
            ));
        }
        phase::begin("computing the graph's constants");
        let mut network = settings.network.clone();
        network.recognise_family();
        let graph::LabelledGraph { mut graph, mut notes, warnings, .. } =
            graph::build(&mut network, graph::DEFAULT_AGENTS, settings.seed())?;
        notes.extend(graph::keep_usable_links(&mut graph, settings));
        memory::check_spectrum(&graph)?;
        let mut rates =
            match settings.method.name() == MethodName::Hippo && settings.own.method.is_none() {
                true => Self::of_hippo(settings, &graph, constants, deadline)?,
                false => Self::of_traced(settings, &graph, constants, (deadline, wanted))?,
            };
        rates.notes.extend(notes);
        rates.warnings = warnings;
        Ok(rates)
    }

    /// The class has a `g` if the settings give one, or if a certificate can cover it.
    fn of_traced(
        settings: &Settings,
        graph: &Graph,
        constants: Constants,
        (deadline, wanted): (Deadline, Wanted),
    ) -> Result<Self> {
        /// That of the problem on which the model is compared with the method's real steps.
        const DIMENSION: usize = 3;
        settings.check_applicable()?;
        let setting = Setting::new(constants, graph, 0)?;
        let prepared = |has_g: bool| {
            let problem = Problem::stand_in(&vec![constants; graph.agents()], DIMENSION, has_g)?;
            let instance = Instance::new(problem, graph.clone())?
                .with_activation(settings.network.activation_scheme(graph.agents())?)?;
            let (instance, mut method) = (
                settings.conditions.apply(instance.with_seed(settings.seed()))?,
                settings.method.clone(),
            );
            let solver = match (&settings.own.method, method.name().rival()) {
                (Some(own), _) => Solver::external(&own.object, &method),
                (None, Some(rival)) => Solver::of_rival(rival, &mut method, &instance)?,
                (None, None) => unreachable!("HIPPO is not traced"),
            };
            solver.build(&instance)?;
            Ok::<_, Error>((instance, solver, method))
        };
        let rates_of = |(instance, solver, method): (Instance, Solver, MethodSettings)| {
            let mut rates =
                Self::new(setting.with_p_min(instance.p_min())?, graph, settings.budget.tol());
            rates.add_traced(
                (Tracer::new(&instance), &instance),
                code_of(&solver, settings)?,
                wanted,
                Some(deadline),
            );
            Ok::<_, Error>(Self { method, ..rates })
        };
        let takes_prox = |(instance, solver, _): &(Instance, Solver, MethodSettings)| {
            let tracer = Tracer::new(instance).with_time_limit(deadline.left());
            code_of(solver, settings)
                .is_ok_and(|code| tracer.takes_prox(&|instance| code.build(instance)))
        };
        let ObjectiveSettings { l1, group_l1, constraint, .. } = &settings.objective;
        if constraint.is_some() || l1.or(*group_l1).is_some() {
            return rates_of(prepared(
                constraint.is_some()
                    || [l1, group_l1].into_iter().flatten().any(|&weight| weight > 0.0),
            )?);
        }
        match prepared(true).ok().filter(takes_prox).map(rates_of).transpose()? {
            Some(with_g) if with_g.certified.is_some() || with_g.bias.is_some() => Ok(with_g),
            with_g => {
                let mut rates = rates_of(prepared(false)?)?;
                rates.notes.extend(with_g.map(|_| "these rates are for g = 0; no certificate was found for every convex g, and ‹l1 = 1› says why".into()));
                Ok(rates)
            }
        }
    }

    fn of_hippo(
        settings: &Settings,
        graph: &Graph,
        constants: Constants,
        deadline: Deadline,
    ) -> Result<Self> {
        if graph.is_directed() {
            return Err(hippo_core::Error::Unsupported {
                method: "hippo".into(),
                needs: Requirement::TwoWayLinks,
            }
            .into());
        }
        let agents = graph.agents();
        let method = &settings.method;
        let conditions = &settings.conditions;
        let activation = settings.network.activation_scheme(agents)?;
        let p_min = activation.probabilities(agents)?.into_iter().fold(1.0, f64::min);
        let constants = match settings.objective.loss {
            Some(Text(LossChoice::Squared)) => constants.with_hessian_lipschitz(0.0),
            // The Hessian is Lipschitz, with a constant that only the data would tell.
            Some(Text(LossChoice::Logistic | LossChoice::Softmax)) | None => {
                constants.with_hessian_lipschitz(f64::INFINITY)
            }
            Some(Text(LossChoice::Huber(_))) => constants,
            Some(Text(LossChoice::Poisson)) => {
                return Err(Error::setting(
                    "loss",
                    "poisson has no ‹smoothness›, so it has no such rates",
                ));
            }
        };
        let newton = method.newton_policy(agents, settings.seed())?;
        let is_reliable = conditions.faults()?.is_harmless()
            && conditions.compression().is_none()
            && !conditions.is_free_running();
        let setting = Setting::new(constants, graph, method.leader())?
            .with_newton(&newton)?
            .with_p_min(p_min)?
            .with_reliable_links(is_reliable);
        let tuning = method.tuning(agents, settings.seed())?;
        let mut rates = Self::new(setting, graph, settings.budget.tol());
        rates.add_bounds(method.protocol(), &tuning);

        phase::begin("computing the certified rate");
        let class = LossClass::new(constants, graph, method.leader())
            .with_newton(newton)
            .with_activation(activation.as_ref())
            .with_memory_limit(memory::available())
            .with_time_limit(deadline.left());
        match obstacle(settings, &setting, is_reliable) {
            Some(reason) => rates.notes.push(format!("certified: {reason}")),
            None => rates.add_certificate(
                Parameters::of(&tuning).and_then(|fixed| class.certificate(fixed)),
            ),
        }
        if method.prox_at == Some(ProxAt::All.into()) {
            rates.notes.push(ONE_LEADER.into());
        }
        rates.notes.push("exact: it needs the data".into());
        Ok(rates)
    }
}

fn code_of<'a>(solver: &'a Solver, settings: &Settings) -> Result<Code<'a>> {
    match Code::of(solver, settings.method.metric()) {
        Some(code) => code.map_err(Error::conflict),
        None => Err(Error::setting("method", "admm has rates only with data")),
    }
}

/// What these settings ask for that a certificate without data does not cover.
fn obstacle(settings: &Settings, setting: &Setting, is_reliable: bool) -> Option<&'static str> {
    let method = &settings.method;
    let is_printed = method.protocol == Some(hippo_core::hippo::Protocol::Printed);
    let is_quadratic = setting.constants().hessian_lipschitz == Some(0.0);
    let obstacles = [
        (
            !is_reliable,
            "without data, no rate is known under lost or late messages, outages, noise or compression",
        ),
        (
            is_printed && setting.p_min() < 1.0,
            "the printed protocol misses the optimum when agents sleep",
        ),
        (
            method.prox_at == Some(ProxAt::All.into()),
            "it needs g at one leader; use ‹prox_at = leader›",
        ),
        (
            matches!(method.penalty, Some(Penalty::Curvature | Penalty::MatrixFree))
                || method.step_scale.is_some(),
            "penalties that are chosen from the data need the data; give ‹mu_z› instead",
        ),
        (
            method.safeguard == Some(true) && !is_quadratic,
            "no bound is known for Newton steps under the safeguard",
        ),
    ];
    obstacles.into_iter().find_map(|(applies, reason)| applies.then_some(reason))
}
