//! Each operation against rational arithmetic, on the corners of its arguments.

use num_rational::BigRational;

use super::*;

type Exact = Vec<Vec<BigRational>>;

const ORDER: usize = 3;
/// With no radius only rounding is left. Larger ones show the terms of second order.
const RADII: [f64; 3] = [0.0, 1e-9, 0.5];

fn rational(value: f64) -> BigRational {
    BigRational::from_float(value).unwrap()
}

fn exact(entry: impl Fn(usize, usize) -> BigRational) -> Exact {
    (0..ORDER).map(|row| (0..ORDER).map(|column| entry(row, column)).collect()).collect()
}

/// Entries of mixed signs and sizes, whose sums and products round.
fn sample(seed: usize, relative_radius: f64) -> Ball {
    let centre = Mat::from_fn(ORDER, ORDER, |row, column| {
        let place = (seed * 11 + row * ORDER + column) as f64;
        (1.7 * place).sin() * (3.0 * place.cos()).exp()
    });
    Ball { radius: absolute(&centre) * relative_radius, centre }
}

/// The member that is farthest from 0 in every entry, or nearest to it.
fn corner(ball: &Ball, side: f64) -> Exact {
    exact(|row, column| {
        let centre = ball.centre[(row, column)];
        rational(centre) + rational(side * ball.radius[(row, column)].copysign(centre))
    })
}

fn product(left: &Exact, right: &Exact) -> Exact {
    exact(|row, column| (0..ORDER).map(|k| &left[row][k] * &right[k][column]).sum())
}

/// Asserts that the ball holds the `truth`, and that its radius is nowhere above `widest`.
#[track_caller]
fn assert_encloses(ball: &Ball, truth: &Exact, widest: f64) {
    for (row, column) in (0..ORDER).flat_map(|row| (0..ORDER).map(move |column| (row, column))) {
        let centre = rational(ball.centre[(row, column)]);
        let radius = rational(ball.radius[(row, column)]);
        assert!((&centre - &radius..=centre + radius).contains(&truth[row][column]));
    }
    assert!(ball.radius.norm_max() <= widest, "{:e} > {widest:e}", ball.radius.norm_max());
}

#[test]
fn sums_products_and_multiples_enclose_the_true_ones() {
    let all = [0, 1, 2];
    for seed in 0..30 {
        let first = RADII[seed % 3];
        let second = RADII[seed / 3 % 3];
        let (a, b) = (sample(seed, first), sample(seed + 50, second));
        let (x, y) = (corner(&a, 1.0), corner(&b, 1.0));
        let widest = 2000.0 * (first + second + 1e-15);
        assert_encloses(&(&a + &b), &exact(|j, k| &x[j][k] + &y[j][k]), widest);
        assert_encloses(&(&a - &b), &exact(|j, k| &x[j][k] - &y[j][k]), widest);
        assert_encloses(&(&a * &b), &product(&x, &y), widest);
        assert_encloses(
            &(&a * &b).transpose(),
            &exact(|j, k| product(&x, &y)[k][j].clone()),
            widest,
        );

        // The factor is off by four roundings.
        let factor = rational(-7.0) / rational(3.0) * rational(1.0 + 2.0 * f64::EPSILON);
        assert_encloses(&a.times(-7.0 / 3.0), &exact(|j, k| &x[j][k] * &factor), widest);
        let mut sum = a.clone();
        sum.add_at(&all, &all, -7.0 / 3.0, &b);
        assert_encloses(&sum, &exact(|j, k| &x[j][k] + &y[j][k] * &factor), widest);
    }
}

#[test]
fn underflow_loses_nothing() {
    let tiny = Ball::exact(sample(1, 0.0).centre * 1e-200);
    let huge = 1e300;
    let x = corner(&tiny, 1.0);
    assert_encloses(&(&tiny * &tiny), &product(&x, &x), 1e-100);
    let subnormal = Ball::exact(sample(1, 0.0).centre * 1e-320);
    let factor = rational(huge) * rational(1.0 + f64::EPSILON);
    assert_encloses(
        &subnormal.times(huge),
        &exact(|j, k| &corner(&subnormal, 1.0)[j][k] * &factor),
        1.0,
    );
}

#[test]
fn an_inverse_encloses_that_of_every_member() {
    for (seed, radius) in (0..20).flat_map(|seed| [(seed, 0.0), (seed, 1e-9)]) {
        let ball = sample(seed, radius);
        let a = corner(&ball, 1.0);
        let cofactor = |j: usize, k: usize| {
            let [j1, j2, k1, k2] = [j + 1, j + 2, k + 1, k + 2].map(|index| index % ORDER);
            &a[j1][k1] * &a[j2][k2] - &a[j1][k2] * &a[j2][k1]
        };
        let determinant: BigRational = (0..ORDER).map(|k| &a[0][k] * cofactor(0, k)).sum();
        let inverse = ball.inverse().unwrap();
        let widest = 1e5 * (radius + 1e-15) * inverse.centre.norm_max();
        assert_encloses(&inverse, &exact(|j, k| cofactor(k, j) / &determinant), widest);
    }
    let within =
        |radius| Ball { centre: Mat::ones(1, 1), radius: Mat::full(1, 1, radius) }.inverse();
    assert!(within(0.49).unwrap().radius[(0, 0)] >= 1.0 / 0.51 - 1.0);
    assert!(within(0.6).is_none() && within(f64::NAN).is_none());
    assert!(Ball::exact(Mat::ones(2, 2)).inverse().is_none());
}

#[test]
fn a_gram_matrix_encloses_the_true_one() {
    const ROWS: usize = 1000;
    let entry = |row: usize, k: usize| [0.1, -1e5 / 3.0, 1e-165][k] * (1.0 + (row % 2) as f64);
    let gram =
        Mat::from_fn(ORDER, ORDER, |j, k| (0..ROWS).map(|row| entry(row, j) * entry(row, k)).sum());
    let truth =
        exact(|j, k| (0..ROWS).map(|row| rational(entry(row, j)) * rational(entry(row, k))).sum());
    let widest = 1e-12 * gram.norm_max();
    let ball = Ball::semidefinite_sum(gram, ROWS);
    assert_encloses(&ball, &truth, widest);
    assert!(ball.radius[(0, 0)] < 1e-12 * ball.centre[(0, 0)]);
}
