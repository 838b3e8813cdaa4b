//! Malformed systems, made by changing sound ones a token at a time.

use proc_macro2::{Group, TokenStream, TokenTree};

use super::{PREY, expand};

const EVERYTHING: &str = "/// Docs.
    pub(crate) system All {
    const N = 3, W[2] = [1, 2]; state q[N], v; params m[N] = [1, 2, 3], g = 8/3;
    for i in 0..N { let d = q[(i + 1) % N] - q[i]; let e[i] = d^2; dq[i]/dt = if i == 0 { d } else { m[i] * e[i].sin() }; }
    dv/dt = sum(j in 0..N if j != 1 && !(j > 5), q[j]) - g * v + W[1] * cos(t);
    #[allow(partial_map)] frozen q[0](s) = q[1] + (q[0] - q[1]) * exp(-s);
    observable top = max(v, 0) ** 2; invariant one = 1; sweep v, q; orders 2; methods yoshida4;
}";

/// The tokens with the one at `place`, counted through groups, replaced by what `change` gives.
fn mutate(tokens: TokenStream, place: &mut isize, change: &dyn Fn(TokenTree) -> Option<Vec<TokenTree>>) -> TokenStream {
    let replace = |tree: TokenTree| {
        *place -= 1;
        match tree {
            _ if *place == -1 => change(tree),
            TokenTree::Group(group) => {
                Some(vec![Group::new(group.delimiter(), mutate(group.stream(), place, change)).into()])
            }
            other => Some(vec![other]),
        }
    };
    tokens.into_iter().map_while(replace).flatten().collect()
}

#[test]
fn no_cut_or_mutation_panics_or_emits_broken_code() {
    let others: Vec<TokenTree> =
        "x t 0 1e308 99999999999 0.5 - ^ % ; , = < if for self _ state N () [] {} \"a\" 2x # ."
            .parse::<TokenStream>()
            .unwrap()
            .into_iter()
            .collect();
    let mut seed = 1_usize;
    for source in [PREY, EVERYTHING] {
        assert!(!expand(source).to_string().contains("compile_error"));
        let tokens: TokenStream = source.parse().unwrap();
        let mut remaining = isize::MAX;
        mutate(tokens.clone(), &mut remaining, &|_| None);
        for place in 0..isize::MAX - remaining {
            let mut pick = || {
                seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
                &others[(seed >> 33) % others.len()]
            };
            let [a, b, c] = [pick(), pick(), pick()];
            let changes: [&dyn Fn(TokenTree) -> _; 6] = [
                &|_| None,
                &|_| Some(vec![]),
                &|tree| Some(vec![tree.clone(), tree]),
                &|_| Some(vec![a.clone()]),
                &|_| Some(vec![b.clone()]),
                &|tree| Some(vec![c.clone(), tree]),
            ];
            for change in changes {
                let mutant = mutate(tokens.clone(), &mut place.clone(), change);
                let output = crate::expand(quote::quote!(koop #mutant), Default::default());
                assert!(!output.is_empty(), "{mutant}");
                assert!(syn::parse2::<syn::File>(output).is_ok(), "{mutant}");
            }
        }
    }
}
