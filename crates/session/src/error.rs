use std::{fmt, io};

/// What went wrong, in words for the user.
#[derive(Clone, Debug)]
pub struct Error(String);

impl Error {
    pub fn new(message: impl fmt::Display) -> Self {
        Self(message.to_string())
    }

    pub fn thread(cause: io::Error) -> Self {
        Self(format!("cannot start a thread: {cause}"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

impl From<tasto_dsp::Error> for Error {
    fn from(error: tasto_dsp::Error) -> Self {
        Self::new(error)
    }
}

impl From<tasto_transcript::Error> for Error {
    fn from(error: tasto_transcript::Error) -> Self {
        Self::new(error)
    }
}

impl From<tasto_media::Error> for Error {
    fn from(error: tasto_media::Error) -> Self {
        Self::new(error)
    }
}
