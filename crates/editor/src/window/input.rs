//! baseview's events in egui's terms.

use baseview::{Event, MouseButton, MouseCursor, MouseEvent, ScrollDelta, WindowEvent};
use egui::{CursorIcon, Key, Modifiers, MouseWheelUnit, PointerButton, Pos2, RawInput, pos2, vec2};
use keyboard_types::{KeyState, KeyboardEvent};

#[derive(Default)]
pub struct Input {
    events: Vec<egui::Event>,
    pointer: Pos2,
    modifiers: Modifiers,
    is_pressed: bool,
    cursor: MouseCursor,
}

impl Input {
    pub fn take(&mut self) -> RawInput {
        RawInput {
            events: std::mem::take(&mut self.events),
            ..RawInput::default()
        }
    }

    pub fn add(&mut self, event: &Event, scale: f64) {
        match event {
            Event::Mouse(event) => self.add_mouse(event, scale),
            Event::Keyboard(event) => self.add_key(event),
            Event::Window(WindowEvent::Unfocused) => {
                self.set_modifiers(keyboard_types::Modifiers::empty())
            }
            _ => {}
        }
    }

    pub fn move_pointer(&mut self, to: Pos2) {
        self.pointer = to;
        self.events.push(egui::Event::PointerMoved(to));
    }

    /// For when the system has taken the pointer, and will not say that its button came up.
    pub fn release_pointer(&mut self) {
        self.add_button(MouseButton::Left, false);
    }

    /// The cursor to show, if it differs from the last.
    pub fn cursor_change(&mut self, icon: CursorIcon) -> Option<MouseCursor> {
        let cursor = match icon {
            CursorIcon::PointingHand | CursorIcon::Grab => MouseCursor::Hand,
            CursorIcon::Copy => MouseCursor::Copy,
            CursorIcon::Text => MouseCursor::Text,
            CursorIcon::ResizeHorizontal => MouseCursor::EwResize,
            CursorIcon::ResizeVertical => MouseCursor::NsResize,
            CursorIcon::ResizeNwSe => MouseCursor::NwseResize,
            _ => MouseCursor::Default,
        };
        (std::mem::replace(&mut self.cursor, cursor) != cursor).then_some(cursor)
    }

    fn add_mouse(&mut self, event: &MouseEvent, scale: f64) {
        match *event {
            MouseEvent::CursorMoved {
                position,
                modifiers,
            } => {
                self.set_modifiers(modifiers);
                self.move_pointer(pos2(
                    (position.x / scale) as f32,
                    (position.y / scale) as f32,
                ));
            }
            MouseEvent::ButtonPressed { button, modifiers }
            | MouseEvent::ButtonReleased { button, modifiers } => {
                self.set_modifiers(modifiers);
                self.add_button(button, matches!(event, MouseEvent::ButtonPressed { .. }));
            }
            MouseEvent::WheelScrolled { delta, modifiers } => {
                self.set_modifiers(modifiers);
                let (unit, delta) = match delta {
                    ScrollDelta::Lines { x, y } => (MouseWheelUnit::Line, vec2(x, y)),
                    ScrollDelta::Pixels { x, y } => (MouseWheelUnit::Point, vec2(x, y)),
                };
                let (phase, source) = (egui::TouchPhase::Move, egui::MouseWheelSource::Unknown);
                self.events.push(egui::Event::MouseWheel {
                    unit,
                    delta,
                    modifiers: self.modifiers,
                    phase,
                    source,
                });
            }
            // A drag goes on outside the window.
            MouseEvent::CursorLeft if !self.is_pressed => {
                self.events.push(egui::Event::PointerGone)
            }
            _ => {}
        }
    }

    fn add_button(&mut self, button: MouseButton, pressed: bool) {
        let button = match button {
            MouseButton::Left => PointerButton::Primary,
            MouseButton::Right => PointerButton::Secondary,
            _ => return,
        };
        self.is_pressed = pressed;
        self.events.push(egui::Event::PointerButton {
            pos: self.pointer,
            button,
            pressed,
            modifiers: self.modifiers,
        });
    }

    fn add_key(&mut self, event: &KeyboardEvent) {
        self.set_modifiers(event.modifiers);
        let (pressed, modifiers) = (event.state == KeyState::Down, self.modifiers);
        if let Some(key) = egui_key(event) {
            self.events.push(egui::Event::Key {
                key,
                physical_key: None,
                pressed,
                repeat: event.repeat,
                modifiers,
            });
        }
        if let keyboard_types::Key::Character(text) = &event.key
            && pressed
            && !modifiers.command
        {
            self.events.push(egui::Event::Text(text.clone()));
        }
    }

    fn set_modifiers(&mut self, held: keyboard_types::Modifiers) {
        let modifiers = egui_modifiers(held);
        if std::mem::replace(&mut self.modifiers, modifiers) != modifiers {
            self.events.push(egui::Event::ModifiersChanged(modifiers));
        }
    }
}

fn egui_modifiers(held: keyboard_types::Modifiers) -> Modifiers {
    let mac_cmd = cfg!(target_os = "macos") && held.meta();
    let command = if cfg!(target_os = "macos") {
        mac_cmd
    } else {
        held.ctrl()
    };
    Modifiers {
        alt: held.alt(),
        ctrl: held.ctrl(),
        shift: held.shift(),
        mac_cmd,
        command,
    }
}

/// Both crates name keys as the web does.
fn egui_key(event: &KeyboardEvent) -> Option<Key> {
    Key::from_name(&event.key.to_string())
}

/// Whether the clip view acts on this key, so that the host must not.
pub fn is_editing_key(event: &KeyboardEvent) -> bool {
    let held = egui_modifiers(event.modifiers);
    match egui_key(event) {
        Some(Key::A | Key::C | Key::D | Key::V | Key::X | Key::Y | Key::Z) => held.command,
        Some(
            Key::Delete
            | Key::Backspace
            | Key::ArrowUp
            | Key::ArrowDown
            | Key::ArrowLeft
            | Key::ArrowRight,
        ) => true,
        Some(Key::K | Key::T) => held.is_none(),
        Some(Key::N) => held.is_none() || held.shift_only(),
        _ => false,
    }
}

/// Likewise for moving through the set list.
pub fn is_set_list_key(event: &KeyboardEvent) -> bool {
    let is_plain = egui_modifiers(event.modifiers).is_none();
    is_plain && egui_key(event).is_some_and(crate::set_list_bar::is_its_key)
}

/// A Mac's program with no menu bar must see to Cmd+Q itself.
pub fn is_quit_key(event: &KeyboardEvent) -> bool {
    egui_key(event) == Some(Key::Q) && egui_modifiers(event.modifiers).mac_cmd
}
