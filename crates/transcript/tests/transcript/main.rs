//! From sound or notes to exports. Needs `fluidsynth` and `fluid-soundfont-gm`.

mod exports;
mod models;
mod stored;
