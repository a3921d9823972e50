//! The bytes of each kind of file.

use std::fmt::Write;
use std::sync::atomic::AtomicBool;

use anyhow::Result;
use tasto_dsp::SentNote;
use tasto_media::{FileKind, Seal};

use crate::transcribed::Transcribed;
use crate::{csv, plot, report};

impl Transcribed {
    /// A whole file, of one of the kinds that `--format` offers.
    pub fn encode(&self, kind: FileKind) -> Result<Vec<u8>> {
        self.encode_with(kind, self.seal, &mut Vec::new())
    }

    /// Adds to `warnings` what the transcription could not have told of.
    pub(crate) fn encode_with(
        &self,
        kind: FileKind,
        seal: Seal,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<u8>> {
        let performance = self.performance.as_ref();
        Ok(match kind {
            FileKind::Midi if let Some(performance) = performance => seal.apply(
                &tasto_media::messages_to_midi(&self.piece().name, &performance.midi),
            ),
            FileKind::Midi => {
                // A page needs the hands too, but only `--hands` gives each a track.
                let mut piece = self.piece().clone();
                piece.hands.retain(|_| self.options.hands);
                seal.apply(&tasto_media::piece_to_midi(&piece))
            }
            FileKind::MusicXml | FileKind::Mxl | FileKind::Pdf => {
                seal.apply(&self.sheet(kind, warnings)?)
            }
            FileKind::Csv => csv::table(self, seal),
            FileKind::Json => {
                let mut text = report::of(self).to_string();
                text.pop();
                seal.between((text + ",\"seal\":\"").as_bytes(), "\"}\n")
            }
            FileKind::Svg => seal.apply(plot::piano_roll(self).as_bytes()),
            FileKind::Wav => performance
                .and_then(|it| tasto_media::sealed_wav(it.sound.as_ref()?, it.sample_rate, seal))
                .expect("the options have asked for the sound, and its length is limited"),
            FileKind::Profile | FileKind::Setup => {
                unreachable!("--format does not offer it")
            }
        })
    }

    /// A script may ask for a page that its options did not.
    fn sheet(&self, kind: FileKind, warnings: &mut Vec<String>) -> Result<Vec<u8>> {
        let encode = |export| {
            Ok(tasto_media::encode_as(
                export,
                kind,
                &AtomicBool::new(false),
            )?)
        };
        if self.export.score.is_some() {
            return encode(&self.export);
        }
        let mut options = self.options.clone();
        options.files = options.files.with_only(FileKind::MusicXml);
        let mut transcript = self.transcript.clone();
        transcript.amend(|it| it.switches = options.corrections().switches);
        let export = transcript.export(&options.format());
        warnings.extend(export.warning.clone());
        encode(&export)
    }

    pub(crate) fn sent_table(&self) -> Vec<u8> {
        let mut table = "onset\tpitch\tsent\n".to_owned();
        for SentNote { note, sent, .. } in &self.sent {
            if let Some(pitch) = self.options.notes_out.transform().pitch(note.pitch) {
                let _ = writeln!(table, "{:.6}\t{pitch}\t{sent:.6}", note.onset);
            }
        }
        table.into_bytes()
    }
}
