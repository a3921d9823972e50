//! Note figures, from the same scorer as every other accuracy figure.

use std::{collections::HashSet, fmt::Write, fs, process::Command};

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use tasto_dsp::Settings;
use tasto_music::{Note, Piece, Transcription};
use tasto_transcript::Analysis;

use crate::{arguments::Arguments, studio::Clip};

pub const DEFAULT_SENSITIVITY: f32 = 0.5;

/// F1 in percent, by the name of a set, a clip, or "all".
pub struct Scores(Value);

impl Scores {
    pub fn onset(&self, row: &str) -> f64 {
        self.0[row]["onset"].as_f64().unwrap_or(f64::NAN)
    }

    pub fn offset(&self, row: &str) -> f64 {
        self.0[row]["offset"].as_f64().unwrap_or(f64::NAN)
    }

    pub fn frame(&self, row: &str) -> f64 {
        self.0[row]["frame"].as_f64().unwrap_or(f64::NAN)
    }
}

pub fn score(
    arguments: &Arguments,
    clips: &[Clip],
    analyses: &[Analysis],
    sensitivity: f32,
) -> Result<Scores> {
    let found = analyses
        .iter()
        .map(|it| it.transcription(&settings(sensitivity)));
    score_notes(arguments, clips, found)
}

pub fn score_notes(
    arguments: &Arguments,
    clips: &[Clip],
    found: impl Iterator<Item = Transcription>,
) -> Result<Scores> {
    let folder = arguments
        .work
        .join(format!("scored-{}", std::process::id()));
    let (labels, estimates) = (folder.join("labels"), folder.join("estimates"));
    for (clip, music) in clips.iter().zip(found) {
        let mut table = "onset\toffset\tpitch\tvelocity\n".to_owned();
        for note in &clip.notes {
            writeln!(
                table,
                "{}\t{}\t{}\t{}",
                note.onset, note.offset, note.pitch, note.velocity
            )?;
        }
        let (label, estimate) = (labels.join(&clip.name), estimates.join(&clip.name));
        for path in [&label, &estimate] {
            fs::create_dir_all(path.parent().context("a clip has a set")?)?;
        }
        fs::write(label.with_added_extension("tsv"), table)?;
        let bytes = tasto_media::piece_to_midi(&Piece::new("", music));
        fs::write(estimate.with_added_extension("mid"), bytes)?;
    }
    let mut scorer = Command::new(&arguments.python);
    scorer
        .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/score.py"))
        .args([labels, estimates]);
    let scores = Scores(json_from(scorer.args(["--json", "--each"]))?);
    fs::remove_dir_all(folder)?;
    for clip in clips.iter().filter(|_| arguments.each) {
        println!("  {} {}", clip.name, scores.0[&clip.name]);
    }
    Ok(scores)
}

pub fn json_from(command: &mut Command) -> Result<Value> {
    let output = command
        .output()
        .with_context(|| format!("cannot start {command:?}"))?;
    let errors = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{command:?} failed: {errors}");
    Ok(serde_json::from_slice(&output.stdout)?)
}

/// The one sensitivity, in steps of 5 %, at which these clips have the best frame F1.
pub fn best_sensitivity(clips: &[Clip], analyses: &[Analysis]) -> f32 {
    let cells = |notes: &[Note]| -> HashSet<(u8, i64)> {
        let frame = |seconds: f64| (100.0 * seconds).round() as i64;
        let of_note =
            |&Note {
                 pitch,
                 onset,
                 offset,
                 ..
             }| (frame(onset)..frame(offset)).map(move |at| (pitch, at));
        notes.iter().flat_map(of_note).collect()
    };
    let played: Vec<_> = clips.iter().map(|clip| cells(&clip.notes)).collect();
    let total_f1 = |sensitivity: f32| -> f64 {
        let f1 = |(played, analysis): (&HashSet<_>, &Analysis)| {
            let found = cells(
                &analysis
                    .transcription(&settings(sensitivity))
                    .sounding_notes(),
            );
            played.intersection(&found).count() as f64 / (played.len() + found.len()) as f64
        };
        played.iter().zip(analyses).map(f1).sum()
    };
    let tried = (0..=20u8).map(|step| f32::from(step) / 20.0);
    (tried.map(|sensitivity| (total_f1(sensitivity), sensitivity)))
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(DEFAULT_SENSITIVITY, |(_, sensitivity)| sensitivity)
}

fn settings(sensitivity: f32) -> Settings {
    Settings {
        sensitivity,
        ..Settings::default()
    }
}

pub fn heading(title: &str, columns: &[&str]) {
    let columns: String = columns.iter().map(|name| format!("{name:>12}")).collect();
    println!("\n{title:<40}{columns}");
}

pub fn row(name: &str, figures: &[f64]) {
    let cell = |figure: &f64| match figure.is_nan() {
        true => format!("{:>12}", "-"),
        false => format!("{figure:>12.1}"),
    };
    println!("{name:<40}{}", figures.iter().map(cell).collect::<String>());
}

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) =
        (values.into_iter()).fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}
