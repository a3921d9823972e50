//! Tasto's files: recordings, MIDI, sheet music and piano profiles.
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
mod capture_file;
pub mod demo;
mod endings;
mod error;
mod export;
mod files;
mod midi;
mod musescore;
mod musicxml;
mod mxl;
mod profile;
mod seal;
mod source;
mod spool;
mod stems;

pub use audio::{AUDIO_EXTENSIONS, Audio, AudioReader, MAX_CHANNELS, MAX_SECONDS, is_recording};
pub use audio::{ReadOptions, SampleArray, SoundTrack};
pub use capture_file::CaptureFile;
pub use endings::{FileKind, ending};
pub use error::{Error, Result};
pub use export::{encode, encode_as};
pub use files::{
    Kept, check_writable, delete_unfinished_files, is_device, lock_file, read_small_file,
    unused_path, write_atomically, write_without_loss,
};
pub use midi::{
    MIDI_EXTENSIONS, MidiInput, is_midi_by_tasto, is_midi_name, load_midi, load_piece,
    load_sounding_notes, messages_to_midi, piece_to_midi,
};
pub use musescore::{EngravingError, MuseScore};
pub use musicxml::xml_text;
pub use profile::{load_profile, save_profile};
pub use seal::{Fingerprint, Seal};
pub use spool::SpooledChannels;
pub use stems::{SoundShape, StemWriter, save_wav, sealed_wav};
