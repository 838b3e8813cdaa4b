//! The tape of the field's Taylor series, as a module.

use koop_core::program::tape::Op;
use proc_macro2::TokenStream;
use quote::quote;

use super::functions::Writer;
use super::pieces::{ident, whole};
use super::signature::{Inline, Parameter, Signature};
use koop_compiler::graph::{Id, Level};
use koop_compiler::plan::Tape;

pub fn module(writer: &mut Writer<'_>, tape: &Tape) -> TokenStream {
    let mut coefficients: Vec<Id> = tape.instructions.iter().flat_map(|step| [step.factor, step.plus]).collect();
    coefficients.sort();
    coefficients.dedup();
    let place = |id| whole(coefficients.partition_point(|&other| other < id));
    let instructions = tape.instructions.iter().map(|instruction| {
        let op = match instruction.action {
            Op::Call(function) => {
                let function = ident(&format!("{function:?}"));
                quote!(Call(Function::#function))
            }
            other => quote::ToTokens::into_token_stream(ident(&format!("{other:?}"))),
        };
        let ([a, b], then) = (instruction.jets.map(whole), ident(&format!("{:?}", instruction.then)));
        let (c, to, plus) = (place(instruction.factor), whole(instruction.to), place(instruction.plus));
        quote!(instruction(#op, [#a, #b, #c], #then, [#to, #plus]))
    });
    let signature = Signature::new(Inline::Hint, ident("coefficients"), &[Parameter::CONSTANTS]);
    let function = writer.array(signature, Level::State, &coefficients);
    let [count, jets] = [coefficients.len(), tape.jets].map(whole);
    quote! {
        pub mod series {
            use super::*;
            use rt::series::{Function, Op::*, Tape, Then::*, instruction};
            pub const JETS: usize = #jets;
            pub const COEFFICIENTS: usize = #count;
            pub const TAPE: Tape = &[#(#instructions),*];
            #function
        }
    }
}
