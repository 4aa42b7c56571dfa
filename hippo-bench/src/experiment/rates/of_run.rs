//! The rates of the run that some settings describe.

use hippo_core::hippo::{Config, NewtonPolicy, ProxAt};
use hippo_core::method::{Admm, Diging, Nids, PgExtra};
use hippo_core::unstable::{Precondition, Steps};
use hippo_theory::NotApplicable;
use hippo_theory::rate::{
    Baseline, Certificate, Exact, Fitted, Forecast, Observed, Sampling, Setting,
};

use super::{Deadline, ONE_LEADER, RateAndRounds, Rates};
use crate::error::Result;
use crate::experiment::{Experiment, Solver, memory, phase};

/// A second mode whose decay is within this factor of the slowest gets a note.
const NEARLY_AS_SLOW: f64 = 1.25;

/// The certified and the exact rate are found side by side, and the second needs half of what it asks for.
const MEMORY_FOR_EACH: f64 = 0.6;

/// The rest of the time is for the observed rate, in case no exact one is found.
const TIME_FOR_EACH: f64 = 0.93;

/// A rate, or `None` if the method has no such rate on any instance.
type Found<T> = Option<Result<T, NotApplicable>>;

impl Rates {
    /// Without a `deadline`, each rate gets a fixed amount of work, so that no clock changes the result.
    pub fn of_experiment(
        experiment: &Experiment,
        deadline: Option<Deadline>,
        probability: Option<f64>,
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
        if hippo.is_none() {
            // A method refuses an instance when it is built.
            experiment.method()?;
        }

        phase::begin("computing the certified and the exact rate");
        let in_time = || match deadline {
            Some(deadline) => {
                forecast.clone().with_time_limit(deadline.left().mul_f64(TIME_FOR_EACH))
            }
            None => forecast.clone(),
        };
        let (certified, exact) =
            rayon::join(|| certificate(experiment, in_time()), || exact(experiment, in_time()));
        match certified {
            Some(certified) => {
                rates.add_certificate(certified);
                rates.mind_budget(experiment);
            }
            None => {
                rates.notes.push("certified: certificates exist only for ‹method = hippo›, and for admm on quadratic losses with no ‹precondition›".into())
            }
        }
        match exact {
            Some(exact) => rates.add_exact(exact),
            None => rates.notes.push(match experiment.solver.rival() {
                Some(rival) if rival.bias().is_some() => {
                    format!("exact: with a constant step, {} misses the optimum", rival.name)
                }
                _ => "exact: exact rates exist only for hippo, admm, nids, pg-extra and diging, the last four with no ‹precondition› or ‹batch›"
                    .into(),
            }),
        }
        if let Some(solver) = hippo {
            rates.add_bounds(solver.config.protocol, &solver.tuning);
            if solver.config.prox_at == ProxAt::All {
                rates.notes.push(ONE_LEADER.into());
            }
        }
        Ok(rates)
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

    fn add_exact(&mut self, exact: Result<Exact, NotApplicable>) {
        self.exact = self.promise("exact", exact, |exact| exact.decay);
        if let Some(RateAndRounds { rate: Exact { decay, next_decay: Some(next), .. }, .. }) =
            self.exact
            && next < NEARLY_AS_SLOW * decay
        {
            self.notes.push(format!("exact: the iteration's second eigenvalue gives nearly the same rate, 1 − {next:.4e}, so a run may show either"));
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
        Solver::Rival { .. } | Solver::External(_) => undamped(1.0, 1.0),
    }
}

fn certificate(experiment: &Experiment, forecast: Forecast<'_>) -> Found<Certificate> {
    is_hippo(experiment).then(|| forecast.certificate(&config_of(experiment)))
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
        Solver::External(_) => false,
    }
}

fn exact(experiment: &Experiment, forecast: Forecast<'_>) -> Found<Exact> {
    match experiment.solver {
        Solver::Rival { ref values, .. }
            if values.precondition != Precondition::None || values.batch.is_some() =>
        {
            None
        }
        Solver::Rival { rival, ref values, .. } if *rival != Admm::RIVAL => {
            let models = [
                (Nids::RIVAL, Baseline::Nids),
                (PgExtra::RIVAL, Baseline::PgExtra),
                (Diging::RIVAL, Baseline::Diging),
            ];
            let (_, model) = models.into_iter().find(|(modelled, _)| modelled == rival)?;
            let own = || Steps::of_nids(experiment.instance(), values.step_scale.unwrap_or(1.0));
            Some(match values.step {
                Some(step) => forecast.exact_for(model, step),
                None => forecast.exact_at(model, &own()),
            })
        }
        Solver::Hippo(_) | Solver::Rival { .. } => Some(forecast.exact(&config_of(experiment))),
        Solver::External(_) => None,
    }
}
