//! The stop on a proved gap. Its sums travel in a wave of their own, beside any method.

mod inquiry;
mod judge;

pub use judge::Proved;

use super::Method;
use crate::gap::{Formulas, Question, Unbounded};
use crate::instance::{Awake, Instance};
use crate::linalg::Enclosure;
use crate::link::{Version, Words};
use crate::problem::Problem;
use crate::problem::loss::Probe;
use crate::support::{Costs, Error, Requirement, Result};
use crate::wave::{Bulletin, Host, Parcel, Relay, Report, Tree};
use inquiry::Inquiry;
use judge::{Answers, Judge};

/// The root puts no solution on trial until it has woken this often after the set-up.
const FIRST_STEPS: u64 = 4;

/// The agents of one process, as they bound the gap of a method's solution.
///
/// The sums climb to the method's leader, whose `θ` is on trial. Without one, it is the `x_i` of a central agent.
pub struct GapWatch {
    relay: Relay,
    agents: Agents,
    costs: Costs,
}

crate::support::opaque_debug!(GapWatch);

struct Agents {
    problem: Problem,
    formulas: Formulas,
    tolerance: f64,
    /// What the latest bulletin asks. All have answered one before there is another, so they can share it.
    inquiry: Inquiry,
    questions: Vec<Question>,
    version: Version,
    /// The root's own, once it has the first sum; and whether it has taken in the latest.
    judge: Option<Judge>,
    has_reviewed: bool,
    /// Its waking at which the method was through its set-up.
    started_at: Option<u64>,
}

/// The agents in one round of a method.
struct AtWork<'a> {
    agents: &'a mut Agents,
    method: &'a dyn Method,
}

impl GapWatch {
    /// It is an error unless the losses and `g` are built in.
    pub fn new(instance: &Instance, method: &dyn Method, tolerance: f64) -> Result<Self> {
        Requirement::TwoWayLinks.check(instance, "a stop on the gap")?;
        let problem = instance.problem();
        let formulas = Formulas::of(problem).map_err(|cause| Error::Conflict {
            first: "a stop on the gap",
            second: match cause {
                Unbounded::TooWide => {
                    "over 1,024 coefficients that no ridge, ℓ1 term or bounded set keeps finite"
                }
                _ => "a loss or a prox of your own",
            },
            mend: "stop on the loss or the residual",
        })?;
        let (graph, d) = (instance.graph(), instance.dimension());
        let tree = method.leader().map_or_else(|| Tree::of(graph), |it| Tree::from_root(graph, it));
        let origin = problem.feasible(vec![0.0; d], &vec![1.0; d]);
        let at_zero = Question::Probe(Probe { point: vec![0.0; d], step: None });
        let inquiry = Inquiry { theta: origin, further: vec![Question::Columns, at_zero] };
        let agents = Agents {
            problem: problem.clone(),
            formulas,
            tolerance,
            questions: inquiry.questions(),
            inquiry,
            version: Version::NONE,
            judge: None,
            has_reviewed: false,
            started_at: None,
        };
        Ok(Self { relay: Relay::along(instance, tree), agents, costs: Costs::default() })
    }

    /// The part of the `awake` agents, after their steps in a round of the `method`.
    pub fn round(&mut self, awake: &Awake, method: &dyn Method) -> Result<()> {
        self.relay.round(awake, &mut AtWork { agents: &mut self.agents, method }, &mut self.costs)
    }

    /// Only the process of the root knows it.
    pub fn proved(&self) -> Option<&Proved> {
        self.agents.judge.as_ref()?.proved.as_ref()
    }

    /// Withdraws any verdict, so that the sums go on.
    pub fn reopen(&mut self) {
        self.agents.judge.iter_mut().for_each(|judge| judge.proved = None);
    }

    /// What its sums have cost.
    pub fn costs(&self) -> Costs {
        self.costs
    }

    pub(super) fn efforts(&self) -> &[(u32, u64)] {
        self.relay.wave.efforts()
    }

    /// Puts the notices that these edge `ends` have for another process before the rest of an `enclosure`. An empty
    /// one needs no message, so it stays empty if there are none.
    pub fn prepend_notices(&mut self, ends: &[usize], enclosure: &mut Vec<f64>) {
        let mut notices = Vec::new();
        self.relay.wave.write_notices(ends, &mut notices);
        if !enclosure.is_empty() || notices != [Words::END] {
            enclosure.splice(..0, notices);
        }
    }

    /// Takes in those that another process has written, and returns the rest of its `enclosure`.
    pub fn read_notices<'a>(&mut self, ends: &[usize], enclosure: &'a [f64]) -> &'a [f64] {
        let mut words = Words(if enclosure.is_empty() { &[Words::END] } else { enclosure });
        self.relay.wave.read_notices(ends, &mut words);
        words.0
    }
}

impl Host for AtWork<'_> {
    fn due(&self, _: usize, _: u32) -> Option<u64> {
        Some(0)
    }

    fn contribute(&mut self, place: usize, _: u32, costs: &mut Costs) -> Parcel {
        let Agents { problem, inquiry, questions, .. } = &*self.agents;
        let (loss, d) = (problem.loss(place), problem.dimension());
        let apart = self.method.iterates()[place].iter().zip(&inquiry.theta);
        let mut sums = Vec::from_iter(apart.map(|(x, theta)| Enclosure::from((x - theta).powi(2))));
        let mut length = d;
        for question in questions {
            sums.extend(question.answer(loss.as_shard().into_iter(), d));
            length += inquiry::floats_of(question, d);
            let flops = inquiry::flops_of(question, loss);
            costs.compute(flops, flops);
            costs.read(loss.rows());
            costs.gradients += u64::from(matches!(question, Question::Probe(_)));
            costs.hessians += u64::from(matches!(question, Question::Gram(_)));
        }
        Parcel { floats: Enclosure::to_floats(&sums), length }
    }

    fn add(&self, total: &mut [f64], part: &[f64]) {
        let sums = Enclosure::from_floats(total).zip(Enclosure::from_floats(part));
        let sums = Vec::from_iter(sums.map(|(total, part)| total + part));
        total.copy_from_slice(&Enclosure::to_floats(&sums));
    }

    fn holds_back(
        &mut self,
        place: usize,
        total: &Report,
        wakings: u64,
        costs: &mut Costs,
    ) -> bool {
        let Agents {
            problem, formulas, tolerance, inquiry, judge, has_reviewed, started_at, ..
        } = self.agents;
        if !std::mem::replace(has_reviewed, true) {
            let (theta, answers) = (&inquiry.theta, Answers::read(inquiry, &total.sums.floats));
            match judge {
                None => {
                    *judge = Some(Judge::new(problem, formulas.clone(), *tolerance, theta, answers))
                }
                Some(judge) => judge.review(theta, answers, costs),
            }
        }
        let method = self.method;
        let theta = |judge: &Judge| {
            let own = || method.iterates()[place].to_vec();
            problem
                .feasible(method.leader().map_or_else(own, |_| method.solution()), judge.scales())
        };
        // Until they have stepped, agents agree on their start whether or not they can keep to it.
        let age = method.setup_rounds().map(|_| wakings - *started_at.get_or_insert(wakings));
        let is_under_way = age.is_some_and(|age| age >= FIRST_STEPS);
        !(is_under_way && judge.as_mut().is_some_and(|judge| judge.is_ready(wakings, theta)))
    }

    fn conclude(&mut self, _: usize, _: Version, _: &Report, _: &mut Costs) -> Parcel {
        self.agents.has_reviewed = false;
        self.agents.judge.as_mut().expect("it has had a total").inquire().write().into()
    }

    fn read(&mut self, _: usize, bulletin: &Bulletin, _: &mut Costs) -> f64 {
        let Agents { problem, inquiry, questions, version, .. } = self.agents;
        if std::mem::replace(version, bulletin.version) != bulletin.version {
            *inquiry = Inquiry::read(&bulletin.contents.floats, problem.dimension());
            *questions = inquiry.questions();
        }
        0.0
    }
}
