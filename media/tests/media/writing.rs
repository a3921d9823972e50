use std::fs;

use tasto_dsp::Profile;
use tasto_media::{load_profile, save_profile, write_atomically};

#[test]
fn a_write_replaces_the_file_and_leaves_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.mid");
    write_atomically(&path, b"a long first take").unwrap();
    write_atomically(&path, b"second").unwrap();
    assert_eq!(fs::read(&path).unwrap(), b"second");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);

    let error = write_atomically(folder.path().join("absent/a.mid"), b"").unwrap_err();
    assert!(
        error.to_string().contains("a.mid: cannot be written"),
        "{error}"
    );
}

#[cfg(unix)]
#[test]
fn a_write_goes_through_a_symbolic_link() {
    let folder = tempfile::tempdir().unwrap();
    let (file, link) = (folder.path().join("file"), folder.path().join("link"));
    fs::write(&file, b"old").unwrap();
    std::os::unix::fs::symlink(&file, &link).unwrap();
    write_atomically(&link, b"new").unwrap();
    assert_eq!(fs::read(&file).unwrap(), b"new");
}

#[test]
fn a_profile_comes_back_as_saved_or_is_refused_by_name() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mon piano.tasto");
    let bytes = Profile::factory().to_bytes();
    save_profile(&path, &Profile::factory()).unwrap();
    assert_eq!(load_profile(&path).unwrap().to_bytes(), bytes);

    for damaged in [&bytes[..bytes.len() / 2], &vec![0; Profile::MAX_BYTES + 1]] {
        fs::write(&path, damaged).unwrap();
        assert_eq!(load_profile(&path).err().unwrap().path(), path);
    }
}
