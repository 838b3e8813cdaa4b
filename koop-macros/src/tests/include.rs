//! Systems and statements from files.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::{env, fs, process};

const DECAY: &str = "state x = 1;\nparams k = 2;\ndx/dt = -k * x;\n";

/// The expansion in a crate that has these files.
fn expand(files: &[(&str, &str)], source: &str) -> String {
    static CRATES: AtomicUsize = AtomicUsize::new(0);
    let root =
        env::temp_dir().join(format!("koop-include-{}-{}", process::id(), CRATES.fetch_add(1, Ordering::Relaxed)));
    fs::create_dir_all(root.join("models")).unwrap();
    files.iter().for_each(|(name, text)| fs::write(root.join(name), text).unwrap());
    let expansion = crate::expand(format!("koop {source}").parse().unwrap(), root.clone());
    fs::remove_dir_all(root).unwrap();
    prettyplease::unparse(&syn::parse2(expansion).unwrap())
}

/// The same, without the lines that watch the files. It must have one for each.
fn expand_unwatched(files: &[(&str, &str)], source: &str) -> String {
    let expansion = expand(files, source);
    let pieces: Vec<_> = expansion.split("::core::include_bytes!").collect();
    assert_eq!(pieces.len(), files.len() + 1);
    assert!(files.iter().all(|(name, _)| pieces[1..].iter().any(|piece| piece.contains(name))));
    pieces[files.len()].split_once(";\n").unwrap().1.to_owned()
}

#[test]
fn statements_alone_make_a_system_named_after_the_file() {
    assert_eq!(
        expand_unwatched(
            &[("models/first-order_decay.koop", DECAY)],
            "/// A.\npub include \"models/first-order_decay.koop\";"
        ),
        expand(&[], &format!("/// A.\npub system FirstOrderDecay {{ {DECAY} }}"))
    );
}

#[test]
fn a_file_of_systems_means_what_its_text_would() {
    let text = format!(
        "/// Ours.\npub(crate) system A {{ {DECAY} }}\n#[cfg(unix)]\nsystem B {{ state θ; extern f(y) = f64::sin; dθ/dt = f(θ); }}"
    );
    let file = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    assert_eq!(
        expand_unwatched(&[("two.koop", &file)], &format!("include \"two.koop\"; system C {{ {DECAY} }}")),
        expand(&[], &format!("{text} system C {{ {DECAY} }}"))
    );
}

#[test]
fn a_system_takes_the_statements_of_a_file() {
    let written = expand(&[], &format!("system S {{ {DECAY} orders 2; }}"));
    let (source, whole) = ("system S { include \"a.koop\"; orders 2; }", format!("system Other {{ {DECAY} }}"));
    assert_eq!(expand_unwatched(&[("a.koop", DECAY)], source), written);
    assert_eq!(expand_unwatched(&[("a.koop", &whole)], source), written);
    assert_eq!(expand_unwatched(&[("a.koop", "include \"b.koop\";"), ("b.koop", DECAY)], source), written);
}

#[test]
fn a_mistake_shows_its_file_and_line_and_leaves_a_stub() {
    let files = [("a.koop", "include \"b.koop\";"), ("b.koop", "state x;\ndx/dt = 2x;")];
    let expansion = expand(&files, "include \"a.koop\";");
    assert!(expansion.contains(r"write `2 * x`\n--> b.koop, line 2, column 9\n2 | dx/dt = 2x;\n  |         ^^"));
    assert!(expansion.contains("struct A<"));
}

#[test]
fn what_cannot_be_included_is_refused() {
    let files = [
        ("own.koop", "include \"own.koop\"; include \"own.koop\";"),
        ("3body.koop", DECAY),
        ("open.koop", "state x; dx/dt = (x;"),
        ("two.koop", "system A {} system B {}"),
        ("empty.koop", ""),
    ];
    for (source, said) in [
        ("include \"absent.koop\";", "there is no file `absent.koop`"),
        ("include \"models\";", "`models` cannot be read"),
        ("include own;", "the path of a file, in quotes"),
        ("include \"own.koop\";", "includes itself"),
        ("include \"3body.koop\";", "cannot be named after this file"),
        ("include \"open.koop\";", "never closed"),
        ("include \"empty.koop\";", "has no `state`"),
        ("system S { include \"two.koop\"; }", "holds several systems"),
        ("system S { for i in 0..2 { include \"3body.koop\"; } }", "move this `include` out of it"),
    ] {
        assert!(expand(&files, source).contains(said), "{source}");
    }
}
