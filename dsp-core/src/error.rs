/// Why the engine could not do what was asked.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The sample rate lies outside [`SAMPLE_RATES`](crate::SAMPLE_RATES).
    #[error("a sample rate of {0} Hz is not supported; Tasto takes 8000 to 192000 Hz")]
    UnsupportedRate(u32),
    /// No mode has this name.
    #[error("there is no mode \"{0}\"; choose classic, fast, balanced or accurate")]
    UnknownMode(String),
    /// The MIDI pitch is not a key of the piano.
    #[error("pitch {0} is not on a piano, whose keys are 21 (A0) to 108 (C8)")]
    NotAKey(u8),
    /// A take to learn from holds no note.
    #[error("no piano note was heard")]
    NothingHeard,
    /// The bytes are something other than what was expected.
    #[error("not a Tasto {format}")]
    WrongFormat {
        /// What was expected, such as "profile".
        format: &'static str,
    },
    /// Stored bytes were cut short or changed.
    #[error("the {format} is damaged: {cause}")]
    Damaged {
        /// What was being read.
        format: &'static str,
        /// What is wrong with it.
        cause: &'static str,
    },
    /// Stored bytes come from a later release.
    #[error("the {format} was made by a newer Tasto (format {version}); update Tasto to open it")]
    Newer {
        /// What was being read.
        format: &'static str,
        /// The format version that it declares.
        version: u16,
    },
    /// The caller's cancel flag was raised.
    #[error("cancelled")]
    Cancelled,
}

impl Error {
    /// Fails unless the engine takes this rate.
    pub fn check_rate(sample_rate: u32) -> Result<()> {
        let is_supported = crate::SAMPLE_RATES.contains(&sample_rate);
        is_supported
            .then_some(())
            .ok_or(Self::UnsupportedRate(sample_rate))
    }
}

/// The engine's result type.
pub type Result<T> = std::result::Result<T, Error>;
