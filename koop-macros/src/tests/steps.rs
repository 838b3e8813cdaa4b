//! Each `step_*` has one statement for each factor.

use syn::{Expr, ImplItem, Item, Stmt};

use super::expand;

const LORENZ: &str = "state x, y, z; dx/dt = 10 * (y - x); dy/dt = x * (28 - z) - y; dz/dt = x * y - 8 / 3 * z;";

/// The items of the module `written`, which is among these or within them.
fn written(items: Vec<Item>) -> Option<Vec<Item>> {
    items.into_iter().find_map(|item| match item {
        Item::Mod(module) if module.ident == "written" => Some(module.content?.1),
        Item::Mod(module) => written(module.content?.1),
        Item::Const(constant) => {
            let Expr::Block(block) = *constant.expr else { return None };
            let items =
                block.block.stmts.into_iter().filter_map(|s| if let Stmt::Item(item) = s { Some(item) } else { None });
            written(items.collect())
        }
        _ => None,
    })
}

/// The coordinate of each flow that these statements run, following calls of their own functions but entering no loop.
fn flows(statements: &[Stmt]) -> Vec<String> {
    let called = |name: String| {
        let part = statements.iter().find_map(|statement| match statement {
            Stmt::Item(Item::Fn(function)) if function.sig.ident == name => Some(flows(&function.block.stmts)),
            _ => None,
        });
        let coordinate = name.strip_prefix("flow").and_then(|name| name.split_once('_'));
        part.unwrap_or_else(|| coordinate.map(|(_, coordinate)| coordinate.to_owned()).into_iter().collect())
    };
    let each = statements.iter().map(|statement| match statement {
        Stmt::Expr(Expr::Call(call), _) => called(quote::ToTokens::to_token_stream(&call.func).to_string()),
        Stmt::Expr(Expr::MethodCall(call), _) => called(call.method.to_string()),
        _ => Vec::new(),
    });
    each.flatten().collect()
}

/// The factors of the one step of a system with this body.
fn factors(body: &str) -> Vec<String> {
    let file: syn::File = syn::parse2(expand(&format!("system S {{ {body} }}"))).unwrap();
    let impls = written(file.items)
        .unwrap()
        .into_iter()
        .filter_map(|item| if let Item::Impl(step) = item { Some(step) } else { None });
    let functions = impls
        .flat_map(|step| step.items)
        .filter_map(|item| if let ImplItem::Fn(function) = item { Some(function) } else { None });
    functions.flat_map(|function| flows(&function.block.stmts)).collect()
}

#[test]
fn a_short_step_lists_its_flows_in_order() {
    assert_eq!(factors(&format!("{LORENZ} orders 2;")), ["x", "y", "z", "y", "x"]);
}

#[test]
fn every_order_has_one_statement_for_each_factor() {
    for (order, count) in [(1, 3), (3, 9), (4, 13), (5, 33), (6, 37), (8, 257), (10, 1025), (12, 4097), (14, 16_385)] {
        assert_eq!(factors(&format!("{LORENZ} orders {order};")).len(), count, "order {order}");
    }
}

#[test]
fn so_has_the_longest_step_and_one_whose_tables_would_not_fit_the_stack() {
    let ring = |n: usize, order: usize| {
        let equations = format!("for i in 0..{n} {{ dx[i]/dt = sum(j in 0..{n} if j != i, x[j]) - k[i] * x[i]; }}");
        factors(&format!("state x[{n}]; params k[{n}] = 1; {equations} orders {order};")).len()
    };
    assert_eq!(ring(5, 14), 32_769);
    assert_eq!(ring(60, 10), 512 * 59 + 1);
}
