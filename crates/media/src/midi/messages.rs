//! A file of MIDI messages just as they were sent.

use std::collections::BTreeMap;

use midly::live::LiveEvent;
use midly::{Format, Header, MetaMessage, Smf, Timing, TrackEvent, TrackEventKind};

use super::write::{SIGNATURE, meta};

/// At 120 bpm, so that a tick is about half a millisecond.
const TICKS_PER_QUARTER: u16 = 960;
const MICROSECONDS_PER_QUARTER: u32 = 500_000;

/// Each message comes with its time in seconds, in order. Each channel gets a track.
pub fn messages_to_midi(name: &str, messages: &[(f64, [u8; 3])]) -> Vec<u8> {
    let ticks_per_second = 1e6 * f64::from(TICKS_PER_QUARTER) / f64::from(MICROSECONDS_PER_QUARTER);
    let mut channels = BTreeMap::<u8, (String, u32, Vec<TrackEvent>)>::new();
    for (seconds, bytes) in messages {
        if let Ok(LiveEvent::Midi { channel, message }) = LiveEvent::parse(bytes) {
            let named = || (format!("Channel {}", channel.as_int() + 1), 0, Vec::new());
            let (_, now, events) = channels.entry(channel.into()).or_insert_with(named);
            let ticks = ((seconds * ticks_per_second).round() as u32).saturating_sub(*now);
            *now += ticks;
            let (delta, kind) = (ticks.into(), TrackEventKind::Midi { channel, message });
            events.push(TrackEvent { delta, kind });
        }
    }
    let mut tracks = vec![vec![
        meta(MetaMessage::Text(SIGNATURE)),
        meta(MetaMessage::TrackName(name.as_bytes())),
        meta(MetaMessage::Tempo(MICROSECONDS_PER_QUARTER.into())),
    ]];
    for (name, _, events) in channels.values() {
        tracks.push(
            [
                &[meta(MetaMessage::TrackName(name.as_bytes()))],
                &events[..],
            ]
            .concat(),
        );
    }
    (tracks.iter_mut()).for_each(|track| track.push(meta(MetaMessage::EndOfTrack)));
    let header = Header::new(Format::Parallel, Timing::Metrical(TICKS_PER_QUARTER.into()));
    let mut bytes = Vec::new();
    (Smf { header, tracks }.write(&mut bytes)).expect("tracks of plain events are a valid file");
    bytes
}
