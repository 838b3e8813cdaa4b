//! Locks the modes: each comparison, kink or rounding of what moves reads a new parameter in place of its argument.
//!
//! The locked equations are smooth while no mode changes (Park and Barton, 1996).

use koop_core::number::DoubleDouble;
use koop_core::program::Cells;

use super::divisors::factors;
use super::lookups::Lookups;
use crate::graph::{
    Condition, FastMap, Function, Graph, Id, Motion, Motions, Node, Number, Op, Ranges, Relation, Table, Var,
};

/// A switch, as locking finds it.
pub struct Found {
    pub cells: Cells,
    pub mode: usize,
    pub argument: Id,
    /// Its mode as written.
    pub reading: Id,
    pub instant: Option<usize>,
}

/// How a written node depends on a switch. Messages name a switch by the first of these that it has.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Jump,
    Kink,
    /// The argument of the node's own switch has a pole there, or ceases to have a value.
    Singularity {
        /// That switch.
        beneath: usize,
        /// The written node that is singular.
        at: Id,
        /// Whether the node then jumps.
        jumps: bool,
    },
}

pub struct Use {
    pub node: Id,
    pub switch: usize,
    pub role: Role,
}

pub struct Lock<'a> {
    /// Those of the written nodes.
    pub ranges: &'a Ranges,
    pub motions: Motions,
    /// The written nodes that have been locked, operands first.
    pub nodes: Vec<Id>,
    pub switches: Vec<Found>,
    pub uses: Vec<Use>,
    /// The parameters so far.
    pub params: usize,
    images: Table<Id>,
    /// The switch with each reading, and whether it is an instant.
    known: FastMap<(Id, bool), usize>,
}

impl<'a> Lock<'a> {
    pub fn new(ranges: &'a Ranges, motions: Motions, params: usize) -> Self {
        let (nodes, switches, uses) = (Vec::new(), Vec::new(), Vec::new());
        Self { ranges, motions, nodes, switches, uses, params, images: Table::new(), known: FastMap::default() }
    }

    /// The locked form of a written node that has been locked.
    pub fn image(&self, id: Id) -> Id {
        self.images.signed_or(id, id)
    }

    /// A new expression, with each node in it that has been locked replaced by its locked form.
    pub fn image_within(&self, g: &mut Graph, root: Id) -> Id {
        g.rewrite(&[root], |_, id, _| self.images.get(id).copied())[0]
    }

    /// Whether the locked form of a written node changes during a step.
    pub fn moves(&mut self, g: &Graph, id: Id) -> bool {
        self.motions.of(g, self.image(id)).moves()
    }

    pub fn new_param(&mut self) -> usize {
        self.params += 1;
        self.params - 1
    }

    /// The roots, locked.
    pub fn lock(&mut self, g: &mut Graph, roots: &[Id]) -> Vec<Id> {
        for id in g.walk(roots, |id| self.images.get(id).is_some()) {
            if self.images.get(id).is_none() {
                let node = g.node(id);
                let args = node.args.map(|arg| self.image(arg));
                let locked = self.switched(g, id, args);
                let image = locked.unwrap_or_else(|| if args == node.args { id } else { g.apply(node.op, args) });
                self.images.set(id, image);
                self.nodes.push(id);
            }
        }
        roots.iter().map(|&root| self.image(root)).collect()
    }

    /// An expression with the modes that exist already, unless that leaves it with a switch of its own.
    pub fn relock(&mut self, g: &mut Graph, root: Id) -> Option<Id> {
        let locked = self.image_within(g, root);
        let is_live = |id: Id| match g.node(id).op {
            Op::Compare(relation) => relation != Relation::Equal && self.motions.of(g, id).moves(),
            Op::Call(function) => !function.is_analytic() && self.motions.of(g, id).moves(),
            _ => false,
        };
        (!g.under(&[locked]).into_iter().any(is_live)).then_some(locked)
    }

    /// Gives a look-up its switch, and gives the number of that. Only one that steps follow has a locked argument.
    pub fn look_up(&mut self, g: &mut Graph, lookups: &Lookups, k: usize, is_followed: bool) -> usize {
        let lookup = lookups.list[k];
        let argument = if is_followed { self.lock(g, &[lookup.argument])[0] } else { lookup.argument };
        let (cells, mode) = (Cells::Knots { table: lookup.table, piece: lookup.first }, self.new_param());
        self.switches.push(Found { cells, mode, argument, reading: Id::ZERO, instant: None });
        let switch = self.switches.len() - 1;
        if is_followed {
            self.add_singularities(g, lookup.argument, &[lookup.argument], switch, Role::Jump);
        }
        switch
    }

    /// The condition of a `when`, locked. An `==` on the clock reads a parameter that is 1 for its instant.
    pub fn lock_condition(&mut self, g: &mut Graph, lookups: &Lookups, condition: Condition) -> Condition {
        self.lock(g, &[condition.node()]);
        let is_logic = |g: &Graph, id: Id| matches!(g.node(id).op, Op::And | Op::Not);
        let mut new = Table::new();
        for id in g.walk(&[condition.node()], |id| !is_logic(g, id)) {
            let node = g.node(id);
            let image = if is_logic(g, id) {
                g.apply(node.op, node.args.map(|arg| new.signed_or(arg, arg)))
            } else {
                self.instant(g, lookups, id).map_or_else(|| self.image(id), Condition::node)
            };
            new.set(id, image);
        }
        Condition::at(new.signed_or(condition.node(), condition.node()))
    }

    fn instant(&mut self, g: &mut Graph, lookups: &Lookups, id: Id) -> Option<Condition> {
        let Node { op: Op::Compare(Relation::Equal), args: [a, b, _] } = g.node(id) else { return None };
        let argument = g.unfused_add(self.image(a), -self.image(b)).plain();
        let motion = self.motions.of(g, argument);
        if !motion.moves() || motion.follows_state {
            return None;
        }
        // A table may be one of steps, whose value stays equal for a while.
        let mut read = g.reads(&[argument]).into_iter().filter_map(|var| lookups.owner(var));
        if read.any(|[k, _]| self.moves(g, lookups.list[k].argument)) {
            return None;
        }
        let reading = g.call(Function::Sign, argument);
        let switch = self.switch(Cells::Sign, [argument, reading], true);
        self.uses.push(Use { node: id, switch, role: Role::Jump });
        let flag = g.var(Var::Param(self.switches[switch].instant?));
        Some(g.compare(Relation::Equal, flag, Id::ONE))
    }

    fn switch(&mut self, cells: Cells, [argument, reading]: [Id; 2], is_instant: bool) -> usize {
        if let Some(&switch) = self.known.get(&(reading, is_instant)) {
            return switch;
        }
        let (mode, instant) = (self.new_param(), is_instant.then(|| self.new_param()));
        self.known.insert((reading, is_instant), self.switches.len());
        self.switches.push(Found { cells, mode, argument, reading, instant });
        self.switches.len() - 1
    }

    /// The switch on the sign of `a − b`, and that difference as its argument or the negative of it. `None` if it
    /// does not move.
    fn sign_switch(&mut self, g: &mut Graph, [a, b]: [Id; 2]) -> Option<(usize, Id)> {
        // Sums that differ only in the sign of a zero share a switch.
        let difference = match g.node(a) {
            Node { op: Op::StrictAdd, args: [x, y, _] } if b == Id::ZERO => g.unfused_add(x, y).signed(a),
            _ => g.unfused_add(a, -b),
        };
        self.motions.of(g, difference).moves().then(|| {
            let reading = g.call(Function::Sign, difference.plain());
            (self.switch(Cells::Sign, [difference.plain(), reading], false), difference)
        })
    }

    /// The mode of a switch, which the written node reads.
    fn mode(&mut self, g: &mut Graph, node: Id, switch: usize, role: Role) -> Id {
        self.uses.push(Use { node, switch, role });
        self.add_singularities(g, node, g.node(node).operands(), switch, role);
        g.var(Var::Param(self.switches[switch].mode))
    }

    /// The sign of the difference of two locked values, as a mode.
    fn sign(&mut self, g: &mut Graph, node: Id, sides: [Id; 2], role: Role) -> Option<Id> {
        let (switch, difference) = self.sign_switch(g, sides)?;
        Some(self.mode(g, node, switch, role).signed(difference))
    }

    /// A comparison of two locked values, by its mode.
    fn comparison(&mut self, g: &mut Graph, node: Id, relation: Relation, sides: [Id; 2]) -> Option<Condition> {
        self.sign(g, node, sides, Role::Jump).map(|mode| g.compare(relation, mode, Id::ZERO))
    }

    /// A whole number that is read off an argument, as a mode.
    fn integer(&mut self, g: &mut Graph, node: Id, argument: Id, reading: Id) -> Option<Id> {
        self.motions.of(g, argument).moves().then(|| {
            let switch = self.switch(Cells::Integers, [argument, reading], false);
            self.mode(g, node, switch, Role::Jump)
        })
    }

    /// Adds a switch wherever the written operands of a node may change side without passing through zero: at a pole,
    /// or, since a comparison of what has no value is false, at the end of a domain.
    fn add_singularities(&mut self, g: &mut Graph, node: Id, operands: &[Id], beneath: usize, role: Role) {
        let is_comparison = matches!(g.node(node).op, Op::Compare(_));
        for &operand in operands {
            self.motions.of(g, operand);
        }
        for at in g.walk(operands, |id| !self.motions.of_earlier(id).is_singular) {
            let Node { op, args: [a, b, _] } = g.node(at);
            let (is_power, range) = (matches!(op, Op::Power | Op::Call(Function::Pow)), self.ranges.of(a));
            let divisors = match op {
                _ if !self.motions.of_earlier(at).is_singular => continue,
                Op::Div => factors(g, b, Id::ONE),
                _ if is_power && self.ranges.of(b).low < 0.0 => factors(g, a, b),
                _ => Vec::new(),
            };
            let poles = divisors.iter().filter(|factor| factor.may_change_sign(self.ranges));
            let mut sides: Vec<_> = poles.map(|factor| [self.image(factor.value), Id::ZERO]).collect();
            if op == Op::Call(Function::Tan) {
                sides.push([g.call(Function::Cos, self.image(a)), Id::ZERO]);
            }
            if is_comparison && !(is_power && g.as_integer(b).is_some()) {
                let is_inside =
                    |&end: &Id| g.as_integer(end).is_some_and(|n| range.low < n as f64 && range.high > n as f64);
                sides.extend(op.domain_ends().into_iter().filter(is_inside).map(|end| [self.image(a), end]));
            }
            for sides in sides {
                if let Some((switch, _)) = self.sign_switch(g, sides) {
                    let role = Role::Singularity { beneath, at, jumps: role == Role::Jump };
                    self.uses.push(Use { node, switch, role });
                }
            }
        }
    }

    /// The locked form of a node that is a switch, given those of its operands.
    fn switched(&mut self, g: &mut Graph, id: Id, [a, b, _]: [Id; 3]) -> Option<Id> {
        use Function::{Abs, Atan2, Floor, Max, Min, Remainder, Round, Sign};
        let Node { op, args } = g.node(id);
        if !matches!(op, Op::Compare(_) | Op::Call(Abs | Atan2 | Floor | Max | Min | Remainder | Round | Sign)) {
            return None;
        }
        let [first, second] = [args[0], args[1]].map(|arg| self.ranges.of(arg));
        let motions = [a, b].map(|arg| self.motions.of(g, arg));
        // An end that is NaN proves nothing.
        let (gap, keeps_value) = (first - second, !motions.iter().any(|motion| motion.is_singular));
        match op {
            Op::Compare(Relation::Equal) => None,
            Op::Compare(relation) => {
                let is_settled = match relation {
                    Relation::Less => gap.high < 0.0 || gap.low >= 0.0,
                    _ => gap.high <= 0.0 || gap.low > 0.0,
                };
                let is_infinite = |side| g.as_number(side).is_some_and(|number| !number.value.is_finite());
                if (is_settled && keeps_value) || is_infinite(a) || is_infinite(b) {
                    return None;
                }
                // A size is compared by comparing both signs, so that its own kink need not be followed.
                let is_size = |arg: Id| g.node(arg).op == Op::Call(Abs) && keeps_value;
                let Some(place) = (0..2).find(|&place| is_size(args[place]) && motions[place].moves()) else {
                    return self.comparison(g, id, relation, [a, b]).map(Condition::node);
                };
                let [upper, lower] = [false, true].map(|is_negated| {
                    let (mut sides, inner) = ([a, b], self.image(g.node(args[place]).args[0]));
                    sides[place] = if is_negated { -inner } else { inner };
                    self.comparison(g, id, relation, sides).unwrap_or_else(|| g.compare(relation, sides[0], sides[1]))
                });
                let is_below = (place == 0) != args[place].is_negated();
                Some(if is_below { g.and(upper, lower) } else { g.or(upper, lower) }.node())
            }
            Op::Call(Sign) if gap.high < 0.0 || gap.low > 0.0 => None,
            Op::Call(Sign) => self.sign(g, id, [a, b], Role::Jump),
            Op::Call(Abs | Min | Max) if gap.high <= 0.0 || gap.low >= 0.0 => None,
            Op::Call(function @ (Abs | Min | Max)) => {
                let mode = self.sign(g, id, [a, b], Role::Kink)?;
                Some(kink(g, function, mode, [a, b], motions))
            }
            Op::Call(Atan2) if first.high < 0.0 || first.low > 0.0 || second.low > 0.0 => None,
            Op::Call(Atan2) => self.sign(g, id, [a, Id::ZERO], Role::Jump).map(|mode| angle(g, mode, [a, b])),
            Op::Call(Remainder) => {
                let (quotient, remainder) = (g.div(a, b), g.remainder(a, b));
                let reading = g.turns(remainder, [a, b]);
                let turns = self.integer(g, id, quotient, reading)?;
                let multiple = g.mul(turns, b);
                Some(g.unfused_add(a, -multiple))
            }
            Op::Call(function) if function.evaluate(first.low, 0.0) == function.evaluate(first.high, 0.0) => None,
            Op::Call(function) => {
                let shift = if function == Round { g.half() } else { Id::ZERO };
                // The sign of an odd function's argument is outside it, and so outside the mode.
                let x = if function == Round { a.plain() } else { a };
                let (argument, reading) = (g.unfused_add(x, shift), g.call(function, x));
                self.integer(g, id, argument, reading).map(|mode| if x == a { mode } else { -mode })
            }
            _ => None,
        }
    }
}

/// `abs(a)`, `min(a, b)` or `max(a, b)`, given the sign of `a − b`.
fn kink(g: &mut Graph, function: Function, mode: Id, [a, b]: [Id; 2], motions: [Motion; 2]) -> Id {
    let (is_below, is_above) = (g.less(mode, Id::ZERO), g.less(Id::ZERO, mode));
    if function == Function::Abs {
        // The factor is a constant, and its product fuses into a sum.
        let sign = g.select(is_below, -Id::ONE, Id::ONE);
        return g.mul(sign, a);
    }
    let [takes_a, takes_b] = if function == Function::Min { [is_below, is_above] } else { [is_above, is_below] };
    // The mode is NaN if either side is, and the side that is then taken must pass that on.
    match motions.map(|motion| motion.is_singular) {
        [true, true] => {
            let (has_value, nothing) = (g.compare(Relation::Equal, mode, mode), g.float(f64::NAN));
            let otherwise = g.select(has_value, b, nothing);
            g.select(takes_a, a, otherwise)
        }
        [false, true] => g.select(takes_a, a, b),
        [false, false] if !motions[0].moves() => g.select(takes_a, a, b),
        _ => g.select(takes_b, b, a),
    }
}

/// `atan2(y, x)`, continued over its cut from the side that the sign of `y` gives.
fn angle(g: &mut Graph, mode: Id, [y, x]: [Id; 2]) -> Id {
    let (pi, is_below) = (g.number(Number::approximate(DoubleDouble::PI)), g.less(mode, Id::ZERO));
    let (half_turn, opposite) = (g.select(is_below, -pi, pi), g.call_with(Function::Atan2, -y, -x));
    let (continued, plain) = (g.unfused_add(opposite, half_turn), g.call_with(Function::Atan2, y, x));
    let is_near_cut = g.less(x, Id::ZERO);
    g.select(is_near_cut, continued, plain)
}
