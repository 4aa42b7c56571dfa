//! The rates of the run that some settings describe.

use hippo_core::hippo::{Config, NewtonPolicy, ProxAt};
use hippo_core::method::Admm;
use hippo_core::unstable::Precondition;
use hippo_theory::rate::{Fitted, Forecast, Observed, Sampling, Setting, Tracer};

use super::traced::{Code, MEMORY_FOR_EACH};
use super::{Deadline, ONE_LEADER, Rates, Wanted};
use crate::error::Result;
use crate::experiment::{Experiment, Solver, memory, phase};

impl Rates {
    /// Without a `deadline`, each rate gets a fixed amount of work, so that no clock changes the result.
    pub fn of_experiment(
        experiment: &Experiment,
        deadline: Option<Deadline>,
        probability: Option<f64>,
        wanted: Wanted,
    ) -> Result<Self> {
        let instance = experiment.instance();
        let hippo = experiment.solver.hippo();
        memory::check_spectrum(instance.graph())?;
        let mut forecast = forecast(experiment)?;
        if let Some(probability) = probability {
            forecast = forecast.with_probability(probability);
        }
        phase::begin("computing the graph's and the losses' constants");
        let setting = Setting::of(instance, &config_of(experiment))?;
        let mut rates = Self::new(setting, instance.graph(), experiment.tolerance());
        (rates.has_data, rates.method) = (true, experiment.settings().method.clone());
        if hippo.is_none() {
            // A method refuses an instance when it is built.
            experiment.method()?;
        }

        match code_of(experiment) {
            None => rates.add_forecast(
                experiment,
                deadline
                    .map_or(forecast.clone(), |it| forecast.with_time_limit(it.left_for_rates())),
            ),
            Some(Err(reason)) => {
                rates.notes.extend(["certified", "exact"].map(|rate| format!("{rate}: {reason}")))
            }
            Some(Ok(code)) => {
                rates.add_traced((tracer(experiment)?, instance), code, wanted, deadline)
            }
        }
        if let Some(solver) = hippo {
            rates.add_bounds(solver.config.protocol, &solver.tuning);
            if solver.config.prox_at == ProxAt::All {
                rates.notes.push(ONE_LEADER.into());
            }
        }
        Ok(rates)
    }

    /// For HIPPO, or for ADMM as a case of it.
    fn add_forecast(&mut self, experiment: &Experiment, forecast: Forecast<'_>) {
        phase::begin("computing the certified and the exact rate");
        let config = config_of(experiment);
        let is_plain = !matches!(&experiment.solver, Solver::Rival { values, .. } if values.precondition != Precondition::None);
        let (certified, exact) = rayon::join(
            || is_hippo(experiment).then(|| forecast.certificate(&config)),
            || is_plain.then(|| forecast.exact(&config)),
        );
        match certified {
            Some(certified) => self.add_certificate(certified),
            None => self.notes.push(
                "certified: admm is certified only on quadratic losses, with no ‹precondition›"
                    .into(),
            ),
        }
        self.mind_budget(experiment);
        match exact {
            Some(exact) => self.add_exact(exact),
            None => self.notes.push("exact: admm has no such rate with ‹precondition›".into()),
        }
    }

    /// Notes what ends the run before its certified rounds.
    fn mind_budget(&mut self, experiment: &Experiment) {
        let certified = self.certified.as_ref().and_then(|it| it.rate.rounds_to_converge);
        if certified.is_some_and(|rounds| rounds > experiment.rounds()) {
            self.notes.push(format!(
                "rounds_to_converge: the run's budget is only {} rounds; raise ‹rounds›",
                experiment.rounds()
            ));
        }
    }

    /// Adds the rate that `runs` runs show, with a 95% interval.
    pub fn add_observed(
        &mut self,
        experiment: &Experiment,
        runs: u64,
        deadline: Deadline,
    ) -> Result<()> {
        phase::begin("fitting the observed rate");
        let instance = experiment.instance();
        let reference = experiment.require_reference()?;
        let sampling = Sampling::default().with_runs(runs).with_rounds(experiment.rounds());
        let build = |instance: &_| experiment.solver.build(instance);
        let observed =
            Observed::of(instance, reference, sampling.with_time_limit(deadline.left()), build);
        if let Ok(fit) = &observed
            && !instance.is_lockstep()
            && (fit.runs as u64) < runs
        {
            let note = format!(
                "observed: {} of {runs} runs were done in the time; raise ‹time_limit› for more",
                fit.runs
            );
            self.notes.push(note);
        }
        if observed.as_ref().is_ok_and(|fit| fit.fitted == Fitted::RelativeLoss) {
            self.notes.push(
                "observed: the optimum is not unique, so this is the rate of the relative loss"
                    .into(),
            );
        }
        self.observed = Some(self.promise("observed", observed, |observed| observed.decay));
        Ok(())
    }
}

/// That of the experiment's own start and stopping rules.
pub(super) fn forecast(experiment: &Experiment) -> Result<Forecast<'_>> {
    let instance = experiment.instance();
    let forecast = Forecast::new(instance, experiment.require_reference()?)
        .with_memory_limit((MEMORY_FOR_EACH * memory::available() as f64) as u64)
        .with_tol(super::tolerance_or_default(experiment.tolerance()))
        .with_check_every(experiment.settings().budget.check_every);
    Ok(match experiment.solver.hippo().and_then(|solver| solver.start(instance)) {
        Some(start) => forecast.with_start(start).with_setup(),
        None => forecast,
    })
}

/// HIPPO's parameters. ADMM is HIPPO with undamped Newton steps, on quadratics and near any optimum. The
/// other methods have none, and need only the constants.
pub(super) fn config_of(experiment: &Experiment) -> Config {
    let agents = experiment.instance().agents();
    let undamped =
        |mu_z, mu_theta| Config::scalar(agents, NewtonPolicy::default(), mu_z, mu_theta, 0.0);
    match &experiment.solver {
        Solver::Hippo(solver) => solver.config.clone(),
        Solver::Rival { values, .. }
            if let (Some(mu_z), Some(mu_theta)) = (values.mu_z, values.mu_theta) =>
        {
            let mut config = undamped(mu_z, mu_theta);
            config.leader = values.leader.unwrap_or(0);
            config
        }
        Solver::Rival { .. } | Solver::External { .. } => undamped(1.0, 1.0),
    }
}

pub(super) fn code_of(experiment: &Experiment) -> Option<Result<Code<'_>, &'static str>> {
    Code::of(&experiment.solver, experiment.settings().method.metric())
}

pub(super) fn tracer(experiment: &Experiment) -> Result<Tracer<'_>> {
    Ok(Tracer::new(experiment.instance()).with_reference(experiment.require_reference()?))
}

/// Whether the method has HIPPO's iterates.
pub(super) fn is_hippo(experiment: &Experiment) -> bool {
    match experiment.solver {
        Solver::Hippo(_) => true,
        Solver::Rival { rival, ref values, .. } => {
            *rival == Admm::RIVAL
                && values.precondition == Precondition::None
                && experiment.instance().problem().is_quadratic()
        }
        Solver::External { .. } => false,
    }
}
