//! The JSON reports keep what each release had. `checks/compat/` has a pattern for each command.

use serde_json::{Map, Value};

use crate::support::{Desk, demo_between, pedalled_arpeggios, wav};

/// All that the pattern has, with the same types. Whole numbers other than 0 are the same too.
#[track_caller]
fn assert_fits(report: &Value, pattern: &Value, place: &str) {
    let fits = match pattern {
        Value::Object(fields) => {
            for (name, pattern) in fields {
                let place = format!("{place}.{name}");
                assert_fits(report.get(name).expect(&place), pattern, &place);
            }
            true
        }
        Value::Array(entries) => {
            for (index, pattern) in entries.iter().enumerate() {
                assert_fits(&report[index], pattern, &format!("{place}[{index}]"));
            }
            report.is_array()
        }
        Value::String(_) => report.is_string(),
        Value::Number(number) if number.is_f64() => report.is_number(),
        _ if pattern == 0 => report.is_u64(),
        _ => report == pattern,
    };
    assert!(fits, "{place} is {report}, which is not like {pattern}");
}

#[test]
fn the_reports_have_every_field_of_the_first_release() {
    let desk = Desk::new();
    desk.write("a.wav", &wav(&demo_between(0.0, 4.8)));
    desk.render("pedal.wav", &pedalled_arpeggios());
    let patterns = include_str!("../../../checks/compat/0.1/reports.json");
    for (command, pattern) in serde_json::from_str::<Map<_, _>>(patterns).unwrap() {
        let outcome = desk.run(&command);
        let report = serde_json::from_str(&outcome.out).expect(&outcome.err);
        assert_fits(&report, &pattern, &format!("{command}: "));
    }
}
