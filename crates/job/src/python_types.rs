//! Python's types of the options are made from the options themselves.

use std::any::TypeId;
use std::fs;
use std::path::{Path, PathBuf};

use clap::{Arg, ArgAction, Args};
use tasto_music::{Division, Key, Metre};

use crate::{LiveOptions, Options, keywords};

const FILE: &str = "python/tasto/_options.py";
const HEAD: &str = r#""""The command line's options, as keywords. crates/job/src/python_types.rs writes this file."""

# ruff: noqa: E501
from collections.abc import Sequence
from os import PathLike
from typing import TypedDict
"#;

fn class<T: Args>(name: &str, purpose: &str) -> String {
    let fields = String::from_iter(keywords::command::<T>().get_arguments().map(field));
    format!("\n\nclass {name}(TypedDict, total=False):\n    \"\"\"{purpose}\"\"\"\n\n{fields}")
}

fn field(option: &Arg) -> String {
    let choices = option.get_possible_values();
    let choices = Vec::from_iter(choices.iter().map(|it| it.get_name())).join(", ");
    let is = |kind: TypeId| option.get_value_parser().type_id() == kind;
    let texts = [
        TypeId::of::<Key>(),
        TypeId::of::<Metre>(),
        TypeId::of::<String>(),
    ];
    let one = if is(TypeId::of::<PathBuf>()) {
        "str | PathLike[str]"
    } else if is(TypeId::of::<Division>()) {
        "int | str"
    } else if choices.is_empty() && !texts.into_iter().any(is) {
        "float | str"
    } else {
        "str"
    };
    let mut help = option.get_help().unwrap_or_default().to_string();
    let kind = match option.get_action() {
        ArgAction::SetTrue => "bool".into(),
        ArgAction::Append => format!("{one} | Sequence[{one}] | None"),
        _ => format!("{one} | None"),
    };
    if kind != "bool" && !choices.is_empty() {
        help += &format!(" ({choices})");
    }
    let name = option.get_long().unwrap_or_default().replace('-', "_");
    format!(
        "    {name}: {kind}\n    \"\"\"{}\"\"\"\n",
        help.replace('"', "'")
    )
}

#[test]
fn python_types_are_those_of_the_options() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../..")
        .join(FILE);
    let expected = HEAD.to_owned()
        + &class::<Options>("Options", "The keywords of `transcribe`.")
        + &class::<LiveOptions>("LiveOptions", "The keywords of `Live`.");
    if std::env::var_os("TASTO_RENEW").is_some() {
        fs::write(&path, &expected).unwrap();
    }
    assert!(
        fs::read_to_string(path)
            .unwrap()
            .lines()
            .eq(expected.lines()),
        "{FILE} is out of date: run this test with TASTO_RENEW=1"
    );
}
