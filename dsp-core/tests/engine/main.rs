//! The engine as its users meet it: sound in, notes out. Needs `fluidsynth`, `fluid-soundfont-gm`
//! and `espeak-ng`.

mod models;
mod offline;
mod playing;
mod profiles;
mod room;
mod stored;
mod streaming;
mod studio;
