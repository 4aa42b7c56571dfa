//! HIPPO in plain loops, with room for one deliberate mistake, to show that checks can fail.

use hippo_core::activation::Awake;
use hippo_core::faer::linalg::solvers::Solve;
use hippo_core::faer::{Col, Mat};
use hippo_core::hippo::{Config, Duals, Protocol, State, StepKind};
use hippo_core::unstable::decompose;
use hippo_core::{End, Field, Instance};
use hippo_theory::claims::{Case, Iteration};

/// A mistake in the iteration.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fault {
    /// The dual update subtracts where it should add.
    FlippedSign,
    /// The dual update has `μ_z` for `μ_z/2`.
    DoubledDualStep,
    /// `λ` is updated with the old `θ`.
    StaleTheta,
    /// Newton steps leave the Hessian out.
    DroppedHessian,
    /// Sleeping agents update their duals too.
    Sleepwalking,
}

/// `case` on the plain iteration, which is correct if there is no `fault`.
pub fn plant(case: Case, fault: Option<Fault>) -> Case {
    case.with_engine(move |instance, config, mut state| {
        if config.protocol == Protocol::Printed {
            state.duals = Duals::Sums(state.duals.phi(instance.graph())?);
        }
        Ok(Box::new(Plain {
            instance: instance.clone(),
            config: config.clone(),
            state,
            round: 0,
            fault,
        }))
    })
}

struct Plain {
    instance: Instance,
    config: Config,
    state: State,
    round: u64,
    fault: Option<Fault>,
}

impl Plain {
    fn penalties(&self) -> (f64, f64) {
        self.config.mu_z().zip(self.config.mu_theta.as_scalar()).expect("scalar penalties")
    }

    /// `w_ij`
    fn edge_pull(&self, y: &Field, end: End, k: usize) -> f64 {
        let x = &self.state.x;
        let End { index, agent: i, neighbour: j, opposite, .. } = end;
        0.5 * (y[index][k] - y[opposite][k] + self.penalties().0 * (x[i][k] - x[j][k]))
    }

    /// `(μ_z/2) Σ_j (x_i − x_j)`
    fn disagreement(&self, x: &Field, i: usize, k: usize) -> f64 {
        self.instance
            .graph()
            .neighbours(i)
            .map(|j| 0.5 * self.penalties().0 * (x[i][k] - x[j][k]))
            .sum()
    }

    fn next_x(&self, i: usize) -> Vec<f64> {
        let State { x, duals, theta, lambda } = &self.state;
        let (mu_z, mu_theta) = self.penalties();
        let graph = self.instance.graph();
        let loss = self.instance.problem().losses().nth(i).expect("an agent");
        let d = theta.len();
        let leads = f64::from(i == self.config.leader);
        let pull = |k| match duals {
            Duals::Sums(phi) => phi[i][k] + self.disagreement(x, i, k),
            Duals::Ends(y) => graph.ends_at(i).map(|end| self.edge_pull(y, end, k)).sum(),
            other => panic!("unknown duals: {other:?}"),
        };
        let mut slope: Vec<_> = (0..d)
            .map(|k| pull(k) + leads * (lambda[k] + mu_theta * (x[i][k] - theta[k])))
            .collect();
        loss.add_gradient(&x[i], &mut slope);
        let mut h = self.config.damping[i].to_matrix(d).expect("a checked Δ")
            + Mat::<f64>::identity(d, d) * (mu_z * graph.degree(i) as f64 + leads * mu_theta);
        if self.config.newton.kind(i, self.round) == StepKind::Newton
            && self.fault != Some(Fault::DroppedHessian)
        {
            loss.add_hessian(&x[i], &mut h);
        }
        let step = decompose::lu(h.as_ref()).solve(Col::from_iter(slope));
        (0..d).map(|k| x[i][k] - step[k]).collect()
    }
}

impl Iteration for Plain {
    fn advance(&mut self, awake: &Awake) -> hippo_core::Result<()> {
        let graph = self.instance.graph();
        let old = &self.state;
        let (mu_z, mu_theta) = self.penalties();
        let mut next = self.state.clone();
        let d = old.theta.len();
        awake.iter().for_each(|i| next.x[i].copy_from_slice(&self.next_x(i)));
        let gain = match self.fault {
            Some(Fault::FlippedSign) => -1.0,
            Some(Fault::DoubledDualStep) => 2.0,
            _ => 1.0,
        };
        let updating = (0..graph.agents())
            .filter(|&i| awake.contains(i) || self.fault == Some(Fault::Sleepwalking));
        for (i, k) in updating.flat_map(|i| (0..d).map(move |k| (i, k))) {
            match (&mut next.duals, &old.duals) {
                (Duals::Ends(next_y), Duals::Ends(y)) => {
                    for end in graph.ends_at(i) {
                        next_y[end.index][k] += gain
                            * (self.edge_pull(y, end, k) + mu_z * (next.x[i][k] - old.x[i][k])
                                - y[end.index][k]);
                    }
                }
                (Duals::Sums(phi), _) => phi[i][k] += gain * self.disagreement(&next.x, i, k),
                other => panic!("unknown duals: {other:?}"),
            }
        }
        if awake.contains(self.config.leader) {
            let x = &next.x[self.config.leader];
            next.theta = (0..d).map(|k| x[k] + old.lambda[k] / mu_theta).collect();
            self.instance.problem().regulariser().prox(&mut next.theta, &vec![mu_theta; d]);
            let theta =
                if self.fault == Some(Fault::StaleTheta) { &old.theta } else { &next.theta };
            (0..d).for_each(|k| next.lambda[k] += mu_theta * (x[k] - theta[k]));
        }
        self.state = next;
        self.round += 1;
        Ok(())
    }

    fn snapshot(&self) -> State {
        self.state.clone()
    }
}
