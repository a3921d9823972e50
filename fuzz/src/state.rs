//! Any state leaves a session whose own state can be saved and loaded.

#![no_main]

use std::sync::LazyLock;

use tasto_session::Session;

static SESSION: LazyLock<Session> = LazyLock::new(Session::new);
static FACTORY: LazyLock<String> = LazyLock::new(|| Session::new().save_state());

libfuzzer_sys::fuzz_target!(|json: &str| {
    // What a state leaves out stays as it was, so each input needs the same start.
    SESSION.load_state(&FACTORY).unwrap();
    if SESSION.load_state(json).is_ok() {
        SESSION.load_state(&SESSION.save_state()).unwrap();
    }
});
