use tasto_music::pitch;

/// Why a recording could not be analysed, or learned from.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Error {
    /// The engine refused the sound or stored bytes, or the work was cancelled.
    #[error(transparent)]
    Engine(#[from] tasto_dsp::Error),
    /// A paper's model refused the sound.
    #[error(transparent)]
    Model(tasto_models::Error),
    /// No model has this name.
    #[error("there is no model \"{0}\"; choose detector, tempo, chords, backing or instruments")]
    UnknownModel(String),
    /// A time that the user gave is not in the recording.
    #[error(
        "the bar line at {seconds} s is past the end of the recording, which lasts {length:.1} s"
    )]
    PastTheEnd {
        /// That time.
        seconds: f64,
        /// The recording's.
        length: f64,
    },
    /// The notes that came with a recording to learn from are not in it.
    #[error("the MIDI file's notes are not those of this recording; learn without it")]
    WrongLabels,
    /// A single note is not the one that its name says.
    #[error(
        "its name says {} ({named}), but it sounds like {} ({heard}), so nothing was learned from it",
        pitch::name(*.named),
        pitch::name(*.heard)
    )]
    WrongKey {
        /// The MIDI pitch in its name.
        named: u8,
        /// The one in its sound.
        heard: u8,
    },
}

impl From<tasto_models::Error> for Error {
    fn from(error: tasto_models::Error) -> Self {
        match error {
            tasto_models::Error::Engine(error) => Self::Engine(error),
            other => Self::Model(other),
        }
    }
}

/// This crate's result type.
pub type Result<T, E = Error> = std::result::Result<T, E>;
