//! Each mistake in a specification gives one error, on the offending tokens, with the remedy.

#[test]
fn malformed_specifications() {
    trybuild::TestCases::new().compile_fail("tests/ui/*/*.rs");
}
