//! The real data sets, and the settings that make a problem of each.

use hippo_tests::real_data::RealData;

use crate::experiment;

pub struct Set {
    /// Its place under `data/`.
    file: &'static str,
    settings: &'static str,
}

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

/// The sizes of a problem that its terms are chosen from.
pub struct Sizes {
    pub features: usize,
    /// The least ℓ1 weight whose solution is 0: the largest entry of the gradient at 0.
    pub gamma_max: f64,
}

impl Sizes {
    pub fn of(settings: &str) -> Self {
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
