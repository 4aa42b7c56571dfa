//! The rates of a network whose losses are known only by `m_f` and `M_f`.

use hippo_core::Penalty;
use hippo_core::hippo::ProxAt;
use hippo_core::loss::Constants;
use hippo_theory::rate::{LossClass, Parameters, Setting};

use super::{Deadline, ONE_LEADER, Rates, only_hippo};
use crate::error::{Error, Result};
use crate::experiment::settings::{LossChoice, MethodName, Settings, Text};
use crate::experiment::{graph, memory, phase};

impl Rates {
    pub fn of_constants(
        settings: &Settings,
        strong_convexity: f64,
        smoothness: f64,
        deadline: Deadline,
    ) -> Result<Self> {
        settings.check()?;
        if settings.data != Default::default() || settings.objective.l2.is_some() {
            return Err(Error::conflict(
                "‹strong_convexity› and ‹smoothness› stand in for the data and ‹l2›; give one or the other",
            ));
        }
        if settings.own != Default::default() {
            return Err(Error::conflict(
                "‹strong_convexity› and ‹smoothness› stand in for any loss and any prox, and only HIPPO has such rates; leave your own code out",
            ));
        }
        if settings.objective.agent_constraint.is_some() || settings.method.batch.is_some() {
            return Err(Error::conflict(
                "the theory has no rate under ‹agent_constraint› or ‹batch›; leave it out",
            ));
        }
        if settings.method.name() != MethodName::Hippo {
            return Err(only_hippo());
        }
        phase::begin("computing the graph's constants");
        let mut network = settings.network.clone();
        let graph::LabelledGraph { graph, notes, .. } =
            graph::build(&mut network, graph::DEFAULT_AGENTS, settings.seed())?;
        memory::check_spectrum(&graph)?;
        let agents = graph.agents();
        let method = &settings.method;
        let conditions = &settings.conditions;
        let activation = network.activation_scheme(agents)?;
        let p_min = activation.probabilities(agents)?.into_iter().fold(1.0, f64::min);
        let constants = Constants::new(strong_convexity, smoothness);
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
        let setting = Setting::new(constants, &graph, method.leader())?
            .with_newton(&newton)?
            .with_p_min(p_min)?
            .with_reliable_links(is_reliable);
        let tuning = method.tuning(agents, settings.seed())?;
        let mut rates = Self::new(setting, &graph, settings.budget.tol());
        rates.add_bounds(method.protocol(), &tuning);

        phase::begin("computing the certified rate");
        let class = LossClass::new(constants, &graph, method.leader())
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
        rates.notes.extend(notes.into_iter().chain(["exact: it needs the data".into()]));
        Ok(rates)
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
