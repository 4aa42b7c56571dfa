//! The usual data sets of the LIBSVM collection.

/// Names with a lower Jaro–Winkler similarity are not taken for a slip.
const SIMILAR: f64 = 0.8;

/// A data set that can be asked for by name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct NamedSet {
    pub(super) name: &'static str,
    /// Its path in the collection.
    pub(super) remote: &'static str,
    pub(super) rows: usize,
    pub(super) features: usize,
}

/// Each line is a name, a path in the collection, rows and features.
const CATALOGUE: &str = include_str!("catalogue.txt");

impl NamedSet {
    /// Every known data set.
    pub fn all() -> impl Iterator<Item = Self> {
        CATALOGUE.lines().filter_map(|line| {
            let mut words = line.split_whitespace();
            let name = words.next()?;
            let remote = words.next()?;
            Some(Self {
                name,
                remote,
                rows: words.next()?.parse().ok()?,
                features: words.next()?.parse().ok()?,
            })
        })
    }

    /// The data set of this name.
    pub fn find(name: &str) -> Option<Self> {
        Self::all().find(|set| set.name == name)
    }

    /// The data set whose name is most like `name`, if one is close.
    pub fn nearest(name: &str) -> Option<Self> {
        let name = name.to_lowercase();
        let closeness = |set: &Self| strsim::jaro_winkler(&name, &set.name.to_lowercase());
        Self::all()
            .filter(|set| closeness(set) > SIMILAR)
            .max_by(|a, b| closeness(a).total_cmp(&closeness(b)))
    }

    /// Its name.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// Its number of features, which may exceed the highest index in its file.
    pub fn features(self) -> usize {
        self.features
    }
}
