use std::fmt;
use std::io;
use std::path::{Path, PathBuf};

const NOT_FOUND: &str = "no such file or folder";
const DENIED: &str = "permission denied";

/// The result of reading or writing a file.
pub type Result<T> = std::result::Result<T, Error>;

/// A file that could not be read or written. It displays as `path: cause`.
#[derive(Debug, Clone)]
pub struct Error {
    path: PathBuf,
    cause: Cause,
}

impl Error {
    /// The file in question.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What is wrong with it, in words for the user.
    pub fn cause(&self) -> &str {
        &self.cause.0
    }

    /// Whether the file is missing or out of reach, and not wrong in itself.
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        match self.cause() {
            cause if cause.ends_with(NOT_FOUND) => Some(io::ErrorKind::NotFound),
            cause if cause.ends_with(DENIED) => Some(io::ErrorKind::PermissionDenied),
            _ => None,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}: {}", self.path.display(), self.cause())
    }
}

impl std::error::Error for Error {}

/// An error from code that does not know which file it is working on.
#[derive(Debug, Clone)]
pub(crate) struct Cause(pub String);

impl Cause {
    pub fn at(self, path: &Path) -> Error {
        Error {
            path: path.to_owned(),
            cause: self,
        }
    }
}

impl From<&str> for Cause {
    fn from(words: &str) -> Self {
        Self(words.to_owned())
    }
}

impl From<io::Error> for Cause {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::NotFound => NOT_FOUND.into(),
            io::ErrorKind::PermissionDenied => DENIED.into(),
            io::ErrorKind::UnexpectedEof => "the file is cut short".into(),
            _ => Self(error.to_string()),
        }
    }
}
