//! Results as JSON. `docs/engineering/formats.md` describes the fields.

use serde_json::{Value, json};
use tasto_music::Event;

use crate::transcribed::Transcribed;
use crate::words::rounded;

/// It rises only if a field goes, or changes its meaning.
pub const VERSION: u32 = 1;

/// Of one recording.
pub fn of(transcribed: &Transcribed) -> Value {
    let notes = transcribed.notes().map(|it| {
        json!({
            "pitch": it.note.pitch,
            "velocity": it.note.velocity,
            "onset": rounded(it.note.onset),
            "offset": rounded(it.note.offset),
            "confidence": it.confidence,
            "hand": it.hand,
            "bar": it.bar,
            "beat": it.beat,
        })
    });
    let pedal = transcribed
        .piece()
        .music
        .pedal
        .iter()
        .map(|span| json!({ "down": rounded(span.down), "up": rounded(span.up) }));
    let chords = transcribed.piece().chords.iter().map(|chord| {
        json!({ "name": chord.to_string(), "start": rounded(chord.start), "end": rounded(chord.end) })
    });
    let tempo = transcribed.piece().tempo_map.as_ref().map(|map| {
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
        "version": VERSION,
        "input": transcribed.input.as_ref().map(|path| path.to_string_lossy()),
        "track": transcribed.track.map(|track| track.number),
        "model": transcribed.models().first().map(|model| model.name()),
        "models": transcribed.models().iter().map(|model| model.name()).collect::<Value>(),
        "start": transcribed.options.start.unwrap_or(0.0),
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

/// Of one live event.
pub fn of_event(event: Event) -> Value {
    let (kind, key) = match event {
        Event::Key(key) if event.is_stroke() => ("note_on", Some(key)),
        Event::Key(key) => ("note_off", Some(key)),
        Event::Pedal { is_down: true, .. } => ("pedal_down", None),
        Event::Pedal { is_down: false, .. } => ("pedal_up", None),
    };
    json!({
        "type": kind,
        "time": rounded(event.seconds()),
        "pitch": key.map(|key| key.pitch),
        "velocity": key.and_then(|key| key.velocity),
    })
}
