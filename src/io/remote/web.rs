//! One `https` URL, read by ranges if its server allows that.

use super::transport::{self, AGENT, ATTEMPTS, FIRST_PAUSE, Failure, LONGEST_PAUSE};
use super::{Found, Service, Writable};
use crate::io::place::Entry;
use bytes::Bytes;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;
use ureq::http::{Response, StatusCode, Uri};

type Answer = Response<ureq::Body>;

pub struct Web {
    /// With its secrets.
    url: String,
}

fn header<'a>(answer: &'a Answer, name: &str) -> Option<&'a str> {
    answer.headers().get(name)?.to_str().ok()
}

/// The first byte that is sent, and the size of the file.
fn content_range(answer: &Answer) -> Option<(Option<u64>, u64)> {
    let (range, size) = header(answer, "content-range")?.strip_prefix("bytes ")?.split_once('/')?;
    Some((range.split('-').next()?.parse().ok(), size.parse().ok()?))
}

fn version(answer: &Answer, size: u64) -> String {
    let mark = header(answer, "etag").or(header(answer, "last-modified"));
    format!("{size} {}", mark.unwrap_or(""))
}

impl Web {
    pub fn new(url: String) -> Self {
        Self { url }
    }

    fn ask(uri: &Uri, range: Option<&Range<u64>>) -> Result<Answer, Failure> {
        let mut request = AGENT.get(uri).config().https_only(true).max_redirects(10).build();
        if let Some(range) = range {
            request = request.header("range", format!("bytes={}-{}", range.start, range.end - 1));
        }
        let answer = request.call().map_err(|e| Failure::of_connection(uri, e))?;
        if answer.status().is_success() || answer.status() == StatusCode::RANGE_NOT_SATISFIABLE {
            return Ok(answer);
        }
        let failure = Failure::of_status(uri, answer.status(), None);
        if failure.may_pass {
            transport::heed_retry_after(answer.headers());
        }
        Err(failure)
    }

    /// Repeats `attempt` while it fails in a way that may pass.
    fn retrying<T>(&self, attempt: impl Fn(&Uri) -> Result<T, Failure>) -> io::Result<T> {
        let uri: Uri = self.url.parse().map_err(|_| io::Error::other("it is no valid URL"))?;
        let (mut pause, mut tries) = (FIRST_PAUSE, 1);
        loop {
            match attempt(&uri) {
                Err(failure) if failure.may_pass && tries < ATTEMPTS => {}
                outcome => {
                    return outcome
                        .map_err(|e| e.into_error("check the URL, which may have expired"));
                }
            }
            // Random pauses keep the tasks of a cluster from all coming back at once.
            let share = RandomState::new().hash_one(tries) as f64 / u64::MAX as f64;
            std::thread::sleep(pause.mul_f64(share));
            (pause, tries) = ((2 * pause).min(LONGEST_PAUSE), tries + 1);
        }
    }
}

impl Service for Web {
    // A signed URL allows only GET, so this asks for the first byte.
    fn find(&self, _: &str) -> io::Result<Found> {
        self.retrying(|uri| {
            let mut answer = Self::ask(uri, Some(&(0..1)))?;
            if let Some((_, size)) = content_range(&answer).filter(|_| answer.status() != 200) {
                return Ok(Found::Ranges { size, version: Some(version(&answer, size)) });
            } else if answer.status() != 200 {
                answer = Self::ask(uri, None)?;
            }
            match answer.status() {
                StatusCode::OK => Ok(Found::Whole(Box::new(answer.into_body().into_reader()))),
                status => Err(Failure::of_status(uri, status, None)),
            }
        })
    }

    fn read(&self, _: &str, wanted: Option<&str>, range: Range<u64>) -> io::Result<Bytes> {
        let bytes = self.retrying(|uri| {
            let answer = Self::ask(uri, Some(&range))?;
            let is_right = content_range(&answer).is_some_and(|(start, size)| {
                start == Some(range.start) && Some(version(&answer, size).as_str()) == wanted
            });
            if !is_right {
                return Ok(None);
            }
            let mut bytes = vec![0; (range.end - range.start) as usize];
            let read = answer.into_body().into_reader().read_exact(&mut bytes);
            read.map(|()| Some(bytes)).map_err(|e| Failure::of_connection(uri, e.into()))
        })?;
        bytes.map(Bytes::from).ok_or_else(transport::changed)
    }

    fn list(&self, _: &str, _: bool) -> io::Result<Vec<Entry>> {
        Err(io::Error::other(
            "https cannot list a folder; name its files, or a data set's _manifest.json",
        ))
    }

    fn writable(self: Arc<Self>) -> Option<Arc<dyn Writable>> {
        None
    }
}
