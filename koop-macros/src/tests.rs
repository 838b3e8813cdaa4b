//! Tests of the expansion.

mod include;
mod mutation;
mod steps;

use std::path::PathBuf;

use proc_macro2::TokenStream;

fn expand(source: &str) -> TokenStream {
    crate::expand(format!("koop {source}").parse().unwrap(), PathBuf::new())
}

const PREY: &str = "pub system Prey {
    state x, y; params alpha = 0.5, beta = 0.02;
    dx/dt = x * (alpha - beta * y); dy/dt = y * (x / 100 - 0.1);
    frozen x(s) = x * exp(s * (alpha - beta * y));
    orders 3;
}";

#[test]
fn the_expansion_reads_like_the_paper() {
    insta::assert_snapshot!(prettyplease::unparse(&syn::parse2(expand(PREY)).unwrap()));
}

#[test]
fn docs_say_whether_a_sweep_is_symplectic() {
    let docs = |sweep: &str| {
        expand(&format!("system S {{ state x, p, y, q; dx/dt = p; dy/dt = q; dp/dt = -y; dq/dt = -x; {sweep} }}"))
            .to_string()
    };
    assert!(docs("").contains("`x, y`, then `p, q`") && !docs("").contains("not symplectic"));
    assert!(docs("sweep x, p, y, q;").contains("not symplectic"));
}

#[test]
fn an_extern_takes_any_path_and_nothing_else() {
    let expanded =
        |path: &str| expand(&format!("system S {{ state x; extern f(y) = {path}; dx/dt = f(x); }}")).to_string();
    for path in ["f", "::a::f", "self::r#fn", "hill::<4>", "<Air as Fluid>::drag", "Of::<fn() -> Vec<u8>>::f"] {
        let (expanded, path) = (expanded(path).replace(' ', ""), path.replace(' ', ""));
        assert!(!expanded.contains("compile_error") && expanded.contains(&format!("={path};")), "{path}");
    }
    for other in ["2 * y", "f(y)", "|y| y", "a::", "a b", "if", "<T>", "f::<3", "_"] {
        assert!(expanded(other).contains("not the path of a Rust function"), "{other}");
    }
}

#[test]
fn attributes_and_a_visibility_pass_to_the_struct() {
    let expanded =
        |head: &str| expand(&format!("{head} system S {{ state x; dx/dt = 1; }}")).to_string().replace(' ', "");
    let sound = expanded("#[cfg(unix)] #[doc = concat!(\"a\")] #[rustfmt::skip] pub(in crate::a)");
    assert!(sound.starts_with("#[cfg(unix)]#[doc=concat!(\"a\")]#[rustfmt::skip]"));
    assert!(sound.contains("pub(incrate::a)structS") && sound.matches("#[cfg(unix)]").count() == 2);
    for head in ["#", "#[]", "#[a b]", "#[a =]", "pub pub", "pub(a)", "pub #[a]"] {
        assert!(expanded(head).contains("expectedattributesandavisibility"), "{head}");
    }
}
