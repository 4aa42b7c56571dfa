//! Chooses a proxy from the environment.

use std::env;

use ureq::http::Uri;
use ureq::{Proxy, ProxyProtocol};

/// The first HTTP proxy that is set, with the one for the address's own scheme first. It is an error if
/// only unusable ones are set, since a direct connection is then not what the user wants.
pub(super) fn for_address(url: &str) -> Result<Option<Proxy>, String> {
    // ureq's own choice may be unusable, but it knows NO_PROXY.
    let address = url.parse::<Uri>().ok();
    if Proxy::try_from_env()
        .zip(address)
        .is_some_and(|(proxy, address)| proxy.is_no_proxy(&address))
    {
        return Ok(None);
    }
    let names = match url.starts_with("https:") {
        true => ["HTTPS_PROXY", "ALL_PROXY", "HTTP_PROXY"],
        false => ["HTTP_PROXY", "ALL_PROXY", "HTTPS_PROXY"],
    };
    let spellings = names.into_iter().flat_map(|name| [name.to_owned(), name.to_lowercase()]);
    let value =
        |name: String| Some((env::var(&name).ok().filter(|value| !value.is_empty())?, name));
    let set = Vec::from_iter(spellings.filter_map(value));
    let is_http =
        |proxy: &Proxy| matches!(proxy.protocol(), ProxyProtocol::Http | ProxyProtocol::Https);
    match (set.iter().find_map(|(value, _)| Proxy::new(value).ok().filter(is_http)), set.first()) {
        (None, Some((_, name))) => Err(format!(
            "{name} names no HTTP proxy, and others such as SOCKS are not supported, so set HTTPS_PROXY to one or list the host in NO_PROXY"
        )),
        (proxy, _) => Ok(proxy),
    }
}
