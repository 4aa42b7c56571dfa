//! Draws regressions with every loss and term, at extreme scales, with offsets, and with exact fits.

use hippo_core::loss::RowLoss;
use qd::Quad;
use rand::RngExt;

use super::case::{Case, Term};
use crate::draw::Draw;

#[derive(Debug, Clone, Copy)]
enum Columns {
    Plain,
    OneScale,
    OwnScales,
    LargeMeans,
    /// Powers of a year, or of a number from 0 to 10.
    Polynomial {
        from: f64,
        to: f64,
    },
    /// One is there twice, and one is 0.
    Dependent,
    SmallIntegers,
}

#[derive(Debug, Clone, Copy)]
enum Fit {
    Squared,
    Huber,
    Logistic,
}

#[derive(Debug, Clone, Copy)]
enum Family {
    None,
    L1,
    Groups,
    Box,
    FarBox,
    Orthant,
    L1InOrthant,
    Ball,
    Simplex,
    Hyperplane,
    Halfspace,
}

impl Draw {
    /// Ten to a power in this range.
    fn scale(&mut self, name: &str, powers: std::ops::Range<f64>) -> f64 {
        let scale = 10f64.powf(self.random.random_range(powers));
        self.pick(name, &[scale])
    }

    pub(super) fn case(&mut self) -> Case {
        let count = self.pick("rows", &[4, 9, 20, 30, 45, 80]);
        let mut rows = self.harsh_rows(count);
        let penalised = rows[0].len();
        let has_intercept = self.pick("intercept", &[false, true]);
        let spread = |k: usize| {
            let mean = rows.iter().map(|row| row[k]).sum::<f64>() / count as f64;
            let square = rows.iter().map(|row| (row[k] - mean).powi(2)).sum::<f64>() / count as f64;
            if square > 0.0 { square.sqrt() } else { 1.0 }
        };
        let fit = self.pick("loss", &[Fit::Squared, Fit::Huber, Fit::Huber, Fit::Logistic]);
        let unit = match fit {
            Fit::Logistic => 1.0,
            _ if self.pick("scaled targets", &[false, true]) => self.scale("unit", -6.0..6.0),
            _ => 1.0,
        };
        let truth = Vec::from_iter((0..penalised).map(|k| unit * self.normal() / spread(k)));
        let (loss, targets) = self.targets(fit, &rows, &truth, unit, has_intercept);
        rows.iter_mut().for_each(|row| row.extend(has_intercept.then_some(1.0)));

        let term = Term::Groups(0.0);
        let mut case = Case { rows, targets, penalised, loss, ridge: 0.0, term };
        let least_column =
            case.column_squares().into_iter().filter(|&it| it > 0.0).fold(1e30, f64::min);
        case.ridge = least_column * self.pick("ridge", &[0.0, 0.0, 0.0, 1e-6, 0.1]);
        case.term = self.term(&case, &truth);
        case
    }

    fn harsh_rows(&mut self, count: usize) -> Vec<Vec<f64>> {
        use Columns as C;
        let kind = self.pick(
            "columns",
            &[
                C::Plain,
                C::Plain,
                C::OneScale,
                C::OwnScales,
                C::OwnScales,
                C::LargeMeans,
                C::LargeMeans,
                C::Polynomial { from: 2000.0, to: 2030.0 },
                C::Polynomial { from: 0.0, to: 10.0 },
                C::Dependent,
                C::SmallIntegers,
            ],
        );
        let features = match kind {
            C::Polynomial { .. } => self.pick("features", &[2, 3]),
            _ => self.pick("features", &[1, 2, 3, 5, 8]),
        };
        let common = if matches!(kind, C::OneScale) { self.scale("scale", -6.0..6.0) } else { 1.0 };
        let column = |_| match kind {
            C::OwnScales => (self.scale("scale", -6.0..6.0), 0.0),
            C::LargeMeans if self.random.random_bool(0.5) => (1.0, self.scale("mean", 1.0..5.0)),
            _ => (common, 0.0),
        };
        let columns = Vec::from_iter((0..features).map(column));
        let row = |_| {
            let row =
                Vec::from_iter(columns.iter().map(|(scale, mean)| scale * self.normal() + mean));
            match kind {
                C::Polynomial { from, to } => {
                    let t = self.random.random_range(from..to);
                    (1..=features).map(|power| t.powi(power)).collect()
                }
                C::Dependent => [&row[..], &[row[0], 0.0]].concat(),
                C::SmallIntegers => row.into_iter().map(f64::round).collect(),
                _ => row,
            }
        };
        (0..count).map(row).collect()
    }

    fn targets(
        &mut self,
        fit: Fit,
        rows: &[Vec<f64>],
        truth: &[f64],
        unit: f64,
        has_intercept: bool,
    ) -> (RowLoss, Vec<f64>) {
        let predict = |row: &Vec<f64>| row.iter().zip(truth).map(|(a, x)| a * x).sum::<f64>();
        let signals = Vec::from_iter(rows.iter().map(predict));
        if let Fit::Logistic = fit {
            let mean = signals.iter().sum::<f64>() / signals.len() as f64;
            let labels =
                signals.iter().map(|signal| (signal - mean + 2.0 * self.normal()).signum());
            return (RowLoss::Logistic, labels.collect());
        }
        let noise = unit * self.pick("noise", &[0.0, 1e-6, 1e-2, 1.0, 1.0]);
        let offset =
            unit * if has_intercept { self.pick("offset", &[0.0, 2.0, 1e3, 1e6]) } else { 0.0 };
        let targets =
            Vec::from_iter(signals.iter().map(|signal| signal + offset + noise * self.normal()));
        match fit {
            Fit::Huber => (RowLoss::Huber(unit * self.scale("δ", -5.0..1.0)), targets),
            _ => (RowLoss::Squared, targets),
        }
    }

    fn term(&mut self, case: &Case, truth: &[f64]) -> Term {
        use Family as F;
        let family = self.pick(
            "term",
            &[
                F::None,
                F::None,
                F::L1,
                F::L1,
                F::L1,
                F::Groups,
                F::Box,
                F::FarBox,
                F::Orthant,
                F::L1InOrthant,
                F::Ball,
                F::Simplex,
                F::Hyperplane,
                F::Halfspace,
            ],
        );
        let slopes = case.gradient(&vec![Quad::ZERO; case.dimension()]);
        let gamma_max = slopes[..case.penalised].iter().fold(1e-30, |most, it| it.abs().max(most));
        let gamma = gamma_max * self.pick("γ/γ_max", &[1e-6, 1e-3, 0.05, 0.5, 0.999_999, 2.0]);
        let length = truth.iter().map(|x| x * x).sum::<f64>().sqrt();
        let size = length * self.pick("size", &[1e-3, 0.3, 0.3, 10.0]);
        let normal = Vec::from_iter(truth.iter().map(|_| self.normal()));
        let (lower, upper) = (f64::NEG_INFINITY, f64::INFINITY);
        match family {
            F::None => Term::Separable { gamma: 0.0, lower, upper },
            F::L1 => Term::Separable { gamma, lower, upper },
            F::Groups => Term::Groups(gamma),
            F::Box => Term::Separable { gamma: 0.0, lower: -size, upper: size },
            F::FarBox => Term::Separable { gamma: 0.0, lower: size, upper: 2.0 * size },
            F::Orthant => Term::Separable { gamma: 0.0, lower: 0.0, upper },
            F::L1InOrthant => Term::Separable { gamma, lower: 0.0, upper },
            F::Ball => Term::Ball(size),
            F::Simplex => Term::Simplex(size),
            F::Hyperplane => Term::Hyperplane(normal, size),
            F::Halfspace => Term::Halfspace(normal, -size),
        }
    }
}
