//! The one error type. A message gives the place, the cause and the remedy.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::{fmt, io};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Who has to act on an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The parameters are wrong. The command exits with status 2.
    Usage,
    /// The input is damaged, or the machine cannot do the work.
    Failed,
    /// The reader of the output stopped reading.
    ClosedPipe,
    /// `diff` has printed how two graphs differ.
    Different,
}

/// A failure, with a message written for the person who runs the program.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    source: Option<Cause>,
}

/// A cause is only ever read, so an error stays as safe across a panic as its message is.
#[derive(Clone, Debug)]
struct Cause(Arc<AssertUnwindSafe<Box<dyn std::error::Error + Send + Sync>>>);

impl Error {
    /// A failure of the caller's own, to stop a pipeline from inside a callback.
    pub fn new(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Failed, message: message.into(), source: None }
    }

    /// [`Error::new`] with the error behind it, which `source` then returns.
    pub fn caused_by(
        message: impl Into<String>,
        source: impl Into<Box<dyn std::error::Error + Send + Sync>>,
    ) -> Self {
        let cause = Cause(Arc::new(AssertUnwindSafe(source.into())));
        Self { source: Some(cause), ..Self::new(message) }
    }

    /// Who has to act.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Usage, ..Self::new(message) }
    }

    pub(crate) fn different() -> Self {
        Self { kind: ErrorKind::Different, ..Self::new("the graphs differ") }
    }

    /// Puts a place (a file, a line, a stage) before the message.
    pub(crate) fn at(mut self, place: impl fmt::Display) -> Self {
        self.message = format!("{place}: {}", self.message);
        self
    }

    /// `action` completes "cannot ...".
    pub(crate) fn io(action: impl fmt::Display, error: io::Error) -> Self {
        use io::ErrorKind as Io;
        let remedy = match error.kind() {
            Io::StorageFull | Io::QuotaExceeded => {
                "; free some space, or put -o and --tmp on another disk"
            }
            Io::FileTooLarge => "; raise the file size limit (ulimit -f), or write parts (--part)",
            Io::NotFound => "; check the path",
            Io::PermissionDenied | Io::ReadOnlyFilesystem => "; check the permissions",
            Io::OutOfMemory => "; lower --memory",
            Io::UnexpectedEof | Io::InvalidData | Io::InvalidInput => {
                "; the file may be cut short or damaged, so copy or write it again"
            }
            _ => "",
        };
        let kind =
            if error.kind() == Io::BrokenPipe { ErrorKind::ClosedPipe } else { ErrorKind::Failed };
        Self { kind, ..Self::caused_by(format!("cannot {action}: {error}{remedy}"), error) }
    }

    /// A file that breaks its own format.
    pub(crate) fn damaged(cause: impl fmt::Display) -> Self {
        Self::new(format!("{cause}; the file is damaged or cut short, so copy or write it again"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.source.as_ref().map(|cause| &*cause.0.0 as _)
    }
}

/// Returns a [`ErrorKind::Failed`] error with a formatted message.
macro_rules! fail {
    ($($format:tt)*) => { return Err($crate::error::Error::new(format!($($format)*))) };
}

/// Returns a [`ErrorKind::Usage`] error with a formatted message.
macro_rules! refuse {
    ($($format:tt)*) => { return Err($crate::error::Error::usage(format!($($format)*))) };
}

/// Returns an [`Error::damaged`] with a formatted cause.
macro_rules! damaged {
    ($($format:tt)*) => { return Err($crate::error::Error::damaged(format!($($format)*))) };
}

pub(crate) use {damaged, fail, refuse};
