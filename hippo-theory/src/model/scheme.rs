//! An iteration in a basis that evens out the features, with every rounding in its matrices bounded.

use faer::Mat;
use hippo_core::unstable::decompose;

use super::{Ball, Curvature, Iteration, Layout, Rows};
use crate::obstacle::{NotApplicable, Obstacle};

/// The roundings in an entry of a penalty: a multiple of a diagonal plus an outer product.
const ROUNDINGS_IN_A_METRIC: usize = 4;

/// With `x̃ = Y x̂` for primal blocks and `ŷ = Yᵀỹ` for dual ones, each matrix `A` becomes `YᵀAY`.
pub(crate) struct Scheme {
    pub layout: Layout,
    /// `Y`
    pub basis: Ball,
    pub inverse_basis: Ball,
    /// Each agent's neighbours, with the edge to each.
    pub links: Vec<Vec<(usize, usize)>>,
    /// `K_ij`, one for each edge.
    pub penalties: Vec<Ball>,
    pub mu_theta: Ball,
    /// `Δ_i`
    pub damping: Vec<Ball>,
    /// `Q_i`, or the least curvature of a loss that is known only by its constants.
    pub hessians: Vec<Ball>,
    /// The leading coordinates, which span the face of `g`.
    pub free: usize,
    /// The projection on the flat directions.
    pub flat: Option<Ball>,
}

impl Scheme {
    /// In a basis in which an average agent's `H_i` is about `I`.
    pub fn of(iteration: &Iteration) -> Result<Self, NotApplicable> {
        let basis = whitening(&typical_stiffness(iteration), &iteration.free_coordinates());
        basis.and_then(|basis| Self::in_basis(iteration, basis)).ok_or_else(singular)
    }

    /// `None` unless the `basis` is invertible, and its leading columns span the face. For one coordinate it must be a
    /// power of 2, which scales the bounds on a curvature exactly.
    pub fn in_basis(iteration: &Iteration, basis: Mat<f64>) -> Option<Self> {
        let layout = iteration.layout();
        let is_free = iteration.free_coordinates();
        let free = is_free.iter().filter(|&&it| it).count();
        let spans_face = (0..layout.width)
            .filter(|&row| !is_free[row])
            .all(|row| (0..free).all(|column| basis[(row, column)] == 0.0));
        let is_exact = layout.width > 1 || is_power_of_two(basis[(0, 0)]);
        let basis = Ball::exact(basis);
        let inverse_basis = basis.inverse().filter(|_| spans_face && is_exact)?;

        let transposed = basis.transpose();
        let changed = |matrix: Ball| &transposed * &(&matrix * &basis);
        let metric =
            |it: &Rows| changed(Ball::semidefinite_sum(it.0.clone(), ROUNDINGS_IN_A_METRIC));
        let hessian = |loss: &Curvature| match loss {
            Curvature::Known { hessian, terms, .. } => {
                changed(Ball::semidefinite_sum(hessian.0.clone(), *terms))
            }
            Curvature::Between { low, .. } => {
                Ball::exact(Mat::full(1, 1, low * basis.centre[(0, 0)].powi(2)))
            }
        };
        let flat = iteration.face().and_then(|face| face.flat.as_ref());
        let mut links = vec![Vec::new(); layout.agents];
        for (edge, &(i, j)) in iteration.edges.iter().enumerate() {
            links[i].push((j, edge));
            links[j].push((i, edge));
        }
        Some(Self {
            layout,
            links,
            penalties: iteration.penalties.iter().map(metric).collect(),
            mu_theta: metric(&iteration.mu_theta),
            damping: iteration.damping.iter().map(metric).collect(),
            hessians: iteration.losses.iter().map(hessian).collect(),
            free,
            flat: flat.map(|flat| &inverse_basis * &(&Ball::exact(flat.0.clone()) * &basis)),
            basis,
            inverse_basis,
        })
    }

    /// `F_i`
    pub fn fixed_part(&self, agent: usize) -> Ball {
        let edges = self.links[agent].iter().map(|&(_, edge)| &self.penalties[edge]);
        let of_g = self.layout.holders().contains(&agent).then_some(&self.mu_theta);
        edges.chain(of_g).fold(self.damping[agent].clone(), |sum, term| &sum + term)
    }

    /// `Q_i + F_i`
    pub fn stiffness(&self, agent: usize) -> Ball {
        &self.hessians[agent] + &self.fixed_part(agent)
    }
}

pub(super) fn singular() -> NotApplicable {
    Obstacle::Numerics.because(
        "an agent's system is singular to rounding; try ‹standardize = true›, or a ridge term with ‹l2›",
    )
}

fn is_power_of_two(value: f64) -> bool {
    value.is_normal() && value == value.log2().round().exp2()
}

/// Roughly an average agent's `H_i`.
fn typical_stiffness(iteration: &Iteration) -> Mat<f64> {
    let mut total = &iteration.mu_theta.0 * 0.0;
    for (fixed, loss) in iteration.fixed_parts().iter().zip(&iteration.losses) {
        total += fixed;
        if let Curvature::Known { hessian, .. } = loss {
            total += &hessian.0;
        }
    }
    total / iteration.agents() as f64
}

/// A `Y` for which `YᵀAY` is about `I`. It is triangular once the free coordinates are put first.
fn whitening(matrix: &Mat<f64>, is_free: &[bool]) -> Option<Mat<f64>> {
    let size = matrix.nrows();
    let mut order = Vec::from_iter(0..size);
    order.sort_by_key(|&k| !is_free[k]);
    let scale = |k: usize| (-0.5 * matrix[(k, k)].log2()).round().exp2();
    let scales = Mat::from_fn(size, size, |j, k| if j == order[k] { scale(j) } else { 0.0 });
    let mut basis = Mat::identity(size, size);
    if size > 1 {
        let factor = decompose::cholesky((scales.transpose() * matrix * &scales).as_ref())?;
        factor.L().transpose().solve_upper_triangular_in_place(&mut basis);
    }
    Some(scales * basis).filter(|basis| basis.is_all_finite())
}
