//! What Tasto reads in notes, against what any musician would say of them.

mod chords;
mod engraving;
mod given;
mod pages;
mod player;
mod reading;
mod songbook;
mod tunes;
