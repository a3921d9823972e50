//! What a make-believe host needs of the session's insides, in this crate's tests and the editor's.
//!
//! They are not behind a feature, which would have the tests build every crate from here up anew.

use std::sync::atomic::Ordering::Relaxed;

use crate::session::Session;
use crate::transport::Transport;

/// A rolling transport in 4/4.
pub fn rolling(seconds: f64, beats: f64, tempo: f64) -> Transport {
    Transport {
        playing: true,
        seconds: Some(seconds),
        beats: Some(beats),
        bar_start_beats: Some((beats / 4.0).floor() * 4.0),
        tempo: Some(tempo),
        metre: Some((4, 4)),
    }
}

pub fn later_by(transport: Transport, seconds: f64) -> Transport {
    transport.later_by(seconds)
}

pub fn stop(transport: &mut Transport) {
    transport.playing = false;
}

/// Does at once what the housekeeping thread would soon do.
pub fn poll(session: &Session) {
    session.poll();
}

pub fn pretend_overruns(session: &Session, count: u64) {
    session.signals().overruns.store(count, Relaxed);
}
