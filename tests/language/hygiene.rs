//! Generated code beside hostile names and the strictest lints.
#![forbid(unsafe_code)]
#![deny(
    warnings,
    clippy::pedantic,
    missing_debug_implementations,
    unreachable_pub,
    unused_qualifications,
    unused_results
)]

#[expect(dead_code, non_camel_case_types, non_upper_case_globals, reason = "they are there to be in the way")]
mod shadowed {
    #![no_implicit_prelude]

    struct Option;
    struct Result;
    struct Default;
    struct Clone;
    struct S;
    struct f64;
    struct usize;
    struct str;
    mod core {}
    mod koop {}
    const N: u8 = 0;
    const h: u8 = 0;
    const t: u8 = 0;
    const u: u8 = 0;
    const p: u8 = 0;

    ::koop::koopman_system! {
        pub(super) system T {
            state S, I, R, h, u, s, e, θ, state, sum;
            params T = 1, gamma = 2, r#type = 3, N = 4, gen = 5, pi = 3, w = 0;
            let sin = sin(S);
            dS/dt = T; dI/dt = gamma; dR/dt = r#type; dh/dt = N; du/dt = gen; ds/dt = pi;
            de/dt = sin + t; dθ/dt = -θ^3 + w; dstate/dt = sum; dsum/dt = sum(k in 0..3, state * k);
            observable Total = S + I + R;
            orders 2, 4;
        }
    }
}

koop::koopman_system! {
    system NeverUsed { state x; params Unread = 1; dx/dt = x; orders 1, 3; }

    #[cfg(any())]
    system Absent { state x; dx/dt = 1; }
}

#[test]
fn any_identifier_names_a_coordinate_or_a_parameter() {
    let system = shadowed::T { r#type: 7.0, ..shadowed::T::new() };
    assert_eq!(system.field(0.0, [1.0; 10])[..6], [1.0, 2.0, 7.0, 4.0, 5.0, 3.0]);
    assert_eq!((system.names()[7], system.Total_rate(0.0, [1.0; 10])), ("θ", 10.0));
}

#[test]
fn a_table_may_have_the_name_of_a_constant() {
    const RAIN: f64 = 2.0;
    koop::koopman_system! {
        system Barrel { state level; table RAIN; dlevel/dt = RAIN(t); }
        #[cfg(any())]
        system Absent { state x; dx/dt = unknown; }
    }
    let rain = koop::Table::linear(&[0.0, 1.0], &[RAIN; 2]).unwrap();
    assert_eq!(Barrel::new(&rain).field(0.5, [0.0])[0].to_bits(), RAIN.to_bits());
}
