//! The questions of one sum, as the floats of a bulletin, and what they cost an agent.

use crate::gap::{Block, Question};
use crate::linalg::{Enclosure, Precision};
use crate::link::Words;
use crate::problem::loss::{Loss, Probe, Weights};

/// A product of enclosures and its addition take this many times the flops of plain ones.
const ENCLOSURE_FLOPS: u64 = 18;

#[derive(Clone)]
pub(super) struct Inquiry {
    /// The solution on trial. Every sum has the evidence there, and each coordinate's `Σ (x_i − θ)²`.
    pub theta: Vec<f64>,
    pub further: Vec<Question>,
}

impl Inquiry {
    pub fn questions(&self) -> Vec<Question> {
        let survey = Question::Probe(Probe { point: self.theta.clone(), step: None });
        [survey].into_iter().chain(self.further.iter().cloned()).collect()
    }

    pub fn write(&self) -> Vec<f64> {
        let mut out = self.theta.clone();
        for question in &self.further {
            match question {
                Question::Columns => out.push(Tag::Columns as u8 as f64),
                Question::Probe(Probe { point, step }) => {
                    out.push(Tag::Probe as u8 as f64);
                    out.extend(point.iter().chain(step.iter().flatten()));
                }
                Question::Gram(Block { columns, weights, precision }) => {
                    let flags = [*weights == Weights::Unit, *precision == Precision::Plain];
                    out.extend([Tag::Gram as u8 as f64, columns.len() as f64]);
                    out.extend(columns.iter().map(|&k| k as f64).chain(flags.map(f64::from)));
                }
            }
        }
        out.push(Words::END);
        out
    }

    /// A further probe has a step, and a Hessian is that at `θ`.
    pub fn read(floats: &[f64], d: usize) -> Self {
        let mut words = Words(floats);
        let theta = words.floats(d).to_vec();
        let mut further = Vec::new();
        while let Some(tag) = words.place() {
            further.push(match Tag::ALL[tag] {
                Tag::Columns => Question::Columns,
                Tag::Probe => {
                    let [point, step] = [(); 2].map(|()| words.floats(d).to_vec());
                    Question::Probe(Probe { point, step: Some(step) })
                }
                Tag::Gram => {
                    let count = words.count();
                    let columns = (0..count).map(|_| words.count()).collect();
                    let weights = match words.count() > 0 {
                        true => Weights::Unit,
                        false => Weights::Curvature { point: theta.clone(), damping: 0.0 },
                    };
                    let precision =
                        if words.count() > 0 { Precision::Plain } else { Precision::Doubled };
                    Question::Gram(Block { columns, weights, precision })
                }
            });
        }
        Self { theta, further }
    }
}

#[derive(Clone, Copy)]
enum Tag {
    Columns,
    Probe,
    Gram,
}

impl Tag {
    const ALL: [Self; 3] = [Self::Columns, Self::Probe, Self::Gram];
}

/// The floats that an answer needs. A Gram matrix has no errors to send.
pub(super) fn floats_of(question: &Question, d: usize) -> usize {
    question.length(d)
        * match question {
            Question::Gram(Block { precision: Precision::Plain, .. }) => 1,
            Question::Gram(Block { precision: Precision::Doubled, .. }) => 2,
            Question::Columns | Question::Probe(_) => Enclosure::FLOATS,
        }
}

/// Roughly the flops of one agent's answer.
pub(super) fn flops_of(question: &Question, loss: &dyn Loss) -> u64 {
    let flops = loss.flops();
    // A gradient takes two products with the rows.
    let product = ENCLOSURE_FLOPS * flops.gradient / 2;
    match question {
        Question::Columns => product,
        Question::Probe(_) => 2 * product,
        Question::Gram(Block { columns, weights, precision }) => {
            let share = (columns.len() as f64 / loss.dimension() as f64).powi(2);
            let of_weights = if *weights == Weights::Unit { 0 } else { product };
            of_weights + precision.flops() * (share * flops.hessian as f64) as u64
        }
    }
}
