//! The paper's experiment, as a study.

use std::path::Path;

use super::Study;
use crate::error::{InSetting, Result};
use crate::experiment::settings::Settings;

const STAND_IN: &str = "Synthetic stand-in, not the paper's space_ga data.";

impl Study {
    /// The experiment of the HIPPO paper, which `papers/experiment.md` describes.
    ///
    /// `data` is what `--data` takes, and should name `space_ga_scale`. Without it the study
    /// runs on synthetic rows of the same shape, and every figure says so.
    pub fn of_paper(data: Option<&str>) -> Result<Self> {
        let mut study = Self::from_toml(include_str!("../../studies/paper.toml"))?;
        let Some(data) = data else {
            study.layout.report.stamp = Some(STAND_IN.into());
            return Ok(study);
        };
        let mut settings = Settings::default();
        settings.data.data = Some(data.parse().in_setting("data")?);
        settings.locate_files(Path::new(""));
        Ok(study.overridden_by(&settings))
    }
}
