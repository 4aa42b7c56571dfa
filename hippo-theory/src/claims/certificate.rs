//! Theorem 11: the certified rate, against the engine's own steps.
//!
//! Only the Lyapunov matrix and its coordinates come from the certificate. So this also checks the
//! matrices from which it was found.

use faer::{Mat, MatRef};
use hippo_core::Field;
use hippo_core::activation::Awake;
use hippo_core::hippo::{Duals, Protocol, State};

use super::rounding::Rounding;
use super::trajectory::{Step, is_moderate};
use super::verdict::{Place, Tally};
use super::{Case, Verdict};
use crate::model::{Block, Layout, Model, Saddle, Scheme};
use crate::obstacle::{NotApplicable, Obstacle, require};
use crate::rate::{Argument, Certificate, Coverage, Forecast, Witness};
use crate::vector::total_squared_distance;

/// The engine's rounding moves its matrices by less than the checker's room, and this part of the promised fall
/// allows for that.
const ROUNDING_IN_A_FALL: f64 = 1e-3;
/// Rounding near the optimum is taken to be at most this many times what one step from the optimum shows.
const NOISE_OVER_SAMPLE: f64 = 100.0;

/// The run's own certificate holds at each of its steps, and is no faster than its exact rate.
pub fn check(case: &Case) -> Verdict {
    let forecast = Forecast::new(&case.instance, &case.reference).with_start(case.start.clone());
    forecast
        .with_memory_limit(case.memory)
        .global_certificate(&case.run_config())
        .map_or_else(Verdict::from, |certificate| check_certificate(case, &certificate))
}

/// The same for the `decay` and the `constant` of any certificate of this case.
pub fn check_certificate(case: &Case, certificate: &Certificate) -> Verdict {
    Verdict::of(|tally| {
        let form = Form::of(case, certificate)?;
        let start = form.first_offset(&case.start)?;
        tally.note("decay", certificate.decay);
        let bound = form.witness.distance_ratio * form.square(&start);
        // The constant is meant to be sharp, so it is no close call unless it fails.
        // After a set-up among sleepers, it is for another state than the start.
        let constant = certificate.constant * certificate.rate.powf(certificate.from_round as f64);
        if bound > constant && (certificate.from_round == 0 || case.instance.is_synchronous()) {
            tally.at_most(bound, constant, Place::at(0, "the constant"));
        }
        let noise = NOISE_OVER_SAMPLE * form.noise()?;
        let mut engine = case.launch(Protocol::Paired)?;
        for (round, awake) in (0..case.steps).zip(case.wakings(0)) {
            let Some(state) = Some(engine.snapshot()?).filter(is_moderate) else { break };
            if !form.check_step(tally, &case.full_step(Protocol::Paired, round, &state)?, noise)? {
                break;
            }
            engine.advance(&awake)?;
        }
        if !tally.is_violated()
            && let Some(exact) = case.quick_exact(&case.config)
        {
            let place =
                Place { round: None, agent: None, quantity: "the decay, against the exact one" };
            tally.at_most(certificate.decay, exact.decay * (1.0 + Case::EXACT_ERROR), place);
        }
        Ok(())
    })
}

/// `vᵀPv` on the states of a case.
struct Form<'a> {
    case: &'a Case,
    certificate: &'a Certificate,
    scheme: &'a Scheme,
    model: &'a Model,
    witness: &'a Witness,
    saddle: Saddle<'a>,
}

impl<'a> Form<'a> {
    fn of(case: &'a Case, certificate: &'a Certificate) -> Result<Self, NotApplicable> {
        let Case { instance, reference, .. } = case;
        let (_, proof) = certificate
            .of_hippo()
            .ok_or_else(|| Obstacle::Input.because("the certificate belongs to another method"))?;
        let scheme = &proof.scheme;
        let layout = scheme.layout;
        let (Argument::Lyapunov(model, witness), Coverage::Instance | Coverage::Class) =
            (&proof.argument, certificate.covers)
        else {
            return Err(Obstacle::Size.because(
                "steps are checked only against a Lyapunov matrix that holds from the start",
            ));
        };
        let own =
            Layout::new(instance.graph(), layout.leader, instance.is_synchronous(), layout.width);
        require(
            layout == Layout { has_memory: layout.has_memory, ..own }
                && [1, instance.dimension()].contains(&layout.width),
            Obstacle::Input,
            "the certificate belongs to another instance",
        )?;
        let saddle = Saddle::new(instance, reference.solution().to_vec(), reference.subgradient());
        Ok(Self { case, certificate, scheme, model, witness, saddle })
    }

    /// How far, in `√(vᵀPv)`, a step moves the computed saddle point, with the rounding in that point itself.
    fn noise(&self) -> Result<f64, NotApplicable> {
        let case = self.case;
        let optimum = case.reference.solution();
        let saddle = State {
            x: Field::from_fn(case.instance.agents(), optimum.len(), |_, k| optimum[k]),
            duals: Duals::Ends(case.optimal_y()),
            theta: optimum.to_vec(),
            lambda: case.reference.subgradient().to_vec(),
        };
        let length = |state: &State| self.offset(state).map(|v| self.square(&v).sqrt());
        let moved = length(&case.full_step(Protocol::Paired, 0, &saddle)?.after)?;
        Ok(moved + Rounding::UNIT * length(&State::zero(&case.instance))?)
    }

    /// `v`, before the leader has stepped.
    fn first_offset(&self, state: &State) -> Result<Mat<f64>, NotApplicable> {
        Ok(self.scheme.state(&self.saddle.offsets(self.scheme.layout, state, None)?).centre)
    }

    /// `v`, with the memory that the leader has once it has stepped.
    fn offset(&self, state: &State) -> Result<Mat<f64>, NotApplicable> {
        let mut v = self.first_offset(state)?;
        let layout = self.scheme.layout;
        if layout.has_memory {
            let lambda = v.get(layout.span(Block::Lambda), ..).to_owned();
            v.get_mut(layout.span(Block::Memory), ..).copy_from(lambda);
        }
        Ok(v)
    }

    fn square(&self, v: &Mat<f64>) -> f64 {
        inner(v.as_ref(), (&self.witness.lyapunov * v).as_ref())
    }

    /// Whether the step stood clear of the `noise`, and so was checked.
    fn check_step(
        &self,
        tally: &mut Tally,
        step: &Step,
        noise: f64,
    ) -> Result<bool, NotApplicable> {
        let v = self.offset(&step.before)?;
        let value = self.square(&v);
        let memory = self.witness.multipliers.memory;
        let promised = self.certificate.decay * value;
        let tolerance = 4.0 * (1.0 + memory) * value.sqrt() * noise + ROUNDING_IN_A_FALL * promised;
        if promised <= tolerance {
            return Ok(false);
        }
        tally.at_most(
            total_squared_distance(&step.before.x, self.case.reference.solution()),
            self.witness.distance_ratio * (value + tolerance),
            Place::at(step.round, "the squared distance"),
        );
        let fall =
            -self.expected_change(step, &v)? - 2.0 * memory * self.memory_sector(step, &v)?;
        let place = Place::at(step.round, "the expected decrease of the bound");
        tally.falls_by(promised, fall, tolerance, place);
        Ok(true)
    }

    /// `2Σ p_i vᵀPδ_i + Σ p_ij δ_iᵀPδ_j`, where `δ_i` is what part `i` changes when it alone wakes.
    fn expected_change(&self, step: &Step, v: &Mat<f64>) -> Result<f64, NotApplicable> {
        let together = &self.model.together;
        let agents = self.case.instance.agents();
        let width = v.ncols();
        let parts = together.nrows();
        let mut changes = Mat::zeros(v.nrows(), parts * width);
        for part in 0..parts {
            let awake = if parts == 1 { Awake::all(agents) } else { Awake::only(agents, [part]) };
            let change = self.offset(&self.case.masked(step, &awake)?)? - v;
            changes.subcols_mut(part * width, width).copy_from(change);
        }
        let pushed = &self.witness.lyapunov * &changes;
        let product = |left, part: usize| inner(left, pushed.subcols(part * width, width));
        let of_part = |j: usize| {
            let with_others = (0..parts)
                .map(|i| together[(i, j)] * product(changes.subcols(i * width, width), j));
            2.0 * together[(j, j)] * product(v.as_ref(), j) + with_others.sum::<f64>()
        };
        Ok((0..parts).map(of_part).sum())
    }

    /// `θ̃⁺ᵀ(λ̃⁺ − λ̃)`
    fn memory_sector(&self, step: &Step, v: &Mat<f64>) -> Result<f64, NotApplicable> {
        let next = self.offset(&step.after)?;
        let span = |block| self.scheme.layout.span(block);
        let rise = next.get(span(Block::Lambda), ..) - v.get(span(Block::Lambda), ..);
        Ok(inner(next.get(span(Block::Theta(self.scheme.layout.leader)), ..), rise.as_ref()))
    }
}

/// The sum of the products of all entries.
fn inner(left: MatRef<'_, f64>, right: MatRef<'_, f64>) -> f64 {
    (0..left.ncols()).map(|k| left.col(k).transpose() * right.col(k)).sum()
}
