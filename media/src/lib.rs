//! Tasto's files: recordings, MIDI and piano profiles, in and out.
//!
//! ```
//! let mut recording = tasto_media::demo::reader(); // or `AudioReader::open(path)?`
//! let mut samples = 0;
//! while let Some(block) = recording.next_block()? {
//!     samples += block.len();
//! }
//! assert!(samples > 10 * recording.sample_rate() as usize);
//! # Ok::<(), tasto_media::Error>(())
//! ```

mod audio;
pub mod demo;
mod error;
mod files;
#[doc(hidden)]
pub mod learning;
mod midi;
mod profile;
mod stems;

pub use audio::{AUDIO_EXTENSIONS, Audio, AudioReader, MAX_CHANNELS, MAX_SECONDS, is_recording};
#[doc(hidden)]
pub use audio::{ReadOptions, SoundTrack};
pub use error::{Error, Result};
pub use files::write_atomically;
#[doc(hidden)]
pub use midi::{MIDI_EXTENSIONS, is_midi_name, load_sounding_notes, piece_to_midi};
pub use midi::{MidiLayout, is_midi_by_tasto, load_midi, midi_bytes, save_midi};
pub use profile::{load_profile, save_profile};
pub use stems::save_wav;
