//! An interior-point solver in double-double arithmetic. It shares no code and no method with the product.
//!
//! Huber's loss is the least of `½(r − t)² + δ|t|`, so each of its rows has a variable `t`. Those come first.

use std::ops::Range;

use hippo_core::loss::RowLoss;
use qd::Quad;

use super::case::{Case, GROUP, Term, dot, quad, softplus, square, sum};

/// It ends when the barrier's weight is this part of the objective, or the next constant of that at the start.
const LAST_WEIGHT: f64 = 1e-18;
const LEAST_WEIGHT: f64 = 1e-40;
const WEIGHT_CUT: f64 = 0.1;
const STEPS_PER_WEIGHT: usize = 200;
/// A point is central if a Newton step promises this part of the weight.
const CENTRAL: f64 = 1e-3;
/// This part of the columns' squares makes a singular Hessian definite.
const DAMPING: f64 = 1e-28;
const HALVINGS: usize = 150;

/// A feasible point that is optimal to about 1e-16 of the objective.
pub(super) fn solve(case: &Case) -> Vec<Quad> {
    let extra = if matches!(case.loss, RowLoss::Huber(_)) { case.rows.len() } else { 0 };
    let mut v = vec![Quad::ZERO; extra];
    v.extend(interior_point(case));
    let at_start = case.objective(&v[extra..]).0;
    let mut weight = at_start;
    while weight > (LAST_WEIGHT * case.objective(&v[extra..]).0).max(LEAST_WEIGHT * at_start) {
        let barrier = Barrier { case, extra, weight: quad(weight) };
        for _ in 0..STEPS_PER_WEIGHT {
            let Some(next) = barrier.step(&v) else { break };
            v = next;
        }
        weight *= WEIGHT_CUT;
    }
    v.split_off(extra)
}

fn interior_point(case: &Case) -> Vec<Quad> {
    let on_plane = |normal: &[f64], offset: f64, k: usize| {
        quad(offset) * quad(normal[k]) / sum(normal.iter().map(|&a| quad(a) * quad(a)))
    };
    let entry = |k: usize| match &case.term {
        _ if k >= case.penalised => Quad::ZERO,
        Term::Separable { lower, upper, .. } if upper.is_finite() => quad(0.5 * (lower + upper)),
        Term::Separable { lower, .. } if lower.is_finite() => quad(lower + unit(case, k)),
        Term::Separable { .. } | Term::Groups(_) | Term::Ball(_) => Quad::ZERO,
        Term::Simplex(total) => quad(*total) / quad(case.penalised as f64),
        Term::Hyperplane(normal, offset) => on_plane(normal, *offset, k),
        Term::Halfspace(normal, offset) => on_plane(normal, offset - offset.abs(), k),
    };
    (0..case.dimension()).map(entry).collect()
}

/// A natural size for coordinate `k`.
fn unit(case: &Case, k: usize) -> f64 {
    let square: f64 = case.rows.iter().map(|row| row[k] * row[k]).sum();
    Some(case.targets[0].abs() / square.sqrt()).filter(|it| it.is_normal()).unwrap_or(1.0)
}

struct Barrier<'a> {
    case: &'a Case,
    /// The variables before `x`.
    extra: usize,
    weight: Quad,
}

/// A function's value, and unless they are empty, its derivatives.
struct Taylor {
    value: Quad,
    gradient: Vec<Quad>,
    hessian: Vec<Vec<Quad>>,
}

impl Taylor {
    /// Adds a function of a linear form, given its value, slope and curvature.
    fn add(
        &mut self,
        [value, slope, curvature]: [Quad; 3],
        form: impl Iterator<Item = (usize, Quad)> + Clone,
    ) {
        self.value += value;
        for (j, a) in form.clone().filter(|_| !self.gradient.is_empty()).collect::<Vec<_>>() {
            self.gradient[j] += slope * a;
            form.clone()
                .filter(|&(k, _)| k <= j)
                .for_each(|(k, b)| self.hessian[j][k] += curvature * a * b);
        }
    }

    fn add_on(&mut self, parts: [Quad; 3], k: usize) {
        self.add(parts, [(k, Quad::ONE)].into_iter());
    }
}

impl Barrier<'_> {
    /// `None` if `v` is central, or no step descends.
    fn step(&self, v: &[Quad]) -> Option<Vec<Quad>> {
        let zeros = vec![Quad::ZERO; v.len()];
        let Taylor { value, gradient, mut hessian } = self.expand(v, zeros.clone())?;
        for (k, column) in (self.extra..).zip(self.case.column_squares()) {
            let damping = DAMPING * (column + hessian[k][k].0) + f64::MIN_POSITIVE.sqrt();
            hessian[k][k] += quad(damping);
        }
        eliminate(&mut hessian);
        let mut back = substitute(&hessian, gradient.clone());
        let equation = match &self.case.term {
            Term::Simplex(_) => vec![1.0; self.case.penalised],
            Term::Hyperplane(normal, _) => normal.clone(),
            _ => Vec::new(),
        };
        if !equation.is_empty() {
            let mut normal = zeros;
            equation.iter().zip(&mut normal[self.extra..]).for_each(|(&a, entry)| *entry = quad(a));
            let response = substitute(&hessian, normal);
            // The second time removes what cancellation has left of the first.
            for _ in 0..2 {
                let multiplier =
                    dot(&equation, &back[self.extra..]) / dot(&equation, &response[self.extra..]);
                back.iter_mut().zip(&response).for_each(|(back, &it)| *back -= multiplier * it);
            }
        }
        let promised = sum(gradient.iter().zip(&back).map(|(&slope, &back)| slope * back));
        (promised.0 > CENTRAL * self.weight.0).then_some(())?;
        (0..HALVINGS).find_map(|halvings| {
            let length = quad(0.5f64.powi(halvings as i32));
            let next = Vec::from_iter(v.iter().zip(&back).map(|(&v, &back)| v - length * back));
            let fall = value - self.expand(&next, Vec::new())?.value;
            (fall.0 > 0.25 * (length * promised).0).then_some(next)
        })
    }

    /// `None` outside the domain. It has derivatives unless `zeros` is empty.
    fn expand(&self, v: &[Quad], zeros: Vec<Quad>) -> Option<Taylor> {
        let (case, first) = (self.case, self.extra);
        let hessian = vec![zeros.clone(); zeros.len()];
        let mut taylor = Taylor { value: Quad::ZERO, gradient: zeros, hessian };
        self.add_rows(v, &mut taylor);
        let head = first..first + case.penalised;
        let ridge = quad(case.ridge);
        for k in head.clone() {
            taylor.add_on([quad(0.5) * ridge * v[k] * v[k], ridge * v[k], ridge], k);
        }
        let mut keep_within = |lower: f64, upper: f64| {
            for k in head.clone() {
                for (sign, bound) in
                    [(1.0, lower), (-1.0, upper)].into_iter().filter(|it| it.1.is_finite())
                {
                    let parts =
                        self.levelled(quad(sign) * (v[k] - quad(bound)), unit(case, k - first))?;
                    taylor.add(parts, [(k, quad(sign))].into_iter());
                }
            }
            Some(())
        };
        match &case.term {
            &Term::Separable { gamma, lower, upper } => {
                keep_within(lower, upper)?;
                head.filter(|_| gamma > 0.0)
                    .for_each(|k| self.add_length(gamma, v, k..k + 1, &mut taylor));
            }
            &Term::Groups(gamma) => {
                for start in head.clone().step_by(GROUP) {
                    self.add_length(gamma, v, start..head.end.min(start + GROUP), &mut taylor);
                }
            }
            &Term::Ball(radius) => {
                let parts =
                    self.logarithm(quad(radius) * quad(radius) - square(&v[head.clone()]))?;
                taylor.add(parts, head.clone().map(|k| (k, quad(-2.0) * v[k])));
                head.for_each(|k| {
                    taylor.add_on([Quad::ZERO, Quad::ZERO, quad(-2.0) * parts[1]], k)
                });
            }
            Term::Simplex(_) => keep_within(0.0, f64::INFINITY)?,
            Term::Hyperplane(..) => {}
            Term::Halfspace(normal, offset) => {
                let parts =
                    self.levelled(quad(*offset) - dot(normal, &v[first..]), offset.abs())?;
                taylor.add(parts, head.zip(normal).map(|(k, &a)| (k, quad(-a))));
            }
        }
        taylor.value.is_finite().then_some(taylor)
    }

    fn add_rows(&self, v: &[Quad], taylor: &mut Taylor) {
        let parabola = |r: Quad| [quad(0.5) * r * r, r, Quad::ONE];
        for (r, (row, &target)) in self.case.rows.iter().zip(&self.case.targets).enumerate() {
            let (z, b) = (dot(row, &v[self.extra..]), quad(target));
            let form = (self.extra..).zip(row.iter().map(|&a| quad(a)));
            match self.case.loss {
                RowLoss::Logistic => {
                    let (loss, mirrored) = (softplus(-b * z), softplus(b * z));
                    taylor.add([loss, -b * (-mirrored).exp(), (-loss - mirrored).exp()], form);
                }
                RowLoss::Huber(delta) => {
                    taylor.add(parabola(z - b - v[r]), form.chain([(r, -Quad::ONE)]));
                    self.add_length(delta, v, r..r + 1, taylor);
                }
                _ => taylor.add(parabola(z - b), form),
            }
        }
    }

    /// The barrier of a constraint with this `slack`.
    fn logarithm(&self, slack: Quad) -> Option<[Quad; 3]> {
        let weight = self.weight;
        (slack.0 > 0.0).then(|| [-weight * slack.ln(), -weight / slack, weight / (slack * slack)])
    }

    /// The same, but level beyond a slack of about `width`. Where the loss is flat, a plain one would push on for ever.
    fn levelled(&self, slack: Quad, width: f64) -> Option<[Quad; 3]> {
        let (near, far) = (self.logarithm(slack)?, self.logarithm(slack + quad(width))?);
        Some([0, 1, 2].map(|order| near[order] - far[order]))
    }

    /// `γ‖v_G‖`, as the least over `s` of `γs` and the barrier of the cone `‖v_G‖ ≤ s`.
    fn add_length(&self, gamma: f64, v: &[Quad], group: Range<usize>, taylor: &mut Taylor) {
        let (gamma, zero) = (quad(gamma), Quad::ZERO);
        let width = self.weight / gamma;
        let root = (width * width + square(&v[group.clone()])).sqrt();
        let s = width + root;
        taylor.value += gamma * s - self.weight * s.ln();
        if group.len() == 1 {
            return taylor
                .add_on([zero, gamma * v[group.start] / s, self.weight / (s * root)], group.start);
        }
        group.clone().for_each(|k| taylor.add_on([zero, gamma * v[k] / s, gamma / s], k));
        taylor.add([zero, zero, -gamma / (s * s * root)], group.map(|k| (k, v[k])));
    }
}

/// Overwrites a lower triangle with `D` and `L` of its `LDLᵀ`. It skips zeros, of which the rows' variables have many.
fn eliminate(matrix: &mut [Vec<Quad>]) {
    for k in 0..matrix.len() {
        let below = (k + 1..matrix.len()).map(|j| (j, matrix[j][k]));
        let below = Vec::from_iter(below.filter(|it| it.1.0 != 0.0));
        for &(j, entry) in &below {
            let factor = entry / matrix[k][k];
            below
                .iter()
                .take_while(|it| it.0 <= j)
                .for_each(|&(i, other)| matrix[j][i] -= factor * other);
            matrix[j][k] = factor;
        }
    }
}

fn substitute(factors: &[Vec<Quad>], mut v: Vec<Quad>) -> Vec<Quad> {
    let before = |j: usize| (0..j).filter(move |&k| factors[j][k].0 != 0.0);
    for j in 0..v.len() {
        v[j] = v[j] - sum(before(j).map(|k| factors[j][k] * v[k]));
    }
    (0..v.len()).for_each(|j| v[j] /= factors[j][j]);
    for j in (0..v.len()).rev() {
        before(j).for_each(|k| v[k] = v[k] - factors[j][k] * v[j]);
    }
    v
}
