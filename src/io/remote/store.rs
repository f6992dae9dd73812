//! S3, Google Cloud Storage and Azure through the `object_store` crate, which signs and retries.

use super::transport::{self, AGENT, Failure};
use super::{Found, Scheme, Service, Writable, settings};
use crate::io::place::Entry;
use crate::parallel::lock;
use bytes::Bytes;
use http_body_util::BodyExt;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService,
};
use object_store::list::{PaginatedListOptions, PaginatedListStore};
use object_store::multipart::{MultipartStore, PartId};
use object_store::path::Path as Key;
use object_store::{ClientOptions, GetOptions, ObjectStore, ObjectStoreExt};
use std::cell::RefCell;
use std::collections::HashMap;
use std::io::{self, Read};
use std::ops::Range;
use std::pin::Pin;
use std::sync::{Arc, LazyLock, Mutex};
use ureq::http::{Method, Request, StatusCode};

/// No answer is larger: a block of an object, or a page of a listing.
const MOST_BODY: u64 = 32 << 20;

thread_local! {
    /// Of this thread's latest request. The crate's own errors quote URLs and bodies.
    static FAILURE: RefCell<Option<Failure>> = const { RefCell::new(None) };
}

/// The `<Code>` of an error's XML.
fn error_code(body: &[u8]) -> Option<&str> {
    let (_, rest) = str::from_utf8(body).ok()?.split_once("<Code>")?;
    let (code, _) = rest.split_once("</Code>")?;
    (code.len() < 64 && code.bytes().all(|byte| byte.is_ascii_alphanumeric())).then_some(code)
}

/// Sends the crate's requests. It blocks, as each call has a thread of its own.
#[derive(Debug)]
pub struct Connector;

impl Connector {
    fn send(request: Request<Bytes>) -> Result<HttpResponse, ureq::Error> {
        let (head, body) = request.into_parts();
        let (uri, is_read) = (head.uri.clone(), head.method == Method::GET);
        let answer = match matches!(head.method, Method::PUT | Method::POST) {
            true => AGENT.run(Request::from_parts(head, &body[..]))?,
            false => AGENT.run(Request::from_parts(head, ()))?,
        };
        // The body is read here, so that a request whose answer breaks off is retried too.
        let (mut head, body) = answer.into_parts();
        let expected = body.content_length().filter(|_| is_read).unwrap_or(0);
        let mut bytes = Vec::with_capacity(expected.min(MOST_BODY) as usize);
        body.into_reader().take(MOST_BODY).read_to_end(&mut bytes)?;
        // S3 can report the failure of a write under the status 200.
        let code = if is_read && head.status.is_success() { None } else { error_code(&bytes) };
        match code {
            Some("RequestTimeout") => head.status = StatusCode::REQUEST_TIMEOUT,
            Some(_) if head.status.is_success() => head.status = StatusCode::INTERNAL_SERVER_ERROR,
            _ => {}
        }
        let failure =
            (!head.status.is_success()).then(|| Failure::of_status(&uri, head.status, code));
        if failure.as_ref().is_some_and(|failure| failure.may_pass) {
            transport::heed_retry_after(&head.headers);
        }
        FAILURE.set(failure);
        Ok(HttpResponse::from_parts(head, bytes.into()))
    }
}

impl HttpService for Connector {
    // The form that the trait's macro gives to an `async fn`.
    fn call<'own: 'call, 'call>(
        &'own self,
        request: HttpRequest,
    ) -> Pin<Box<dyn Future<Output = Result<HttpResponse, HttpError>> + Send + 'call>> {
        Box::pin(async {
            let (head, body) = request.into_parts();
            let (uri, body) = (head.uri.clone(), body.collect().await?.to_bytes());
            Self::send(Request::from_parts(head, body)).map_err(|error| {
                let failure = Failure::of_connection(&uri, error);
                // All that we send may be sent twice.
                let kind =
                    if failure.may_pass { HttpErrorKind::Request } else { HttpErrorKind::Unknown };
                let error = HttpError::new(kind, io::Error::other(failure.cause.clone()));
                FAILURE.set(Some(failure));
                error
            })
        })
    }
}

impl HttpConnector for Connector {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(Self))
    }
}

pub trait Client: ObjectStore + MultipartStore + PaginatedListStore {}

impl<T: ObjectStore + MultipartStore + PaginatedListStore> Client for T {}

pub struct Store {
    scheme: Scheme,
    client: Box<dyn Client>,
}

fn parse(key: &str) -> io::Result<Key> {
    Key::parse(key).map_err(|_| {
        io::Error::other("a key cannot have `//`, `.`, `..` or a control character; check the path")
    })
}

impl Store {
    /// A bucket's client is kept, with the tokens that it has fetched.
    pub fn of(scheme: Scheme, bucket: &str) -> io::Result<Arc<Self>> {
        type Stores = HashMap<(Scheme, String), Arc<Store>>;
        static STORES: LazyLock<Mutex<Stores>> = LazyLock::new(Mutex::default);
        let (mut stores, name) = (lock(&STORES), (scheme, bucket.to_string()));
        if let Some(store) = stores.get(&name) {
            return Ok(store.clone());
        }
        let client = settings::client(scheme, bucket)
            .map_err(|error| io::Error::other(settings::without_secrets(error.to_string())))?;
        Ok(stores.entry(name).or_insert(Arc::new(Self { scheme, client })).clone())
    }

    /// Runs a call on a new thread, since the caller's may belong to another asynchronous runtime.
    fn run<T: Send>(
        &self,
        call: impl Future<Output = object_store::Result<T>> + Send,
    ) -> io::Result<T> {
        let remedy = settings::access_remedy(self.scheme);
        let work = || {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build()?;
            runtime.block_on(call).map_err(|error| match FAILURE.take() {
                Some(failure) => failure.into_error(remedy),
                None => io::Error::other(settings::without_secrets(error.to_string())),
            })
        };
        std::thread::scope(|scope| {
            let outcome = std::thread::Builder::new().spawn_scoped(scope, work)?.join();
            outcome
                .unwrap_or_else(|_| Err(io::Error::other(format!("the client failed; {remedy}"))))
        })
    }
}

impl Service for Store {
    fn find(&self, key: &str) -> io::Result<Found> {
        let about = self.run(self.client.head(&parse(key)?))?;
        Ok(Found::Ranges { size: about.size, version: about.e_tag })
    }

    fn read(&self, key: &str, version: Option<&str>, range: Range<u64>) -> io::Result<Bytes> {
        let (key, if_match) = (parse(key)?, version.map(String::from));
        let options = GetOptions { if_match, range: Some(range.into()), ..GetOptions::default() };
        self.run(async { self.client.get_opts(&key, options).await?.bytes().await })
    }

    fn list(&self, folder: &str, just_any: bool) -> io::Result<Vec<Entry>> {
        let folder = parse(folder)?;
        let prefix = (!folder.as_ref().is_empty()).then(|| format!("{folder}/"));
        let (mut entries, mut page_token) = (Vec::new(), None);
        loop {
            let (delimiter, max_keys) = (Some("/".into()), just_any.then_some(2));
            let options =
                PaginatedListOptions { delimiter, max_keys, page_token, ..Default::default() };
            let page = self.run(self.client.list_paginated(prefix.as_deref(), options))?;
            let folders = page.result.common_prefixes.iter().map(|key| (key, true));
            let files = page.result.objects.iter().map(|object| (&object.location, false));
            // Some tools mark a folder with an empty object of its name.
            let inside = folders.chain(files).filter(|(key, _)| **key != folder);
            entries.extend(inside.filter_map(|(key, is_folder)| {
                Some(Entry { name: key.filename()?.into(), is_folder })
            }));
            page_token = page.page_token;
            if page_token.is_none() || just_any && !entries.is_empty() {
                return Ok(entries);
            }
        }
    }

    fn writable(self: Arc<Self>) -> Option<Arc<dyn Writable>> {
        Some(self)
    }
}

impl Writable for Store {
    fn begin(&self, key: &str) -> io::Result<String> {
        self.run(self.client.create_multipart(&parse(key)?))
    }

    fn put_part(&self, key: &str, id: &str, index: usize, part: Bytes) -> io::Result<String> {
        let receipt = self.run(self.client.put_part(&parse(key)?, &id.into(), index, part.into()));
        receipt.map(|receipt| receipt.content_id)
    }

    fn complete(&self, key: &str, id: &str, receipts: Vec<String>) -> io::Result<()> {
        let parts = receipts.into_iter().map(|content_id| PartId { content_id }).collect();
        self.run(self.client.complete_multipart(&parse(key)?, &id.into(), parts)).map(drop)
    }

    fn abort(&self, key: &str, id: &str) -> io::Result<()> {
        self.run(self.client.abort_multipart(&parse(key)?, &id.into()))
    }

    fn delete(&self, key: &str) -> io::Result<()> {
        self.run(self.client.delete(&parse(key)?))
    }
}
