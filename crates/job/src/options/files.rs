//! Which files a transcription is written to.

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use tasto_media::FileKind;

use crate::usage_error::UsageError;

/// Each with its name for `--format`, where its usual ending does too.
const FORMATS: [(FileKind, &str, &str); 8] = [
    (FileKind::Midi, "midi", "A MIDI file"),
    (
        FileKind::MusicXml,
        "musicxml",
        "Sheet music for two hands, which notation programs open",
    ),
    (FileKind::Mxl, "mxl", "The same, compressed"),
    (
        FileKind::Pdf,
        "pdf",
        "The same, ready to print. It needs MuseScore",
    ),
    (FileKind::Csv, "csv", "A table with a row for each note"),
    (FileKind::Json, "json", "The recording's report"),
    (FileKind::Svg, "svg", "A piano roll"),
    (
        FileKind::Wav,
        "wav",
        "With --setup: the piano and the set-up's sounds",
    ),
];

/// The kinds of file that are wanted.
#[derive(Debug, Clone, Default, Args)]
pub struct Files {
    /// What to write. Several go together, as in midi,csv [default: midi, or what the output's name ends in]
    #[arg(long, value_delimiter = ',', value_parser = format(), ignore_case = true)]
    format: Vec<Option<FileKind>>,
    /// Also draw a piano roll, as NAME.svg
    #[arg(long)]
    pub plot: bool,
    /// With --live: also write NAME.sent.tsv, which tells when each note was sent
    #[arg(long, requires = "live")]
    pub sent: bool,
}

impl Files {
    /// All that can be written.
    pub fn offered() -> [FileKind; FORMATS.len()] {
        FORMATS.map(|format| format.0)
    }

    /// Each once. The first gets the output's name, and the others lie beside it.
    pub fn kinds(&self) -> Vec<FileKind> {
        let default = self.format.is_empty().then_some(FileKind::Midi);
        let given = self.format.iter().copied().chain([default]);
        let mut kinds = Vec::new();
        for kind in given.chain([self.plot.then_some(FileKind::Svg)]).flatten() {
            if !kinds.contains(&kind) {
                kinds.push(kind);
            }
        }
        kinds
    }

    /// Takes in the kind that the output's name asks for.
    pub fn put_first(&mut self, kind: FileKind) -> Result<(), UsageError> {
        if !self.format.is_empty() && !self.kinds().contains(&kind) {
            let clash = "--format and the ending of -o name different kinds of file";
            return Err(UsageError(clash.into()));
        }
        self.format.insert(0, Some(kind));
        Ok(())
    }

    /// With this kind in place of those of `--format`.
    pub(crate) fn with_only(&self, kind: FileKind) -> Self {
        Self {
            format: vec![Some(kind)],
            ..self.clone()
        }
    }

    pub(crate) fn has_sheet(&self) -> bool {
        self.format.iter().flatten().any(|kind| kind.is_sheet())
    }

    pub(super) fn has_none_and_more(&self) -> bool {
        self.format.contains(&None) && (self.sent || !self.kinds().is_empty())
    }
}

fn format() -> impl TypedValueParser<Value = Option<FileKind>> {
    let named = FORMATS.map(|(kind, name, help)| {
        let endings = kind.endings().iter().filter(|&&ending| ending != name);
        PossibleValue::new(name).aliases(endings).help(help)
    });
    let none = PossibleValue::new("none").help("No file, where the report is all that is wanted");
    PossibleValuesParser::new(named.iter().cloned().chain([none])).map(move |text| {
        let found = named.iter().position(|it| it.matches(&text, true));
        found.map(|index| FORMATS[index].0)
    })
}
