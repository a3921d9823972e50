//! What became of each file: a line as soon as it is done, or JSON at the end.

use std::collections::BTreeMap;
use std::process::ExitCode;

use anyhow::Result;
use serde_json::{Value, json};
use tasto_transcript::Model;

use super::plan::Job;
use super::transcribed::Transcribed;
use crate::console::{self, clock, count, rounded};
use crate::pipes;

const JSON_VERSION: u32 = 1;

pub struct Report {
    /// With `--json`, the entry of each job, by its number.
    entries: Option<BTreeMap<usize, Value>>,
    search_errors: Vec<String>,
    files: usize,
    failures: usize,
}

impl Report {
    pub fn new(json: bool, search_errors: &[anyhow::Error]) -> Self {
        Self {
            entries: json.then(BTreeMap::new),
            search_errors: search_errors.iter().map(ToString::to_string).collect(),
            files: 0,
            failures: 0,
        }
    }

    pub fn add(&mut self, index: usize, job: &Job, outcome: &Result<Transcribed>) {
        self.files += 1;
        match outcome {
            Ok(transcribed) => console::warn_of(&job.input, &transcribed.warnings),
            Err(error) => {
                self.failures += 1;
                console::error(error);
            }
        }
        if let Some(entries) = &mut self.entries {
            entries.insert(index, entry(job, outcome));
        } else if let Ok(transcribed) = outcome {
            console::say_beside(&job.output, summary(job, transcribed));
        }
    }

    pub fn finish(self) -> ExitCode {
        let failed = self.failures > 0 || !self.search_errors.is_empty();
        if let Some(entries) = self.entries {
            let files: Vec<_> = entries.into_values().collect();
            console::say(
                json!({ "version": JSON_VERSION, "files": files, "errors": self.search_errors }),
            );
        }
        if self.failures > 0 && self.files > 1 {
            console::error(&anyhow::anyhow!(
                "{} of {} files failed",
                self.failures,
                self.files
            ));
        }
        if failed {
            ExitCode::FAILURE
        } else {
            ExitCode::SUCCESS
        }
    }
}

fn summary(job: &Job, transcribed: &Transcribed) -> String {
    let length = clock(transcribed.seconds);
    let source = match transcribed.models.contains(&Model::Cnhf) {
        true => "instrument",
        false => "piano",
    };
    let found = match transcribed.piece.music.notes.len() {
        0 => format!(
            "no notes in {length}: it is silent, or no {source} was heard; the file is empty"
        ),
        notes => format!(
            "{} in {length}, A4 = {:.0} Hz{}",
            count(notes, "note"),
            transcribed.tuning_hz,
            transcribed
                .findings()
                .map_or(String::new(), |more| format!(", {more}"))
        ),
    };
    format!(
        "{} -> {}: {found}",
        console::source(&job.input, transcribed.track),
        pipes::output_name(&job.output)
    )
}

fn entry(job: &Job, outcome: &Result<Transcribed>) -> Value {
    let input = job.input.to_string_lossy();
    let transcribed = match outcome {
        Ok(transcribed) => transcribed,
        Err(error) => return json!({ "input": input, "error": format!("{error:#}") }),
    };
    let notes = transcribed.piece.music.notes.iter().map(|note| {
        json!({ "pitch": note.pitch, "velocity": note.velocity, "onset": rounded(note.onset), "offset": rounded(note.offset) })
    });
    let pedal = transcribed
        .piece
        .music
        .pedal
        .iter()
        .map(|span| json!({ "down": rounded(span.down), "up": rounded(span.up) }));
    let chords = transcribed.piece.chords.iter().map(|chord| {
        json!({ "name": chord.to_string(), "start": rounded(chord.start), "end": rounded(chord.end) })
    });
    let tempo = transcribed.piece.tempo_map.as_ref().map(|map| {
        let downbeats = transcribed.beats().filter(|(_, bar)| bar.is_some());
        json!({
            "bpm": rounded(map.bpm()),
            "metre": tasto_music::metre::name(map.metre()),
            "metres": map.sections().iter().map(|&(beat, metre)| {
                json!({ "start": rounded(map.seconds_at(beat as f64)), "metre": tasto_music::metre::name(metre) })
            }).collect::<Value>(),
            "beats": transcribed.beats().map(|(seconds, _)| rounded(seconds)).collect::<Value>(),
            "downbeats": downbeats.map(|(seconds, _)| rounded(seconds)).collect::<Value>(),
        })
    });
    json!({
        "input": input,
        "output": job.output.to_string_lossy(),
        "track": transcribed.track.map(|track| track.number),
        "model": transcribed.models.first().map(|model| model.name()),
        "models": transcribed.models.iter().map(|model| model.name()).collect::<Value>(),
        "seconds": rounded(transcribed.seconds),
        "tuning_hz": rounded(transcribed.tuning_hz.into()),
        "warnings": transcribed.warnings,
        "notes": notes.collect::<Value>(),
        "pedal": pedal.collect::<Value>(),
        "key": transcribed.key().map(|key| key.to_string()),
        "tempo": tempo,
        "chords": chords.collect::<Value>(),
        "periods": transcribed.periods.iter().copied().map(rounded).collect::<Value>(),
    })
}
