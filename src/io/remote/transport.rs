//! HTTP, with a blocking client. It builds in a fraction of the time of an asynchronous one.

use std::io;
use std::sync::{Arc, LazyLock};
use std::time::Duration;
use ureq::http::{HeaderMap, StatusCode, Uri};
use ureq::tls::{Certificate, RootCerts, TlsConfig};

/// The tries of one request, with pauses that grow from the first to the longest.
pub const ATTEMPTS: usize = 10;
pub const FIRST_PAUSE: Duration = Duration::from_millis(250);
pub const LONGEST_PAUSE: Duration = Duration::from_secs(20);
/// A connection that moves no byte for so long is given up.
const SILENCE: Duration = Duration::from_secs(60);

/// It trusts the system's certificates, or those of `SSL_CERT_FILE`, and follows no redirection.
#[allow(
    deprecated,
    reason = "ring has no post-quantum key exchange, and builds much faster than aws-lc"
)]
pub static AGENT: LazyLock<ureq::Agent> = LazyLock::new(|| {
    let roots = rustls_native_certs::load_native_certs().certs;
    let roots: Vec<_> = roots.iter().map(|der| Certificate::from_der(der).to_owned()).collect();
    let tls = TlsConfig::builder()
        .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()))
        .root_certs(RootCerts::new_with_certs(&roots));
    ureq::Agent::config_builder()
        .tls_config(tls.build())
        .user_agent(concat!("rmat-pipe/", env!("CARGO_PKG_VERSION")))
        .http_status_as_error(false)
        .max_redirects(0)
        .max_idle_connections(32)
        .max_idle_connections_per_host(16)
        .timeout_connect(Some(Duration::from_secs(10)))
        .timeout_per_read(Some(SILENCE))
        .timeout_per_write(Some(SILENCE))
        .build()
        .new_agent()
});

/// Why a request failed. Its words come from no URL and no body, which can hold secrets.
#[derive(Clone, Debug)]
pub struct Failure {
    pub cause: String,
    pub status: Option<StatusCode>,
    pub may_pass: bool,
}

fn host_of(uri: &Uri) -> String {
    let port = uri.port_u16().map(|port| format!(":{port}")).unwrap_or_default();
    format!("{}{port}", uri.host().unwrap_or("the server"))
}

impl Failure {
    pub fn lasting(cause: impl Into<String>) -> Self {
        Self { cause: cause.into(), status: None, may_pass: false }
    }

    /// `code` is the service's own name for the error.
    pub fn of_status(uri: &Uri, status: StatusCode, code: Option<&str>) -> Self {
        let code = code.map(|code| format!(" ({code})")).unwrap_or_default();
        let may_pass = status.is_server_error() || matches!(status.as_u16(), 408 | 429);
        let cause = format!("{} answered {status}{code}", host_of(uri));
        Self { cause, status: Some(status), may_pass }
    }

    pub fn of_connection(uri: &Uri, error: ureq::Error) -> Self {
        let host = host_of(uri);
        let of_tls = |error: &rustls::Error| {
            Self::lasting(format!(
                "there is no secure connection to {host} ({error}); if its certificate is a private one, name that in SSL_CERT_FILE"
            ))
        };
        let cause = match &error {
            ureq::Error::Rustls(error) => return of_tls(error),
            ureq::Error::Io(error) => {
                match error.get_ref().and_then(|inner| inner.downcast_ref()) {
                    Some(error) => return of_tls(error),
                    None if error.get_ref().is_some() => error.kind().to_string(),
                    None => error.to_string(),
                }
            }
            ureq::Error::Timeout(_) | ureq::Error::BodyStalled => "it timed out".into(),
            ureq::Error::HostNotFound => "the name is not known".into(),
            ureq::Error::ConnectionFailed | ureq::Error::Protocol(_) => "it broke off".into(),
            ureq::Error::ConnectProxyFailed(_) => "the proxy refused it".into(),
            ureq::Error::TooManyRedirects | ureq::Error::RequireHttpsOnly(_) => {
                return Self::lasting(format!("{host} redirects in a circle, or to plain http"));
            }
            _ => return Self::lasting(format!("no request to {host} can be made; check the URL")),
        };
        let cause = format!("the connection to {host} failed: {cause}");
        Self { cause, status: None, may_pass: true }
    }

    /// `access` is the remedy for a refusal.
    pub fn into_error(self, access: &str) -> io::Error {
        let cause = self.cause;
        match self.status.map(|status| status.as_u16()) {
            Some(404 | 410) => io::Error::new(io::ErrorKind::NotFound, cause),
            Some(412) => changed(),
            Some(301 | 307 | 400 | 401 | 403) => io::Error::other(format!("{cause}; {access}")),
            _ if self.may_pass => io::Error::other(format!(
                "{cause}, on the last of several tries; check the address, or try again later"
            )),
            _ => io::Error::other(cause),
        }
    }
}

pub fn changed() -> io::Error {
    io::Error::other("it changed while it was being read; run the command again")
}

/// Waits as long as a busy server asks, up to a minute.
pub fn heed_retry_after(headers: &HeaderMap) {
    let seconds = headers.get("retry-after").and_then(|value| value.to_str().ok()?.parse().ok());
    std::thread::sleep(Duration::from_secs(seconds.unwrap_or(0).min(60)));
}
