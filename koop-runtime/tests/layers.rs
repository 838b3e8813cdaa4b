//! Each layer of the runtime uses only those before it.

use std::fs;
use std::path::{Path, PathBuf};

const LAYERS: &[&[&str]] = &[
    &["error"],
    &["memory"],
    &["interpret", "kernel", "method"],
    &["curve"],
    &["locate"],
    &["events"],
    &["driver"],
    &["compiled"],
    &["system"],
    &["solution"],
    &["sensitivity"],
    &["problem"],
    &["ensemble"],
    &["model"],
    &["precompiled"],
];

fn files(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| files(entry.unwrap().path())).collect(),
        Err(_) => vec![path],
    }
}

/// The first name of each path that starts at the crate's root, in a module this far below it.
///
/// A group straight from the root gives an empty name, which is no layer, so it is refused too.
fn roots(source: &str, depth: usize) -> Vec<&str> {
    let climb = "super::".repeat(depth);
    let code = source.lines().map(|line| line.split("//").next().unwrap());
    let tails = code.flat_map(|line| line.split("crate::").skip(1).chain(line.split(&climb).skip(1)));
    tails.map(|tail| tail.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap()).collect()
}

/// What a file names that its layer may not use.
fn trespasses<'a>(file: &Path, source: &'a str) -> Vec<&'a str> {
    let module = file.with_extension("");
    let parts: Vec<_> = module.iter().map(|part| part.to_str().unwrap()).filter(|&part| part != "mod").collect();
    let place =
        LAYERS.iter().position(|layer| layer.contains(&parts[0])).unwrap_or_else(|| panic!("{file:?} is in no layer"));
    // This file is text for users' crates, which reach the runtime through its exports.
    let exports: &[&str] =
        if parts == ["system", "implement"] { &["support", "implement", "hot", "if_compiled"] } else { &[] };
    let allowed = |root: &&str| LAYERS[..=place].concat().contains(root) || exports.contains(root);
    roots(source, parts.len()).into_iter().filter(|root| !allowed(root)).collect()
}

#[test]
fn imports_go_one_way() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let files = files(root.clone());
    assert!(files.len() > LAYERS.len());
    for file in files.iter().filter(|file| !file.ends_with("lib.rs")) {
        let source = fs::read_to_string(file).unwrap();
        let found = trespasses(file.strip_prefix(&root).unwrap(), &source);
        assert!(found.is_empty(), "{file:?} uses {found:?}");
    }
}

#[test]
fn every_way_of_reaching_ahead_is_seen() {
    let source = "use crate::{driver};\nuse crate::Ivp;\nuse super::super::driver::Run; // crate::problem\nuse crate::kernel::Table;";
    assert_eq!(trespasses(Path::new("method/implicit/mod.rs"), source), ["", "Ivp", "driver"]);
}
