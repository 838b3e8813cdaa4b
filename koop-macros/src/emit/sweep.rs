//! A Strang step of the default solver, as a module.

use super::functions::Writer;
use crate::graph::{Graph, Id, Var};
use crate::plan::{Program, Strang};

pub struct Prepared<'a> {
    strang: &'a Strang,
    /// For each half: what it hoists, and the same at time zero.
    hoisted: [[Vec<Id>; 2]; 2],
}

fn halves(strang: &Strang) -> [(&'static str, &[Program]); 2] {
    [("outer", &strang.outer), ("inner", &strang.inner)]
}

impl<'a> Prepared<'a> {
    /// The values at time zero take new nodes, so they are found before writing begins.
    pub fn new(graph: &mut Graph, strang: &'a Strang) -> Self {
        let hoisted = halves(strang).map(|(name, stages)| {
            let values = Writer::new(graph).half_of_strang(name, strang.twinned.len(), stages);
            let idle = graph.substitute(&values, |var| (var == Var::Step).then_some(Id::ZERO));
            [values, idle]
        });
        Self { strang, hoisted }
    }

    pub fn write(&self, writer: &mut Writer<'_>, module: &str) {
        let twinned = &self.strang.twinned;
        writer.line(format!(
            "pub mod {module} {{\nuse super::*;\npub const TWINNED: [usize; {}] = {twinned:?};",
            twinned.len()
        ));
        for ((name, stages), [values, idle]) in halves(self.strang).into_iter().zip(&self.hoisted) {
            writer.line(format!("pub const {}: usize = {};", name.to_uppercase(), values.len()));
            writer.half_of_strang(name, twinned.len(), stages);
            writer.hoist(&format!("hoist_{name}"), values);
            writer.hoist(&format!("idle_{name}"), idle);
        }
        writer.line("rt::implement!(sweep);\n}");
    }
}
