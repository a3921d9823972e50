//! Tasto's editor: one egui interface for the plugin's window and the standalone's.
//!
//! A frame has three steps. `editor` takes a snapshot of the session. The views draw that, as a
//! `scene`, and leave what the user asks for in an `outbox`. Then `dispatch` carries it out. So no
//! view can lock, change or write anything.

#![allow(
    missing_docs,
    reason = "only Tasto's own crates use what `tasto-plugin` does not re-export"
)]

mod chrome;
mod clip_view;
mod controls;
pub mod dialogs;
mod dispatch;
mod editor;
mod export_buttons;
mod file_drag;
mod input_meter;
mod keyboard;
mod library;
mod live_takes;
mod live_view;
mod outbox;
mod panel;
mod piano_view;
mod previews;
mod scene;
mod set_list_bar;
mod setups_view;
mod sheets;
mod sound_check_view;
mod stage_view;
mod takes_folder;
#[cfg(test)]
mod tests;
mod theme;
mod widgets;
mod window;

pub use panel::Panel;
pub use window::{HostedEditor, run_window};
