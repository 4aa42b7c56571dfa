//! Data sets by name, downloaded once into a cache folder.

mod catalogue;
#[cfg(feature = "download")]
mod download;
#[cfg(feature = "download")]
mod proxy;

use std::env;
use std::path::{Path, PathBuf};
use std::time::Duration;

pub use catalogue::NamedSet;

use crate::data::{DataFormat, DataReader};
use crate::error::{Error, Result, parameter};
use crate::input::Input;

const COLLECTION: &str = "https://www.csie.ntu.edu.tw/~cjlin/libsvmtools/datasets";
/// At most one feature in this many may be absent from the end of a downloaded set.
const ABSENT_FEATURES_ONE_IN: usize = 20;

/// Where named data sets are kept, and where they come from.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cache {
    /// The folder of the files.
    pub folder: PathBuf,
    /// The address of the LIBSVM collection, or of a mirror.
    pub url: String,
    /// The longest wait for the server to connect or to send more.
    pub timeout: Duration,
    /// Never download.
    pub offline: bool,
}

impl Cache {
    /// A cache in `folder` that downloads from the LIBSVM collection.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self {
            folder: folder.into(),
            url: COLLECTION.into(),
            timeout: Duration::from_secs(30),
            offline: false,
        }
    }

    /// The user's cache, as changed by `HIPPO_CACHE_DIR`, `HIPPO_DATA_URL`,
    /// `HIPPO_DOWNLOAD_TIMEOUT` (in seconds) and `HIPPO_OFFLINE`.
    pub fn from_environment() -> Result<Self> {
        let variable = |name| env::var_os(name).filter(|value| !value.is_empty());
        let folder = variable("HIPPO_CACHE_DIR")
            .map(PathBuf::from)
            .or_else(|| Some(dirs::cache_dir()?.join("hippo")));
        let mut cache = Self::new(folder.ok_or(Error::NoCacheFolder)?);
        if let Some(url) = variable("HIPPO_DATA_URL") {
            cache.url = url.to_string_lossy().into();
        }
        if let Some(seconds) = variable("HIPPO_DOWNLOAD_TIMEOUT") {
            let seconds: std::num::NonZeroU16 = parameter(
                &seconds.to_string_lossy(),
                "1 to 65535 seconds in HIPPO_DOWNLOAD_TIMEOUT",
            )?;
            cache.timeout = Duration::from_secs(seconds.get().into());
        }
        cache.offline = variable("HIPPO_OFFLINE").is_some_and(|value| value != "0");
        Ok(cache)
    }

    /// The file of a data set, downloaded if it is absent. Its shape is checked either way, in
    /// at most `memory` bytes.
    pub fn fetch(&self, set: NamedSet, memory: u64) -> Result<PathBuf> {
        let path = self.folder.join(set.remote.rsplit('/').next().unwrap_or(set.name));
        if let Some(cached) =
            [self.folder.join(set.name), path.clone()].into_iter().find(|path| path.is_file())
        {
            check_shape(&cached, set, memory).map_err(|cause| {
                Error::file(&cached, format_args!("{cause}; remove it to download it again"))
            })?;
            return Ok(cached);
        }
        let url = format!("{}/{}", self.url.trim_end_matches('/'), set.remote);
        match self.download(&url, &path, |partial| check_shape(partial, set, memory)) {
            Ok(()) => Ok(path),
            Err(cause) => Err(Error::Download { name: set.name, url, path, cause }),
        }
    }

    #[cfg(not(feature = "download"))]
    fn download(
        &self,
        _: &str,
        _: &Path,
        _: impl Fn(&Path) -> Result<(), String>,
    ) -> Result<(), String> {
        Err("this build lacks the `download` feature".into())
    }
}

fn check_shape(path: &Path, set: NamedSet, memory: u64) -> Result<(), String> {
    let reader = DataReader { data_format: Some(DataFormat::Libsvm), ..DataReader::default() };
    let data = Input::open_within(path, memory).and_then(|input| reader.read_input(input));
    let samples = data
        .map_err(|error| match error {
            Error::Line { line, .. } => format!("the file is not LIBSVM data (line {line})"),
            Error::File { cause, .. } => cause,
            other => other.to_string(),
        })?
        .samples;
    let rows = samples.rows();
    let features = samples.features();
    // The last few features of a family may be absent from one member, as in a1a.
    if rows == set.rows
        && (set.features - set.features / ABSENT_FEATURES_ONE_IN..=set.features).contains(&features)
    {
        Ok(())
    } else {
        Err(format!(
            "the file has {rows} rows × {features} features, not {} × {}",
            set.rows, set.features
        ))
    }
}
