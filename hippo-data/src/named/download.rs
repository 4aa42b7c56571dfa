//! Downloads that leave a whole, checked file or nothing.

use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;
use std::{fmt, fs};

use ureq::tls::TlsConfig;
use ureq::{Agent, Proxy};

use super::{Cache, proxy};

/// Several times the largest file in the catalogue.
const MOST_BYTES: u64 = 1 << 30;

impl Cache {
    pub(super) fn download(
        &self,
        url: &str,
        path: &Path,
        check: impl Fn(&Path) -> Result<(), String>,
    ) -> Result<(), String> {
        if self.offline {
            return Err("HIPPO_OFFLINE is set".into());
        }
        let unwritable = |cause: &dyn fmt::Display| {
            format!(
                "cannot write in {} ({cause}), and HIPPO_CACHE_DIR names another folder",
                self.folder.display()
            )
        };
        let agent = self.agent(url, proxy::for_address(url)?);
        let response = agent.get(url).call().map_err(|cause| cause.to_string())?;
        // Without one of these, a body that is cut off looks complete. An archive shows that by itself.
        let shows_its_end = ["content-length", "transfer-encoding"]
            .iter()
            .any(|&name| response.headers().contains_key(name))
            || path.extension().is_some_and(|it| it == "bz2" || it == "xz");
        // A nameless file leaves nothing behind even if the process is killed.
        let mut received = fs::create_dir_all(&self.folder)
            .and_then(|()| tempfile::tempfile_in(&self.folder))
            .map_err(|cause| unwritable(&cause))?;
        let mut body = response.into_body().into_reader().take(MOST_BYTES);
        io::copy(&mut body, &mut received)
            .map_err(|cause| format!("the transfer broke off ({cause})"))?;
        if !shows_its_end && !ends_a_line(&mut received) {
            return Err("the transfer broke off inside a row".into());
        }

        let whole = name(received, &self.folder).map_err(|cause| unwritable(&cause))?;
        check(whole.path())?;
        whole.persist(path).map_err(|cause| unwritable(&cause))?;
        // Not every system can sync a folder, and a file that is lost is only fetched again.
        let _ = fs::File::open(&self.folder).and_then(|folder| folder.sync_all());
        Ok(())
    }

    fn agent(&self, url: &str, proxy: Option<Proxy>) -> Agent {
        #[expect(
            deprecated,
            reason = "ring lacks only post-quantum key exchange, and the data is public"
        )]
        let cryptography = Arc::new(rustls::crypto::ring::default_provider());
        let timeout = Some(self.timeout);
        Agent::config_builder()
            .tls_config(
                TlsConfig::builder().unversioned_rustls_crypto_provider(cryptography).build(),
            )
            .proxy(proxy)
            .https_only(url.starts_with("https:"))
            .timeout_resolve(timeout)
            .timeout_connect(timeout)
            .timeout_per_read(timeout)
            .timeout_per_write(timeout)
            .build()
            .into()
    }
}

fn ends_a_line(file: &mut fs::File) -> bool {
    let mut last = [0];
    file.seek(SeekFrom::End(-1)).and_then(|_| file.read_exact(&mut last)).is_ok() && last == *b"\n"
}

/// A copy under a temporary name in `folder`, from where a rename is atomic.
fn name(mut file: fs::File, folder: &Path) -> io::Result<tempfile::NamedTempFile> {
    // A temporary file would be private, and this one gets the permissions of any new file.
    let mut named = tempfile::Builder::new().make_in(folder, |path| fs::File::create_new(path))?;
    file.rewind()?;
    io::copy(&mut file, &mut named)?;
    named.as_file().sync_data()?;
    Ok(named)
}
