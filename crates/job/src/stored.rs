//! A result as text, so that Python's `pickle` can take it to another process and save it there.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use tasto_dsp::SentNote;
use tasto_media::{Seal, SoundTrack};
use tasto_music::Note;
use tasto_transcript::Analysis;

use crate::performance::Performance;
use crate::places::InputFiles;
use crate::{Options, Transcribed, keywords, transcriber};

/// What was heard. The rest follows from that and the options.
#[derive(Serialize, Deserialize)]
struct Stored {
    options: Vec<OsString>,
    name: String,
    input: Option<OsString>,
    is_of_midi: bool,
    seal: Seal,
    track: Option<SoundTrack>,
    warnings: Vec<String>,
    analysis: Vec<u8>,
    sent: Vec<(Note, f64, f32)>,
    performance: Option<Performance>,
    seconds: f64,
    tuning_hz: f32,
}

impl Transcribed {
    /// `options` are the words that its own were parsed from. The text is not for keeping: a later
    /// release need not read it.
    pub fn to_stored(&self, options: &[OsString]) -> String {
        let analysis = (self.transcript.analysis.as_ref()).expect("it was made from one");
        let stored = Stored {
            options: options.to_vec(),
            name: self.transcript.name.clone(),
            input: self.input.clone().map(OsString::from),
            is_of_midi: self.is_of_midi,
            seal: self.seal,
            track: self.track,
            warnings: self.warnings.clone(),
            analysis: analysis.to_bytes(),
            sent: Vec::from_iter(self.sent.iter().map(|it| (it.note, it.sent, it.confidence))),
            performance: self.performance.clone(),
            seconds: self.seconds,
            tuning_hz: self.tuning_hz,
        };
        serde_json::to_string(&stored).expect("it has no maps")
    }

    /// Reads what [`Transcribed::to_stored`] wrote.
    pub fn from_stored(text: &str) -> Result<Self> {
        let stored: Stored = serde_json::from_str(text)
            .context("this result is from another release of Tasto: transcribe again")?;
        let options: Options = keywords::parse(&stored.options)?;
        let analysis = Analysis::from_bytes(&stored.analysis)?;
        let (periods, input) = (analysis.periods.clone(), stored.input.map(PathBuf::from));
        let transcript = transcriber::transcript(&options, &stored.name, analysis, stored.seconds)?;
        let sent = |(note, sent, confidence)| SentNote {
            note,
            sent,
            confidence,
        };
        Ok(Self {
            warnings: stored.warnings,
            track: stored.track,
            protected: InputFiles::new(input.iter().chain(options.inputs())),
            input,
            is_of_midi: stored.is_of_midi,
            seal: stored.seal,
            export: transcript.export(&options.format()),
            transcript,
            options,
            sent: stored.sent.into_iter().map(sent).collect(),
            performance: stored.performance,
            periods,
            seconds: stored.seconds,
            tuning_hz: stored.tuning_hz,
        })
    }
}
