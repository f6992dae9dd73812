//! URLs, and the list of those that the user gave.
//!
//! A URL is entered with [`typed`], which keeps its password and query here and returns the rest.
//! So no message or file can show them, and a URL that comes from a file is never opened.

use crate::error::{Result, refuse};
use crate::parallel::lock;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Scheme {
    S3,
    Google,
    Azure,
    Https,
    /// Known only to be refused.
    Http,
}

const SCHEMES: [(&str, Scheme); 5] = [
    ("s3://", Scheme::S3),
    ("gs://", Scheme::Google),
    ("az://", Scheme::Azure),
    ("https://", Scheme::Https),
    ("http://", Scheme::Http),
];

#[derive(Clone, Default, PartialEq)]
struct Secrets {
    /// `user:password@`, or empty.
    login: String,
    /// With its `?`, or empty.
    query: String,
}

/// Each URL that the user gave, as messages show it.
static TYPED: Mutex<Vec<(String, Secrets)>> = Mutex::new(Vec::new());

/// The scheme, its spelling, and what follows it.
fn split_scheme(text: &str) -> Option<(Scheme, &'static str, &str)> {
    SCHEMES.iter().find_map(|&(start, scheme)| Some((scheme, start, text.strip_prefix(start)?)))
}

pub fn is_url(path: &Path) -> bool {
    path.to_str().and_then(split_scheme).is_some()
}

/// Allows a URL to be opened, and returns it without its secrets. Any other path stays as it is.
pub fn typed(path: impl Into<PathBuf>) -> PathBuf {
    let path = path.into();
    let Some((scheme, start, rest)) = path.to_str().and_then(split_scheme) else { return path };
    let (rest, query) = rest.split_at(rest.find('?').unwrap_or(rest.len()));
    // A secret key can hold a slash, and no bucket's name has a colon.
    let host_end = rest.find('/').unwrap_or(rest.len());
    let has_port = |(_, port): (&str, &str)| port.bytes().all(|byte| byte.is_ascii_digit());
    let is_host = rest[..host_end].rsplit_once(':').is_none_or(has_port);
    let login_end = rest[..host_end].rfind('@').or_else(|| rest.find('@').filter(|_| !is_host));
    let (login, mut rest) = rest.split_at(login_end.map_or(0, |at| at + 1));
    let mut query = query;
    if scheme == Scheme::Https {
        [rest, query] = [rest, query].map(|text| text.split('#').next().unwrap_or(text));
    }
    let secrets = Secrets { login: login.into(), query: query.into() };
    let mut all = lock(&TYPED);
    // URLs that differ only in their secrets are told apart by a number.
    let mut shown = format!("{start}{rest}");
    for number in 2.. {
        match all.iter().find(|(other, _)| *other == shown) {
            Some((_, others)) if *others == secrets => break,
            Some(_) => shown = format!("{start}({number})@{rest}"),
            None => {
                all.push((shown.clone(), secrets));
                break;
            }
        }
    }
    shown.into()
}

/// [`typed`] for a word of a command, in which a URL can follow `-o` or `NAME=`.
pub fn typed_word(word: OsString) -> OsString {
    let Some(text) = word.to_str() else { return word };
    let start = SCHEMES.iter().filter_map(|(start, _)| text.find(start)).min();
    let (before, url) = text.split_at(start.unwrap_or(text.len()));
    let is_value = before.ends_with('=') && !before.contains(['\'', '"']);
    if url.is_empty() || !(before.is_empty() || before == "-o" || is_value) {
        return word;
    }
    let mut word = OsString::from(before);
    word.push(typed(url));
    word
}

/// The folder that a typed URL opens up: its own, for the files that go with it, and for the
/// names that a mark such as `{part}` stands for.
fn scope(url: &str) -> &str {
    let first = url.find("://").map_or(0, |at| at + 3);
    let fixed = &url[..url.find('{').unwrap_or(url.len())];
    fixed[first..].rfind('/').map_or(fixed, |slash| &url[..first + slash])
}

#[cfg_attr(not(feature = "stores"), expect(dead_code))]
pub(super) struct Address {
    pub scheme: Scheme,
    /// Or the container, or the host.
    pub bucket: String,
    /// Without a slash at either end.
    pub key: String,
    secrets: Secrets,
}

impl Address {
    pub fn of(path: &Path) -> Result<Self> {
        let url = path.to_string_lossy();
        let Some((scheme, _, rest)) = split_scheme(&url) else { refuse!("{url} is no URL") };
        let is_inside = |typed: &str| {
            url.strip_prefix(scope(typed)).is_some_and(|inner| {
                inner.starts_with('/') && !inner.split('/').any(|step| step == "..")
            })
        };
        let all = lock(&TYPED);
        let exact = all.iter().find(|(typed, _)| *typed == url).map(|(_, secrets)| secrets.clone());
        let beside = || {
            let near = all.iter().filter(|(typed, _)| is_inside(typed));
            let (_, secrets) = near.max_by_key(|(typed, _)| scope(typed).len())?;
            // On the web a query selects or signs one file.
            let query = if scheme == Scheme::Https { String::new() } else { secrets.query.clone() };
            Some(Secrets { query, login: secrets.login.clone() })
        };
        let Some(secrets) = exact.or_else(beside) else {
            refuse!(
                "{url} is not opened, as only a URL that was typed is; name it in the command, or copy the file"
            );
        };
        let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
        let bucket = bucket.rsplit('@').next().unwrap_or(bucket);
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "-._$".contains(c);
        if scheme == Scheme::Http {
            refuse!("{url}: plain http is not read; use https, or pipe it in from `curl`");
        } else if scheme != Scheme::Https && secrets != Secrets::default() {
            refuse!(
                "{url}: a store's URL takes no password and no `?`; put keys and tokens in the service's variables"
            );
        } else if bucket.is_empty() || scheme != Scheme::Https && !bucket.chars().all(is_plain) {
            refuse!("{url} names no bucket or host; write it as in s3://bucket/folder/file");
        }
        let key = if scheme == Scheme::Https { key } else { key.trim_end_matches('/') };
        Ok(Self { scheme, bucket: bucket.into(), key: key.into(), secrets })
    }

    /// For `https`: the URL with its secrets.
    #[cfg(feature = "stores")]
    pub fn request_url(&self) -> String {
        let Self { bucket, key, secrets: Secrets { login, query }, .. } = self;
        let escaped = |byte: u8| match byte.is_ascii_graphic() {
            true => char::from(byte).to_string(),
            false => format!("%{byte:02X}"),
        };
        let rest: String = key.bytes().chain(query.bytes()).map(escaped).collect();
        format!("https://{login}{bucket}/{rest}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_lose_their_secrets() {
        for (word, shown) in [
            ("https://me:pw@a.test:1/g.el?sig=x#top", "https://a.test:1/g.el"),
            ("--map=https://b.test/x@y?sig=x", "--map=https://b.test/x@y"),
            ("--map=https://b.test/x@y?sig=y", "--map=https://(2)@b.test/x@y"),
            ("-os3://id:se/cret@c/g.el", "-os3://c/g.el"),
            ("home = 'https://d.test/?q'", "home = 'https://d.test/?q'"),
        ] {
            assert_eq!(typed_word(word.into()), shown);
        }
    }

    #[test]
    fn only_what_is_typed_or_beside_it_has_an_address() {
        typed("s3://e/graphs/run-{part}/g.bin");
        let is_allowed = |url: &str| Address::of(Path::new(url)).is_ok();
        assert!(is_allowed("s3://e/graphs/run-0/g.bin"));
        for other in ["s3://e/g.bin", "s3://e/graphs2/g", "s3://e/graphs/../g", "gs://e/graphs/g"] {
            assert!(!is_allowed(other), "{other}");
        }
    }
}
