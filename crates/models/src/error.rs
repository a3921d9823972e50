/// Why a model could not do what was asked.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The engine refused the sound, or the work was cancelled.
    #[error(transparent)]
    Engine(#[from] tasto_dsp::Error),
    /// The sound is longer than [`LONGEST_SECONDS`](crate::LONGEST_SECONDS).
    #[error("this model takes at most an hour of sound; cut it up, or use the detector")]
    TooLong,
    /// An [`Example`](crate::npca::Example) holds no sound to learn from.
    #[error("the example is silent")]
    SilentExample,
}

/// The models' result type.
pub type Result<T> = std::result::Result<T, Error>;
