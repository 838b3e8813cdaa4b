//! A program as a constant expression. Each list of bytes is one literal.

use koop_compiler::check::Extern;
use koop_core::program::{
    Block, Cells, Code, Composition, Flow, Flows, Guard, Index, Linear, Positivity, Program, Series, Signal, Solve,
    Sweep, Switch, Text, When,
};
use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, quote};

use super::pieces::{Float, ident, numbered, variant, whole};

fn bytes<const K: usize>(items: &[[u8; K]]) -> Literal {
    Literal::byte_string(items.as_flattened())
}

fn fours(items: &[[Index; 4]]) -> Literal {
    bytes(items.as_flattened())
}

/// Only the value of a constant may borrow, for good, what has a destructor.
fn list<X, T: ToTokens>(items: &[X], item: impl Fn(&X) -> T) -> TokenStream {
    let tokens = items.iter().map(item);
    if items.is_empty() { quote!(list(&[])) } else { quote!(list(const { &[#(#tokens),*] })) }
}

fn texts(texts: &[Text]) -> TokenStream {
    list(texts, text)
}

fn text(text: &Text) -> TokenStream {
    let text = &**text;
    quote!(Static(#text))
}

fn numbers(numbers: &[usize]) -> TokenStream {
    let numbers = numbers.iter().copied().map(whole);
    quote!([#(#numbers),*])
}

fn option(value: Option<impl ToTokens>) -> TokenStream {
    value.map_or_else(|| quote!(None), |value| quote!(Some(#value)))
}

fn code(Code { runs, operands }: &Code) -> TokenStream {
    let (runs, operands) = (bytes(runs), fours(operands));
    quote!(code(#runs, #operands))
}

fn block(Block { slots, inputs, code, outputs }: &Block) -> TokenStream {
    let parts = [whole(*slots), bytes(inputs), bytes(&code.runs), fours(&code.operands), bytes(outputs)];
    quote!(block(#(#parts),*))
}

fn flow(Flow { hoisted, hoist, idle, solves, advance, may_fail }: &Flow) -> TokenStream {
    let solves = list(solves, |Solve { coordinate, code: its_code, outputs }| {
        let (coordinate, code, outputs) = (whole(*coordinate), code(its_code), numbers(outputs));
        quote!(Solve { coordinate: #coordinate, code: #code, outputs: #outputs })
    });
    let (hoisted, [hoist, idle, advance]) = (numbers(hoisted), [hoist, idle, advance].map(code));
    quote!(Flow { hoisted: #hoisted, hoist: #hoist, idle: #idle, solves: #solves, advance: #advance, may_fail: #may_fail })
}

fn flows(Flows { slots, inputs, flows }: &Flows) -> TokenStream {
    let (slots, inputs, flows) = (whole(*slots), bytes(inputs), list(flows, flow));
    quote!(Flows { slots: #slots, inputs: bytes(#inputs), flows: #flows })
}

fn sweep(Sweep { flows: halves, twinned, cost, closes }: &Sweep) -> TokenStream {
    let (flows, twinned, cost) = (flows(halves), bytes(twinned), whole(*cost));
    quote!(Sweep { flows: #flows, twinned: bytes(#twinned), cost: #cost, closes: #closes })
}

fn linear(Linear { jacobian, rows, columns, order, by_block, costs }: &Linear) -> TokenStream {
    let (jacobian, rows, costs) = (block(jacobian), fours(rows), numbers(costs));
    let [columns, order, by_block] = [columns, order, by_block].map(|list| bytes(list));
    quote!(Linear {
        jacobian: #jacobian, rows: fours(#rows), columns: bytes(#columns), order: bytes(#order),
        by_block: bytes(#by_block), costs: #costs,
    })
}

fn series(Series { tape, jets }: &Series) -> TokenStream {
    let (tape, jets) = (fours(tape), whole(*jets));
    quote!(Series { tape: fours(#tape), jets: #jets })
}

fn composition(Composition { entry, levels, sweep, exact, splits }: &Composition) -> TokenStream {
    let levels = list(levels, |weight| {
        let parts = weight.map(Float);
        quote!([#(#parts),*])
    });
    let (method, sweep) = (ident(entry.type_name), bytes(sweep));
    let (exact, splits) = (list(exact, |&is_exact| is_exact), list(splits, |&split| whole(split)));
    quote!(Composition {
        entry: <rt::compositions::#method as rt::Composition>::ENTRY,
        levels: #levels, sweep: bytes(#sweep), exact: #exact, splits: #splits,
    })
}

fn signal(Signal { value, rate, reads, is_plain, is_fixed }: &Signal) -> TokenStream {
    let (value, rate, reads) = (numbers(value), option(rate.map(|rate| numbers(&rate))), bytes(reads));
    quote!(signal(#value, #rate, #reads, #is_plain, #is_fixed))
}

fn switch(switch: &Switch) -> TokenStream {
    let cells = match switch.cells {
        Cells::Knots { table, piece } => quote!(Knots { table: #table, piece: #piece }),
        plain => variant(plain).into_token_stream(),
    };
    let &Switch { mode, watched, line, in_field, in_conditions, jumps, instant, .. } = switch;
    let ([mode, watched], signal, text) = ([mode, watched].map(whole), signal(&switch.signal), text(&switch.text));
    let (line, instant) = (option(line.map(|line| numbers(&line))), option(instant.map(whole)));
    quote!(Switch {
        cells: Cells::#cells, mode: #mode, signal: #signal, watched: #watched, line: #line, in_field: #in_field,
        in_conditions: #in_conditions, jumps: #jumps, instant: #instant, text: #text,
    })
}

fn guard(guard: &Guard) -> TokenStream {
    let (kind, signal, coordinate) = (variant(guard.kind), signal(&guard.signal), option(guard.coordinate.map(whole)));
    quote!(Guard { kind: Kind::#kind, signal: #signal, coordinate: #coordinate })
}

fn when(When { assigned, values, stops, at_start }: &When) -> TokenStream {
    let (assigned, values) = (bytes(assigned), block(values));
    quote!(When { assigned: bytes(#assigned), values: #values, stops: #stops, at_start: #at_start })
}

fn positivity(Positivity { coordinates, flags, proof }: &Positivity) -> TokenStream {
    let (coordinates, flags, proof) = (bytes(coordinates), whole(*flags), block(proof));
    quote!(Positivity { coordinates: bytes(#coordinates), flags: #flags, proof: #proof })
}

fn externs(externs: &[Extern]) -> TokenStream {
    let arities: Vec<_> = externs.iter().map(|function| function.arity).enumerate().collect();
    list(&arities, |&(number, arity)| {
        let (name, places, arity) = (numbered("call", number), (0..arity).map(whole), whole(arity));
        quote!(((|_x| Externs::#name([#(_x[#places]),*])) as Extern, #arity))
    })
}

/// The program, which calls these `extern`s.
pub fn literal(program: &Program, functions: &[Extern]) -> TokenStream {
    let (literals, bounded) = (bytes(&program.literals), bytes(&program.bounded));
    let fields = [
        ("coordinates", texts(&program.coordinates)),
        ("param_names", texts(&program.param_names)),
        ("observable_names", texts(&program.observable_names)),
        ("tables", texts(&program.tables)),
        ("externs", externs(functions)),
        ("literals", quote!(bytes(#literals))),
        ("params", whole(program.params).into_token_stream()),
        ("edge", whole(program.edge).into_token_stream()),
        ("constants", block(&program.constants)),
        ("field", block(&program.field)),
        ("diagonal", block(&program.diagonal)),
        ("sweep", sweep(&program.sweep)),
        ("linear", linear(&program.linear)),
        ("series", series(&program.series)),
        ("units", flows(&program.units)),
        ("compositions", list(&program.compositions, composition)),
        ("switches", list(&program.switches, switch)),
        ("readings", block(&program.readings)),
        ("guards", list(&program.guards, guard)),
        ("probes", block(&program.probes)),
        ("bounded", quote!(bytes(#bounded))),
        ("bounds", block(&program.bounds)),
        ("signals", list(&program.signals, block)),
        ("quotients", block(&program.quotients)),
        ("whens", list(&program.whens, when)),
        ("conditions", block(&program.conditions)),
        ("positivity", positivity(&program.positivity)),
        ("written", block(&program.written)),
        ("observables", list(&program.observables, block)),
        ("start", block(&program.start)),
        ("is_self_reading", program.is_self_reading.into_token_stream()),
        ("has_solves", program.has_solves.into_token_stream()),
        ("is_foreign", program.is_foreign.into_token_stream()),
        ("holds_bases", program.holds_bases.into_token_stream()),
        ("conserves", program.conserves.into_token_stream()),
        ("has_nested_switches", program.has_nested_switches.into_token_stream()),
    ];
    let (names, values): (Vec<_>, Vec<_>) = fields.into_iter().map(|(name, value)| (ident(name), value)).unzip();
    quote!({
        use rt::program::{Held::Static, literal::*, *};
        Program { #(#names: #values),* }
    })
}
