//! What Tasto's own sound costs when it comes back through a room, with the loop closed.

use anyhow::{Context, Result};
use tasto_dsp::front::ANALYSIS_RATE;
use tasto_media::AudioReader;
use tasto_music::Transcription;
use tasto_synth::BuiltIn;
use tasto_testkit::loudspeaker::{Piano, Room, Sent, at_analysis_rate};

use crate::{arguments::Arguments, recordings, scoring};

/// Of each recording. The engine starts afresh in each, so its first seconds of learning count.
const SECONDS: f64 = 30.0;
const RESPONSE_SECONDS: f64 = 1.0;

struct Condition {
    name: String,
    sound: BuiltIn,
    /// Added to each recording's own 5 to 60.
    delay_ms: usize,
    drift_ppm: f64,
    has_loudspeakers: bool,
    is_told: bool,
}

fn conditions() -> Vec<Condition> {
    let usual = |sound: BuiltIn, remark: &str| Condition {
        name: format!("{}{remark}", sound.name()),
        sound,
        delay_ms: 0,
        drift_ppm: 0.0,
        has_loudspeakers: true,
        is_told: true,
    };
    let mut conditions = Vec::from(BuiltIn::ALL.map(|sound| usual(sound, "")));
    for sound in [BuiltIn::Strings, BuiltIn::ElectricPiano] {
        conditions.extend([
            Condition {
                is_told: false,
                ..usual(sound, ", not cancelled")
            },
            Condition {
                has_loudspeakers: false,
                ..usual(sound, ", headphones")
            },
            Condition {
                delay_ms: 100,
                drift_ppm: 100.0,
                ..usual(sound, ", +100 ms, 100 ppm")
            },
        ]);
    }
    conditions
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let mut clips = Vec::new();
    for set in ["recordings/smd", "pianists/commons"] {
        let mut paths = recordings::entries(&arguments.data.join(set))?;
        paths.retain(|path| {
            path.with_extension("tsv").exists() && path.extension() != Some("tsv".as_ref())
        });
        for path in paths {
            clips.push(recordings::read(&path).with_context(|| path.display().to_string())?);
        }
    }
    let pianos = Vec::from_iter(
        clips
            .iter()
            .map(|it| Piano::new(&it.samples, it.sample_rate, SECONDS)),
    );
    for (clip, piano) in clips.iter_mut().zip(&pianos) {
        clip.name = format!("grands/{}", clip.name.replace('/', "-"));
        clip.notes.retain(|note| note.onset < piano.stop_seconds);
    }
    let responses = responses(arguments)?;
    let row = |name: &str, sent: &[Sent]| -> Result<()> {
        let found = sent
            .iter()
            .map(|it| Transcription::new(it.notes(), Vec::new()));
        let scores = scoring::score_notes(arguments, &clips, found)?;
        let after = sent
            .iter()
            .zip(&pianos)
            .map(|it| it.0.end_seconds() - it.1.stop_seconds);
        scoring::row(
            name,
            &[
                scores.onset("all"),
                scores.offset("all"),
                after.fold(0.0, f64::max),
            ],
        );
        Ok(())
    };

    scoring::heading(
        "Own sound, on the grands",
        &["onset F1", "offset F1", "last off, s"],
    );
    let alone = Vec::from_iter(
        pianos
            .iter()
            .map(|it| Room::default().perform(it, BuiltIn::Bell, false)),
    );
    row("No sound", &alone)?;
    for condition in conditions().iter().filter(|it| arguments.wants(&it.name)) {
        let perform = |(index, piano): (usize, &Piano)| {
            let delay_ms = 5 + index * 23 % 56 + condition.delay_ms;
            let room = Room {
                responses: [0, 1].map(|side| {
                    let silence = vec![0.0; delay_ms * ANALYSIS_RATE as usize / 1000 + 11 * side];
                    [
                        &silence[..],
                        &responses[(4 * index + 7 * side) % responses.len()],
                    ]
                    .concat()
                }),
                drift_ppm: condition.drift_ppm,
            };
            let room = match condition.has_loudspeakers {
                true => room.as_loud_as(piano, condition.sound, &alone[index]),
                false => Room::default(),
            };
            room.perform(piano, condition.sound, condition.is_told)
        };
        row(
            &condition.name,
            &Vec::from_iter(pianos.iter().enumerate().map(perform)),
        )?;
    }
    Ok(())
}

/// Five each of the halls, the homes and the others, from their direct sound on and with equal energy.
fn responses(arguments: &Arguments) -> Result<Vec<Vec<f32>>> {
    let mut responses = Vec::new();
    for (folder, step) in [("rooms", 1), ("rooms/homes", 9), ("rooms/others", 24)] {
        let mut paths = recordings::entries(&arguments.data.join(folder))?;
        paths.retain(|path| path.extension() == Some("flac".as_ref()));
        for path in paths.iter().step_by(step) {
            let audio = AudioReader::open(path)?.read_all(60.0)?;
            let mut taps = at_analysis_rate(&audio.samples, audio.sample_rate);
            let peak = taps.iter().fold(0.0, |peak: f32, tap| peak.max(tap.abs()));
            let direct = taps.iter().position(|tap| tap.abs() > 0.2 * peak);
            taps.drain(..direct.unwrap_or(0).saturating_sub(8));
            taps.truncate((RESPONSE_SECONDS * f64::from(ANALYSIS_RATE)) as usize);
            let norm = taps.iter().map(|tap| tap * tap).sum::<f32>().sqrt();
            responses.push(taps.iter().map(|tap| tap / norm).collect());
        }
    }
    Ok(responses)
}
