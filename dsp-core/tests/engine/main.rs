//! The engine as its users meet it: sound in, notes out. Needs `fluidsynth`, `fluid-soundfont-gm`
//! and `espeak-ng`.

mod offline;
mod own_sound;
mod pedal;
mod playing;
mod profiles;
mod room;
mod sound_check;
mod stage;
mod stored;
mod streaming;
mod studio;
mod tuning;
