//! The system's MIDI ports that were chosen: one for the notes, and one for a footswitch.

use tasto_ports::{MidiSink, MidiSource};
use tasto_session::Session;

use super::config::DeviceConfig;

#[derive(Default)]
pub struct MidiPorts {
    pub sink: MidiSink,
    source: MidiSource,
}

impl MidiPorts {
    /// Opens those that are not open, but for any that JACK has. Returns what is wrong.
    pub fn connect(
        &mut self,
        choices: &DeviceConfig,
        session: &Session,
        is_on_jack: bool,
        jack_has: impl Fn(&str) -> bool,
    ) -> Option<String> {
        handle_notifications();
        let [output, input] = [&choices.midi_port, &choices.midi_input]
            .map(|chosen| chosen.as_deref().filter(|name| !jack_has(name)));
        let session = session.clone();
        let receive = move |message: &[u8]| session.params().receive_midi(message);
        let listening = self.source.connect(input, receive).err();
        let sending = self.sink.connect(output).err();
        // JACK's own port is enough.
        let sending = sending.filter(|_| !is_on_jack || output.is_some());
        listening.or(sending).map(|problem| problem.to_string())
    }
}

/// The ports that can be sent to, and those that can be listened to.
pub fn names() -> (Vec<String>, Vec<String>) {
    handle_notifications();
    (tasto_ports::output_names(), tasto_ports::input_names())
}

/// macOS tells of new ports through the main thread's loop, and with no window nothing else runs that.
fn handle_notifications() {
    #[cfg(target_os = "macos")]
    {
        use objc2_core_foundation::{CFRunLoop, kCFRunLoopDefaultMode};
        // SAFETY: it is a constant of the system's.
        CFRunLoop::run_in_mode(unsafe { kCFRunLoopDefaultMode }, 0.0, false);
    }
}
