//! Gradient tracking on directed graphs. `R` and `Q` mix [by rows](Mixing::by_rows) and [by columns](Mixing::by_columns).

use faer::{Mat, c64};

use super::Mixing;
use super::first_order::{Agents, report_from_agents, unit_step};
use super::rival::{MetricUse, Parameter, Rival, Trials, Weakness, building};
use crate::driver::{Method, Mode, Variable};
use crate::instance::{Awake, Instance};
use crate::linalg::{DENSE_LIMIT, Field, decompose};
use crate::support::{Costs, Error, Requirement, Result};

/// The default step is this part of the limit of stability.
const SAFE_PART: f64 = 0.8;
const BISECTIONS: usize = 60;

/// Push-Pull, also called AB: `x⁺ = Rx − αs` and `s⁺ = Q(s + ∇F(x⁺) − ∇F(x))`, from `s = ∇F(x)`.
///
/// A round sends `x` together with the bracket of the last step, so that neither waits for the other.
pub(super) struct PushPull {
    agents: Agents,
    mixing: Mixing,
    /// `s − ∇F(x)`, of the last step.
    correction: Field,
    has_started: bool,
}

impl PushPull {
    pub const RIVAL: Rival = Rival {
        name: "push-pull",
        parameters: &[Parameter::Step, Parameter::Batch],
        needs: &[Requirement::NoRegulariser, Requirement::NoCompression, Requirement::Lockstep],
        takes_one_way_links: true,
        keeps_hessians: false,
        weaknesses: &[Weakness::AddsUpNoise],
        metric: MetricUse::Coordinates,
        trials: Trials::Scales,
        resolve: |instance, values| {
            let step = values.step_or(|| safe_step(instance, Self::RIVAL.name))?;
            building(move |instance| {
                let (mixing, agents) =
                    (Self::RIVAL.mixing(instance)?, Agents::new(instance, step)?);
                Ok(Self { correction: agents.zeros(), agents, mixing, has_started: false })
            })
        },
    };
}

impl Method for PushPull {
    fn round(&mut self, awake: &Awake) -> Result<()> {
        let Self { agents, mixing, correction, has_started } = self;
        awake.check_everyone(agents.instance.agents())?;
        mixing.begin_round();
        agents.update_gradients()?;
        correction.add_scaled(1.0, &agents.gradient)?;
        let tracker = match std::mem::replace(has_started, true) {
            true => mixing.by_columns(correction, &mut agents.costs)?,
            false => correction.clone(),
        };
        agents.x = mixing.by_rows(&agents.x, &mut agents.costs)?;
        agents.x.add_scaled(-agents.step, &tracker)?;
        *correction = tracker;
        correction.add_scaled(-1.0, &agents.gradient)
    }

    fn variables(&mut self) -> Vec<Variable<'_>> {
        vec![Variable::Point(&mut self.agents.x), Variable::Force(&mut self.correction, 1.0)]
    }

    report_from_agents!();
}

/// Push-DIGing: `u⁺ = Q(u − αs)`, `v⁺ = Qv`, `x_i⁺ = u_i⁺/v_i⁺` and `s⁺ = Qs + ∇F(x⁺) − ∇F(x)`, from `v = 1` and `s = ∇F(x)`.
pub(super) struct PushDiging {
    agents: Agents,
    mixing: Mixing,
    u: Field,
    v: Field,
    /// `s − ∇F(x)`
    correction: Field,
}

impl PushDiging {
    pub const RIVAL: Rival = Rival {
        name: "push-diging",
        resolve: |instance, values| {
            let step = values
                .step_or(|| Ok(safe_step(instance, Self::RIVAL.name)? * least_mass(instance)?))?;
            building(move |instance| {
                let (mixing, agents) =
                    (Self::RIVAL.mixing(instance)?, Agents::new(instance, step)?);
                Ok(Self {
                    u: agents.zeros(),
                    v: ones(instance),
                    correction: agents.zeros(),
                    agents,
                    mixing,
                })
            })
        },
        ..PushPull::RIVAL
    };
}

impl Method for PushDiging {
    fn round(&mut self, awake: &Awake) -> Result<()> {
        let Self { agents, mixing, u, v, correction } = self;
        awake.check_everyone(agents.instance.agents())?;
        mixing.begin_round();
        agents.update_gradients()?;
        let mut tracker = agents.gradient.clone();
        tracker.add_scaled(1.0, correction)?;
        u.add_scaled(-agents.step, &tracker)?;
        *u = mixing.by_columns(u, &mut agents.costs)?;
        *v = mixing.by_columns(v, &mut agents.costs)?;
        agents.x = Field::from_fn(u.count(), u.dimension(), |agent, k| u[agent][k] / v[agent][0]);
        *correction = mixing.by_columns(&tracker, &mut agents.costs)?;
        correction.add_scaled(-1.0, &agents.gradient)
    }

    fn variables(&mut self) -> Vec<Variable<'_>> {
        vec![
            Variable::Point(&mut self.agents.x),
            Variable::Point(&mut self.u),
            Variable::Force(&mut self.correction, 1.0),
        ]
    }

    fn modes(&mut self) -> Vec<Mode> {
        self.v.iter().map(|mass| ("v".into(), format!("{:.12e}", mass[0]))).collect()
    }

    report_from_agents!();
}

fn ones(instance: &Instance) -> Field {
    Field::from_fn(instance.agents(), 1, |_, _| 1.0)
}

/// On the graph alone, with no faults.
fn plain_mixing(instance: &Instance) -> Mixing {
    Mixing::weights_of(&instance.clone().with_faults(Default::default()))
}

/// The least that a `v_i` becomes in `m` rounds. An agent's step in `x` is `α/v_i`.
fn least_mass(instance: &Instance) -> Result<f64> {
    let (mixing, mut v, mut least) = (plain_mixing(instance), ones(instance), 1.0);
    for _ in 0..instance.agents() {
        v = mixing.by_columns(&v, &mut Costs::default())?;
        least = v.iter().flatten().copied().fold(least, f64::min);
    }
    Ok(least)
}

/// From the limit of stability for equal Hessians, as if `R` and `Q` were one matrix.
fn safe_step(instance: &Instance, method: &str) -> Result<f64> {
    let (agents, mixing, costs) =
        (instance.agents(), plain_mixing(instance), &mut Costs::default());
    let too_many = || {
        Error::out_of_range(
            "the number of agents",
            agents,
            format_args!("at most {DENSE_LIMIT} for the default step of {method}; give ‹step›"),
        )
    };
    let identity = (agents <= DENSE_LIMIT)
        .then(|| Field::from_fn(agents, agents, |i, j| f64::from(i == j)))
        .ok_or_else(too_many)?;
    let mut limit = 1.0;
    for matrix in [mixing.by_rows(&identity, costs)?, mixing.by_columns(&identity, costs)?] {
        let mut modes =
            decompose::eigenvalues(Mat::from_fn(agents, agents, |i, j| matrix[i][j]).as_ref())
                .ok_or_else(too_many)?;
        // The last is the 1 of consensus.
        modes.sort_by(|one, other| one.re.total_cmp(&other.re));
        limit = modes[..agents - 1].iter().map(|&mode| stability_limit(mode)).fold(limit, f64::min);
    }
    Ok(SAFE_PART * limit * unit_step(instance))
}

/// The largest `a = αM` up to 1 for which both roots of `(z − w)² + aw(z − 1)` lie in the unit disc.
fn stability_limit(w: c64) -> f64 {
    let is_stable = |a: f64| {
        let middle = w * (1.0 - 0.5 * a);
        let spread = (middle * middle - w * (w - a)).sqrt();
        (middle + spread).norm().max((middle - spread).norm()) < 1.0
    };
    let halve = |(low, high): (f64, f64), _| {
        let middle = 0.5 * (low + high);
        if is_stable(middle) { (middle, high) } else { (low, middle) }
    };
    (0..BISECTIONS).fold((0.0, 1.0), halve).0
}
