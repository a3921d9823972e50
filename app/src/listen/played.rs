//! What is played on the piano, for the terminal and `--record`.

use tasto_music::{Event, NoteEvent};
use tasto_session::Session;

/// Transpose and the velocity curve apply to it. The zones do not.
pub struct Played {
    session: Session,
    /// From the session's clock, which stands still while there is no input, to the recording's.
    offset_seconds: f64,
    /// The pitch that each key had when it went down.
    struck_as: [Option<u8>; 128],
    pending: Vec<Event>,
}

impl Played {
    pub fn new(session: &Session) -> Self {
        session.take_played();
        Self {
            session: session.clone(),
            offset_seconds: 0.0,
            struck_as: [None; 128],
            pending: Vec::new(),
        }
    }

    /// The next sample is this far into the recording.
    pub fn set_clock(&mut self, seconds: f64) {
        self.pending = self.take();
        self.offset_seconds = seconds - self.session.snapshot().display.seconds();
    }

    /// Since the last call.
    pub fn take(&mut self) -> Vec<Event> {
        let transform = self.session.params().transform();
        let mut events = std::mem::take(&mut self.pending);
        for event in self.session.take_played() {
            let event = event.at((event.seconds() + self.offset_seconds).max(0.0));
            let Event::Key(key) = event else {
                events.push(event);
                continue;
            };
            let struck_as = &mut self.struck_as[usize::from(key.pitch & 127)];
            if key.velocity.is_some() {
                *struck_as = transform.pitch(key.pitch);
            }
            events.extend(struck_as.map(|pitch| {
                let velocity = key.velocity.map(|it| transform.velocity(it));
                Event::Key(NoteEvent {
                    pitch,
                    velocity,
                    ..key
                })
            }));
        }
        events
    }
}
