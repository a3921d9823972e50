//! The beat model's beats and bars, beside librosa's beats on the same sound.

use std::{fs, process::Command};

use anyhow::Result;
use serde_json::json;
use tasto_dsp::{Model, TempoMap};

use crate::{
    arguments::Arguments,
    mutopia,
    scoring::{self, mean},
    studio::{self, Part, Setup},
};

const SECONDS: f64 = 45.0;
/// What librosa works at.
const RATE: u32 = 22_050;
const PEER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/peers/score_beats.py");

pub fn run(arguments: &Arguments) -> Result<()> {
    let mut pieces = mutopia::performances(arguments)?;
    let mut clips = Vec::new();
    for piece in &mut pieces {
        let end = piece.notes.last().map_or(0.0, |note| note.offset);
        let (part, seconds) = (Part::piano(piece.notes.clone()), SECONDS.min(end + 0.5));
        piece.beats.retain(|&beat| beat < seconds.min(end));
        clips.push(studio::render(
            arguments,
            &format!("beats/{}", piece.title),
            &[part],
            seconds,
            RATE,
        )?);
    }
    let f_measure = |estimates: Vec<serde_json::Value>| -> Result<f64> {
        let pairs = (pieces.iter().zip(estimates))
            .map(|(piece, estimate)| json!({ "reference": piece.beats, "estimate": estimate }));
        let path = arguments.work.join("beats.json");
        fs::write(&path, pairs.collect::<serde_json::Value>().to_string())?;
        let scores = scoring::json_from(Command::new(&arguments.python).arg(PEER).arg(path))?;
        let scores: Vec<f64> = serde_json::from_value(scores)?;
        for (piece, score) in pieces.iter().zip(&scores).filter(|_| arguments.each) {
            println!("  {} {score:.0}", piece.title);
        }
        Ok(mean(scores))
    };

    scoring::heading("Beats", &["F-measure", "metre right"]);
    if arguments.wants("librosa") {
        let sounds = (clips.iter().enumerate()).map(|(index, clip)| {
            let path = arguments.work.join(format!("beats-{index}.f32"));
            let bytes = clip.samples.iter().flat_map(|sample| sample.to_le_bytes());
            fs::write(&path, bytes.collect::<Vec<_>>())?;
            Ok(json!(path))
        });
        scoring::row(
            "librosa",
            &[f_measure(sounds.collect::<Result<_>>()?)?, f64::NAN],
        );
    }
    let hinted = Setup::new("beat, with a hint", Model::Beat, |_| {});
    let setups = Setup::with_and_without(Model::Beat).map(|setup| (setup, false));
    for (mut setup, has_hint) in setups.into_iter().chain([(hinted, true)]) {
        if !arguments.wants(&setup.name) {
            continue;
        }
        let mut maps = Vec::new();
        for (clip, piece) in clips.iter().zip(&pieces) {
            let (first, count) = (piece.beats[0], piece.beats.len() - 1);
            let bpm = 60.0 * count as f64 / (piece.beats[count] - first);
            setup.options.tempo_hint_bpm = has_hint.then_some((bpm / 10.0).round() as f32 * 10.0);
            maps.push(setup.analyse(clip)?.tempo_map().cloned());
        }
        let beats = maps
            .iter()
            .map(|map| json!(map.as_ref().map_or(&[][..], TempoMap::beats)));
        let metres = maps.iter().zip(&pieces).map(|(map, piece)| {
            let is_triple = map.as_ref().map(|map| map.beats_per_bar() == 3);
            100.0 * f64::from(is_triple == Some(piece.beats_per_bar == 3))
        });
        scoring::row(&setup.name, &[f_measure(beats.collect())?, mean(metres)]);
    }
    Ok(())
}
