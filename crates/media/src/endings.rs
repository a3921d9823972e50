//! What the ending of a name asks to be written.

use std::path::Path;

use tasto_transcript::ExportFormat;

use crate::error::{Cause, Result};
use crate::midi::MIDI_EXTENSIONS;
use crate::musicxml::MUSICXML_EXTENSIONS;

/// A kind of file that Tasto writes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FileKind {
    /// A standard MIDI file.
    Midi,
    /// Sheet music, uncompressed.
    MusicXml,
    /// The same, compressed.
    Mxl,
    /// The same, as MuseScore prints it.
    Pdf,
    /// A table of notes.
    Csv,
    /// A report.
    Json,
    /// A drawing.
    Svg,
    /// A piano profile.
    Profile,
    /// One set-up, or a list of them.
    Setup,
    /// Sound.
    Wav,
}

impl FileKind {
    /// What [`encode`](crate::encode) writes.
    pub const NOTES: &[Self] = &[Self::Midi, Self::MusicXml];

    /// Whether it is sheet music.
    pub fn is_sheet(self) -> bool {
        matches!(self, Self::MusicXml | Self::Mxl | Self::Pdf)
    }

    /// That of an export in this format.
    pub fn of(format: &ExportFormat) -> Self {
        match format.is_sheet {
            true => Self::MusicXml,
            false => Self::Midi,
        }
    }

    /// Which of the `offered` kinds a name asks for, or `None` if it has no [`ending`]. Any other
    /// ending is refused, with a list of those that would do.
    pub fn asked_by(path: &Path, offered: &[Self]) -> Result<Option<Self>> {
        let Some(asked) = ending(path) else {
            return Ok(None);
        };
        let is_asked = |kind: &&Self| {
            let mut endings = kind.endings().iter();
            endings.any(|ours| asked.eq_ignore_ascii_case(ours))
        };
        if let Some(&kind) = offered.iter().find(is_asked) {
            return Ok(Some(kind));
        }
        let choice = |kind: &Self| format!(".{} for {}", kind.endings().join(" or ."), kind.name());
        let choices = Vec::from_iter(offered.iter().map(choice)).join(", or in ");
        let problem = format!("this cannot be written as .{asked}: end the name in {choices}");
        Err(Cause(problem).at(path))
    }

    /// The usual one first.
    pub fn endings(self) -> &'static [&'static str] {
        match self {
            Self::Midi => MIDI_EXTENSIONS,
            Self::MusicXml => MUSICXML_EXTENSIONS,
            Self::Mxl => &["mxl"],
            Self::Pdf => &["pdf"],
            Self::Csv => &["csv"],
            Self::Json => &["json"],
            Self::Svg => &["svg"],
            Self::Profile => &["tasto"],
            Self::Setup => &["setup"],
            Self::Wav => &["wav"],
        }
    }

    /// As a message or a file dialog calls it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Midi => "MIDI",
            Self::MusicXml => "sheet music",
            Self::Mxl => "compressed sheet music",
            Self::Pdf => "pages to print",
            Self::Csv => "a table",
            Self::Json => "a report",
            Self::Svg => "a piano roll",
            Self::Profile => "a piano profile",
            Self::Setup => "a set-up",
            Self::Wav => "sound",
        }
    }
}

/// What follows the last dot, if it looks like a file's type: `op.27`, `take.v2` and `No. 5 in C`
/// have none.
pub fn ending(path: &Path) -> Option<&str> {
    path.extension()?.to_str().filter(|ending| {
        let letters = ending.bytes().filter(u8::is_ascii_alphabetic).count();
        letters >= 2 && ending.bytes().all(|byte| byte.is_ascii_alphanumeric())
    })
}
