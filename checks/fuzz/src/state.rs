//! Any state leaves a session whose own state can be saved and loaded.

#![no_main]

use tasto_session::Session;

libfuzzer_sys::fuzz_target!(|json: &str| {
    // A session keeps what each state brings, so each input needs one of its own.
    let session = Session::new();
    if session.load_state(json).is_ok() {
        session.load_state(&session.save_state()).unwrap();
    }
});
