//! The real data sets, and the settings that make a problem of each.

use hippo_tests::real_data::RealData;

use crate::experiment;

pub struct Set {
    /// Its place under `data/`.
    file: &'static str,
    settings: &'static str,
}

/// The ℓ1 weights, as parts of `γ_max`.
const PARTS: [f64; 5] = [0.001, 0.01, 0.1, 0.5, 0.9];
const LOGISTIC: &str = "loss = 'logistic'";

/// The sets that the constants of `hippo-core/src/tuning/` were fitted on.
pub const FITTED: [Set; 9] = [
    Set { file: "libsvm/space_ga_scale", settings: "" },
    Set { file: "libsvm/abalone", settings: "" },
    Set { file: "libsvm/mg_scale", settings: "" },
    Set { file: "csv/winequality-red.csv", settings: "target = 'quality'" },
    Set { file: "libsvm/heart_scale", settings: LOGISTIC },
    Set { file: "libsvm/diabetes", settings: LOGISTIC },
    Set { file: "libsvm/a1a", settings: LOGISTIC },
    Set { file: "libsvm/w1a", settings: LOGISTIC },
    Set { file: "libsvm/mushrooms", settings: LOGISTIC },
];

pub const HELD_OUT: [Set; 10] = [
    Set { file: "csv/space_ga.csv", settings: "" },
    Set { file: "libsvm/abalone_scale", settings: "" },
    Set { file: "libsvm/cpusmall", settings: "" },
    Set {
        file: "csv/auto-mpg-raw.csv",
        settings: "target = 'mpg'; ignore = 'name'; drop-missing = true",
    },
    Set {
        file: "csv/penguins.csv",
        settings: "target = 'body_mass_g'; one-hot = 'species,island,sex'; drop-missing = true",
    },
    Set { file: "libsvm/australian_scale", settings: LOGISTIC },
    Set { file: "libsvm/breast-cancer", settings: LOGISTIC },
    Set { file: "../cases/real/mammography.csv", settings: "loss = 'logistic'; target = '7'" },
    Set { file: "libsvm/a9a", settings: LOGISTIC },
    Set { file: "../cases/real/w8a", settings: LOGISTIC },
];

impl Set {
    pub fn name(&self) -> &'static str {
        self.file.rsplit('/').next().unwrap_or(self.file)
    }

    pub fn is_logistic(&self) -> bool {
        self.settings.contains(LOGISTIC)
    }

    pub fn settings(&self, real_data: &RealData) -> String {
        format!("data = {:?}; {}", real_data.path(self.file), self.settings)
    }
}

/// No `g`. A logistic loss then needs a ridge term, or separable rows would leave no optimum.
pub fn smooth_term(set: &Set) -> String {
    if set.is_logistic() { "l2 = 1" } else { "" }.into()
}

pub fn l1_terms(data: &str) -> Vec<String> {
    let gamma_max = Sizes::of(data).gamma_max;
    PARTS.iter().map(|part| format!("l1 = {:e}", part * gamma_max)).collect()
}

/// A group term, and each constraint.
pub fn constraints(set: &Set, data: &str) -> Vec<String> {
    let Sizes { features, gamma_max } = Sizes::of(data);
    let ones = vec!["1"; features].join(",");
    let unbounded = smooth_term(set);
    vec![
        format!("group-l1 = {:e}; groups = '2'", 0.1 * gamma_max),
        "constraint = 'simplex'".into(),
        "constraint = 'ball:0.5'".into(),
        "constraint = 'box:-0.1,0.1'".into(),
        format!("constraint = 'orthant'; {unbounded}"),
        format!("constraint = 'hyperplane:{ones}=1'; {unbounded}"),
        format!("constraint = 'halfspace:{ones}=-1'; {unbounded}"),
    ]
}

/// The sizes of a problem that its terms are chosen from.
struct Sizes {
    features: usize,
    /// The least ℓ1 weight whose solution is 0: the largest entry of the gradient at 0.
    gamma_max: f64,
}

impl Sizes {
    fn of(settings: &str) -> Self {
        let cheap = "agents = 2; l1 = 1; method = 'nids'; step = 1; stop = 'residual'";
        let experiment = experiment(&format!("{settings}; {cheap}"));
        let problem = experiment.instance().problem();
        let origin = vec![0.0; problem.dimension()];
        let mut gradient = origin.clone();
        problem.losses().for_each(|loss| loss.add_gradient(&origin, &mut gradient));
        Self {
            features: origin.len(),
            gamma_max: gradient.into_iter().map(f64::abs).fold(0.0, f64::max),
        }
    }
}
