//! Seeded regression and classification problems.

mod drawn;
mod eigen;
mod text;

use std::fmt;
use std::str::FromStr;

use hippo_core::faer::Mat;
use hippo_core::{Random, Samples, Stream};
use rand::RngExt;
use rand::seq::index;
use rand_distr::StandardNormal;

use crate::error::{Error, Result, parameter};
use eigen::Eigen;

const MAX_ENTRIES: f64 = 2e8;
const MAX_DENSE_FEATURES: usize = 2000;

/// A random linear model `b = aᵀx + noise`, in which every third coefficient is 0.
///
/// It parses from `rows=3000,features=6,condition=1000,noise=0.1`; any key may be left out.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Synthetic {
    /// The number of rows.
    pub rows: usize,
    /// The number of features.
    pub features: usize,
    /// For dense rows, the exact condition number of `AᵀA`, whose eigenvalues fall
    /// geometrically from `rows`. For sparse rows, the range of the columns' variances.
    pub condition: f64,
    /// The standard deviation of the noise.
    pub noise: f64,
    /// Non-zero features per row, if rows are sparse.
    pub nonzeros: Option<usize>,
    /// Words per row, if rows are like texts. They follow Zipf's law, and a row is its counts scaled to length 1.
    /// The `condition` is then not used, and the signal is centred on its median.
    pub words: Option<usize>,
    /// The classes of [`multi_class`](Self::multi_class) rows; by default 3.
    pub classes: Option<usize>,
    /// A seed that overrides the caller's, to hold the data fixed while a study's seeds vary.
    pub seed: Option<u64>,
}

impl Default for Synthetic {
    /// The shape and the conditioning of the paper's data.
    fn default() -> Self {
        Self {
            rows: 3000,
            features: 6,
            condition: 1e3,
            noise: 0.1,
            nonzeros: None,
            words: None,
            classes: None,
            seed: None,
        }
    }
}

impl Synthetic {
    /// Rows with the targets `b = aᵀx + noise`.
    pub fn regression(&self, seed: u64) -> Result<Samples> {
        self.generate(seed, |target| target)
    }

    /// Rows with the labels `b = sign(aᵀx + noise)`.
    pub fn classification(&self, seed: u64) -> Result<Samples> {
        self.generate(seed, f64::signum)
    }

    /// Rows whose classes, from 0, are drawn by the softmax of a random linear model. The `noise` is not used.
    pub fn multi_class(&self, seed: u64) -> Result<Samples> {
        drawn::classes(&self.regression(seed)?, self.class_count(), self.seed.unwrap_or(seed))
    }

    /// Rows with Poisson counts, whose mean is the exponential of a random linear model. The `noise` is not used.
    pub fn counts(&self, seed: u64) -> Result<Samples> {
        drawn::counts(&self.regression(seed)?, self.seed.unwrap_or(seed))
    }

    /// The number of classes that it draws from.
    #[doc(hidden)]
    pub fn class_count(&self) -> usize {
        self.classes.unwrap_or(3)
    }

    fn generate(&self, seed: u64, label: fn(f64) -> f64) -> Result<Samples> {
        self.check()?;
        let mut random = Stream::Data.random(self.seed.unwrap_or(seed));
        if let Some(words) = self.words {
            return text::generate(self, words, &mut random, label);
        }
        let truth: Vec<f64> = (0..self.features)
            .map(|k| if k % 3 == 2 { 0.0 } else { normal(&mut random) })
            .collect();
        let mixing = if self.nonzeros.is_none() { self.mixing(&mut random)? } else { Mat::new() };
        let mut samples = Samples::new(self.features);
        for _ in 0..self.rows {
            let (row, noise) = match self.nonzeros {
                Some(count) => (self.sparse_row(count, &mut random), normal(&mut random)),
                None => {
                    let (raw, noise) = self.raw_row(&mut random);
                    let entry = |k| {
                        mixing
                            .col_as_slice(k)
                            .iter()
                            .zip(&raw)
                            .map(|(weight, raw)| weight * raw)
                            .sum()
                    };
                    ((0..self.features).map(|k| (k, entry(k))).collect(), noise)
                }
            };
            let signal: f64 = row.iter().map(|&(k, value)| value * truth[k]).sum();
            samples.push(row, label(signal + self.noise * noise))?;
        }
        Ok(samples)
    }

    fn raw_row(&self, random: &mut Random) -> (Vec<f64>, f64) {
        ((0..self.features).map(|_| normal(random)).collect(), normal(random))
    }

    fn sparse_row(&self, count: usize, random: &mut Random) -> Vec<(usize, f64)> {
        let mut columns = index::sample(random, self.features, count).into_vec();
        columns.sort_unstable();
        columns.into_iter().map(|k| (k, self.deviation(k) * normal(random))).collect()
    }

    fn deviation(&self, direction: usize) -> f64 {
        self.condition.powf(-0.5 * direction as f64 / (self.features - 1).max(1) as f64)
    }

    /// The matrix that whitens the raw rows about to be drawn, then scales and rotates them.
    fn mixing(&self, random: &mut Random) -> Result<Mat<f64>> {
        let d = self.features;
        let eigen = |matrix: &Mat<f64>| {
            Eigen::of(matrix).ok_or_else(|| {
                Error::out_of_range("the seed", "one that gives singular data", "another")
            })
        };
        let rotation = eigen(&Mat::from_fn(d, d, |_, _| normal(random)))?;
        let mut gram = Mat::<f64>::zeros(d, d);
        let mut preview = random.clone();
        for _ in 0..self.rows {
            let (raw, _) = self.raw_row(&mut preview);
            for k in 0..d {
                gram.col_as_slice_mut(k)
                    .iter_mut()
                    .zip(&raw)
                    .for_each(|(sum, entry)| *sum += entry * raw[k]);
            }
        }
        let spread = eigen(&gram)?;
        let stretch = |k: usize| self.deviation(k) * (self.rows as f64 / spread.values[k]).sqrt();
        Ok(Mat::from_fn(d, d, |row, k| spread.vectors[(row, k)] * stretch(k))
            * rotation.vectors.transpose())
    }

    fn check(&self) -> Result<()> {
        let Self { rows, features, condition, noise, nonzeros, words, .. } = *self;
        let require = |name, value: &dyn fmt::Debug, holds: bool, allowed: &str| {
            if holds {
                Ok(())
            } else {
                Err(Error::out_of_range(name, format_args!("{value:?}"), allowed))
            }
        };
        let entries = rows as f64 * nonzeros.or(words).unwrap_or(features) as f64;
        require("the number of rows", &rows, rows >= 1, "at least 1")?;
        require(
            "the number of features",
            &features,
            (1..=Samples::MAX_FEATURES).contains(&features),
            "from 1 to 1e8",
        )?;
        require("the condition", &condition, (1.0..=1e30).contains(&condition), "from 1 to 1e30")?;
        let classes = self.class_count();
        require(
            "the number of classes",
            &classes,
            (2..=1000).contains(&classes),
            "from 2 to 1000",
        )?;
        require("the noise", &noise, (0.0..=1e30).contains(&noise), "from 0 to 1e30")?;
        require(
            "the number of entries",
            &entries,
            entries <= MAX_ENTRIES,
            "at most 2e8 entries; use fewer rows",
        )?;
        match (nonzeros, words) {
            (Some(_), Some(count)) => require("words", &count, false, "left out beside nonzeros"),
            (None, Some(count)) => require("words", &count, count >= 1, "at least 1"),
            (Some(count), None) => require(
                "nonzeros",
                &count,
                (1..=features).contains(&count),
                "from 1 to the number of features",
            ),
            (None, None) => require(
                "the number of features",
                &features,
                features <= rows.min(MAX_DENSE_FEATURES),
                "at most 2000, and no more than the rows; add nonzeros=K or words=K for wide, sparse data",
            ),
        }
    }
}

fn normal(random: &mut Random) -> f64 {
    random.sample(StandardNormal)
}

impl FromStr for Synthetic {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut spec = Self::default();
        for item in text.split(',').map(str::trim).filter(|item| !item.is_empty()) {
            match item.split_once('=').unwrap_or_default() {
                ("rows", value) => spec.rows = parameter(value, "a whole number of rows")?,
                ("features", value) => {
                    spec.features = parameter(value, "a whole number of features")?
                }
                ("condition", value) => spec.condition = parameter(value, "a condition number")?,
                ("noise", value) => spec.noise = parameter(value, "a noise level")?,
                ("nonzeros", value) => {
                    spec.nonzeros = Some(parameter(value, "a whole number of nonzeros")?)
                }
                ("words", value) => spec.words = Some(parameter(value, "a whole number of words")?),
                ("classes", value) => {
                    spec.classes = Some(parameter(value, "a whole number of classes")?)
                }
                ("seed", value) => {
                    spec.seed = Some(parameter(value, "a whole number as the seed")?)
                }
                _ => {
                    let expected = "key=value for rows, features, condition, noise, nonzeros, words, classes or seed";
                    return Err(Error::syntax(expected, item));
                }
            }
        }
        spec.check().map(|()| spec)
    }
}

impl fmt::Display for Synthetic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { rows, features, condition, noise, nonzeros, words, classes, seed } = self;
        write!(formatter, "rows={rows},features={features},condition={condition},noise={noise}")?;
        nonzeros.iter().try_for_each(|count| write!(formatter, ",nonzeros={count}"))?;
        words.iter().try_for_each(|count| write!(formatter, ",words={count}"))?;
        classes.iter().try_for_each(|count| write!(formatter, ",classes={count}"))?;
        seed.iter().try_for_each(|seed| write!(formatter, ",seed={seed}"))
    }
}
