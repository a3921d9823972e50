//! What users' projects know the plugin and its automation by. `Clap::load` asks for the CLAP ID.

use crate::clap::Clap;
use crate::host::{BOUNCE, Host, parameter_number};
use crate::vst3::Vst3;

#[test]
fn the_parameters_of_the_first_release_keep_their_ids_defaults_and_ranges() {
    let mut host = Clap::load(BOUNCE);
    let found = host.parameters();
    let lines = include_str!("../../../checks/compat/0.1/parameters.tsv").lines();
    for line in lines.filter(|line| !line.starts_with('#')) {
        let [id, default, steps @ ..] = &line.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{line}");
        };
        let parameter = found.iter().find(|it| it.number == parameter_number(id));
        let parameter = parameter.expect(id);
        assert_eq!(parameter.default_text, *default, "{id}");
        for (step, text) in steps.iter().enumerate() {
            let normalized = step as f64 / (steps.len() - 1) as f64;
            assert_eq!(host.text(parameter, normalized), *text, "{id}");
        }
    }
}

#[test]
fn the_vst3_class_keeps_its_id() {
    let id = b"TastoPianoToMIDI".map(|byte| format!("{byte:02X}"));
    assert_eq!(Vst3::load(BOUNCE).plugin.info().uid, id.concat());
}
