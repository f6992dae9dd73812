//! Object stores and `https`. A URL travels as a path, and becomes a request only here.

mod address;
mod folder;
mod object;
#[cfg(feature = "stores")]
mod settings;
#[cfg(feature = "stores")]
mod store;
#[cfg(feature = "stores")]
mod transport;
mod upload;
#[cfg(feature = "stores")]
mod web;

pub use address::{is_url, typed, typed_word};
pub use folder::{is_file, is_folder, list, list_to_replace, publish_folder};
pub use object::{Contents, Object};
pub use upload::{Upload, Uploaded, give_up_all};

use super::decompress::Stream;
use super::place::Entry;
use crate::error::{Result, refuse};
use address::{Address, Scheme};
use bytes::Bytes;
use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

/// What a service says of an object when it is opened.
#[cfg_attr(not(feature = "stores"), expect(dead_code))]
enum Found {
    /// `version` changes whenever the object does.
    Ranges { size: u64, version: Option<String> },
    /// From a web server that sends only whole files.
    Whole(Stream),
}

/// One bucket, or one URL on the web. Each method retries by itself, and its errors hold no secret.
trait Service: Send + Sync {
    fn find(&self, key: &str) -> io::Result<Found>;
    /// Fails if the object has changed.
    fn read(&self, key: &str, version: Option<&str>, range: Range<u64>) -> io::Result<Bytes>;
    /// What is directly in a folder. With `just_any`, one entry is enough.
    fn list(&self, folder: &str, just_any: bool) -> io::Result<Vec<Entry>>;
    /// `None` if it is read only.
    fn writable(self: Arc<Self>) -> Option<Arc<dyn Writable>>;
}

/// An object is uploaded in parts, and appears when its upload is completed.
trait Writable: Send + Sync {
    /// Returns the upload's id.
    fn begin(&self, key: &str) -> io::Result<String>;
    /// Returns the part's receipt.
    fn put_part(&self, key: &str, id: &str, index: usize, part: Bytes) -> io::Result<String>;
    fn complete(&self, key: &str, id: &str, receipts: Vec<String>) -> io::Result<()>;
    fn abort(&self, key: &str, id: &str) -> io::Result<()>;
    fn delete(&self, key: &str) -> io::Result<()>;
}

#[cfg(feature = "stores")]
fn service_at(address: &Address) -> io::Result<Arc<dyn Service>> {
    match address.scheme {
        Scheme::Https => Ok(Arc::new(web::Web::new(address.request_url()))),
        scheme => Ok(store::Store::of(scheme, &address.bucket)?),
    }
}

#[cfg(not(feature = "stores"))]
fn service_at(_: &Address) -> io::Result<Arc<dyn Service>> {
    Err(io::Error::other("this build opens no URLs; build it with the feature `stores`"))
}

fn writable_at(path: &Path) -> Result<(Arc<dyn Writable>, String)> {
    let (address, name) = (Address::of(path)?, path.display());
    let service = service_at(&address).map_err(|e| failed("write", path, e))?;
    match service.writable() {
        Some(store) => Ok((store, address.key)),
        None => refuse!("cannot write {name}: https is read only; use s3://, gs:// or az://"),
    }
}

/// Refuses, without a request, a URL that cannot become one object.
pub fn check_output(path: &Path) -> Result<()> {
    let (_, key) = writable_at(path)?;
    if key.is_empty() || path.as_os_str().as_encoded_bytes().ends_with(b"/") {
        refuse!("{} is a folder; name a file in it", path.display());
    }
    Ok(())
}

fn failed(verb: &str, path: &Path, error: io::Error) -> crate::error::Error {
    crate::error::Error::io(format!("{verb} {}", path.display()), error)
}
