//! The Rust half of training: whatever must be computed by the product's own code.

mod dictionary;
mod features;
mod hulls;
mod instruments;

use std::path::PathBuf;

use clap::Parser;

#[derive(Parser)]
enum Command {
    /// Rebuild the factory dictionary from isolated notes
    Dictionary {
        /// A folder with one folder of `<pitch>_v<layer>.ogg` files for each piano
        notes: PathBuf,
        /// Where to write it
        #[arg(short, long, default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/../../templates/assets/factory.tasto"))]
        output: PathBuf,
        /// Pianos to leave out, for validation
        #[arg(long, default_value = "ydp")]
        without: Vec<String>,
    },
    /// Rebuild the overtone weights that the cnhf model allows, from a General MIDI soundfont
    Hulls {
        #[arg(default_value = "/usr/share/sounds/sf2/FluidR3_GM.sf2")]
        soundfont: PathBuf,
        /// Where to write them
        #[arg(short, long, default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/../../templates/assets/hulls.safetensors"))]
        output: PathBuf,
    },
    /// Write each frame's level (f32) and detector input (bytes) to standard output
    Features {
        /// The recording
        audio: PathBuf,
        /// First learn a profile from this recording and this MIDI file; may be repeated
        #[arg(long, num_args = 2, value_names = ["AUDIO", "MIDI"])]
        learn: Vec<PathBuf>,
    },
    /// Write the instruments' network's inputs (f32), for each key and each frame, to standard output
    InstrumentFeatures {
        /// The recording, at 16 kHz
        audio: PathBuf,
        /// Of the sampler
        #[arg(long)]
        sweeps: usize,
    },
}

fn main() -> anyhow::Result<()> {
    match Command::parse() {
        Command::Dictionary {
            notes,
            output,
            without,
        } => dictionary::rebuild(&notes, &without, &output),
        Command::InstrumentFeatures { audio, sweeps } => instruments::write(&audio, sweeps),
        Command::Hulls { soundfont, output } => hulls::rebuild(&soundfont, &output),
        Command::Features { audio, learn } => features::write(&audio, learn.as_chunks().0),
    }
}

fn read_audio(path: &std::path::Path) -> tasto_media::Result<tasto_media::Audio> {
    tasto_media::AudioReader::open(path)?.read_all(3600.0)
}
