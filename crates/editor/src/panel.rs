use egui::Ui;

/// What a program adds to the editor when it stands in for a host: its choice of devices.
pub trait Panel: Send + 'static {
    /// Draws the contents of the Devices sheet.
    fn ui(&mut self, ui: &mut Ui);

    /// What keeps Tasto from working, to be shown as a banner. Asked many times a second.
    fn problem(&mut self) -> Option<String>;

    /// Whether the window should close. Asked many times a second.
    fn should_close(&mut self) -> bool {
        false
    }
}
