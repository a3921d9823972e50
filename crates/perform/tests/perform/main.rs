//! Zones and set-ups, played with lists of notes.

mod changes;
mod files;
mod rig;
mod zones;
