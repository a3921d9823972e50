use std::path::PathBuf;

/// Why a SoundFont cannot be used, in words for the user.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The file is missing, or may not be read.
    #[error("cannot open the SoundFont {}: {reason}", path.display())]
    Unreadable {
        /// The file.
        path: PathBuf,
        /// What the system said.
        reason: std::io::Error,
    },
    /// It is some other kind of file.
    #[error("{} is not a SoundFont (.sf2)", .0.display())]
    NotASoundFont(PathBuf),
    /// Its samples are in Ogg Vorbis.
    #[error("{} is a compressed SoundFont (.sf3); use its .sf2 version", .0.display())]
    Compressed(PathBuf),
    /// It is cut short, or contradicts itself.
    #[error("the SoundFont {} is damaged: {reason}", path.display())]
    Damaged {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        reason: String,
    },
}
