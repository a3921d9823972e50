//! Set-up files, as Tasto writes them and as people edit them.

use std::fs;
use std::path::Path;

use tasto_perform::{
    BuiltIn, Plays, SoundChoice, factory_setups, find_setups, load_setups, save_setups,
};

/// Never change it: what one release saves, every later one opens.
const VERSION_1: &str = include_str!("../samples/list-v1.setup");

#[test]
fn a_list_comes_back_as_it_was_saved() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("gig.setup");
    save_setups(&path, &factory_setups()).unwrap();
    assert_eq!(find_setups(&path, &[]).unwrap(), factory_setups());
}

#[test]
fn version_1_opens_as_windows_saves_it_and_finds_the_soundfont_beside_it() {
    let folder = tempfile::tempdir().unwrap();
    let (path, font) = (
        folder.path().join("a.setup"),
        folder.path().join("Choir.sf2"),
    );
    fs::write(&font, "").unwrap();
    fs::write(
        &path,
        format!("\u{feff}{}", VERSION_1.replace('\n', "\r\n")),
    )
    .unwrap();
    let setups = load_setups(&path).unwrap();
    let [bass, choir] = &setups[0].zones[..] else {
        panic!("{setups:?}");
    };
    assert_eq!(
        (bass.plays, bass.keys, bass.program),
        (Plays::Bass, [21, 55], Some(33))
    );
    assert_eq!(bass.sound, Some(SoundChoice::BuiltIn(BuiltIn::FingerBass)));
    assert_eq!((choir.keys, choir.is_on), ([21, 108], true));
    assert_eq!(Vec::from_iter(setups[0].soundfonts()), [font]);
}

#[test]
fn a_mistake_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.setup");
    for (right, wrong, cause) in [
        (
            "\"channel\": 2",
            "\"channel\": 17",
            "channel must be 1 to 16",
        ),
        ("[21, 55]", "[55, 21]", "lower number first"),
        ("\"transpose\"", "\"tranpose\"", "tranpose"),
        ("\"version\": 1", "\"version\": 2", "newer Tasto"),
        ("{", "MThd", "cannot be read as a set-up"),
    ] {
        fs::write(&path, VERSION_1.replace(right, wrong)).unwrap();
        let message = load_setups(&path).unwrap_err();
        assert!(
            message.contains(cause) && message.contains("a.setup"),
            "{message}"
        );
    }
    let message = find_setups(Path::new("Stings"), &[]).unwrap_err();
    assert!(message.contains("\"Bass and pad\""), "{message}");
}
