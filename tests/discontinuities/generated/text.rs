//! A case in koop's language.

use std::fmt;

use koop::Table;

use super::case::*;

impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Time => write!(f, "elapsed"),
            Self::Gear => write!(f, "gear"),
            Self::Mover(k) => write!(f, "x{k}"),
        }
    }
}

fn condition(x: Input, test: Test) -> String {
    match test {
        Test::Near(level) => format!("abs({x} - {level}) < {GRID}"),
        Test::Duty(period) => format!("{x} % {period} < {GRID}"),
        Test::At(time) => format!("{x} == {time}"),
        Test::Every(period) => format!("{x} % {period} == 0"),
        Test::Compare(relation, level, spelling) => {
            let relation = ["<", "<=", ">=", ">"][relation as usize];
            match spelling {
                Spelling::Plain => format!("{x} {relation} {level}"),
                Spelling::Doubled => format!("2 * {x} {relation} {}", 2.0 * level),
                Spelling::Squashed => format!("tanh({x} - {level}) {relation} 0"),
                Spelling::Padded => format!("{x} + zero * ln({x} * {x} - 2 * {x} + 2) {relation} {level}"),
            }
        }
    }
}

/// Collects the tables that a text reads, which are named `table0` and so on.
#[derive(Default)]
struct Tables(Vec<(Table, String)>);

impl Tables {
    fn call(
        &mut self,
        make: fn(&[f64], &[f64]) -> Result<Table, koop::Error>,
        rows: &[(f64, f64)],
        x: Input,
    ) -> String {
        let (xs, ys): (Vec<_>, Vec<_>) = rows.iter().copied().unzip();
        self.0.push((make(&xs, &ys).unwrap(), format!("{rows:?}")));
        format!("table{}({x})", self.0.len() - 1)
    }

    fn term(&mut self, &Term { factor, input: x, ref shape }: &Term) -> String {
        let value = match shape {
            Shape::One => return format!("{factor}"),
            Shape::Gear => "gear".to_owned(),
            Shape::Indicator(test) => format!("(if {} {{ 1 }} else {{ 0 }})", condition(x, *test)),
            Shape::Sign(level) => format!("sign({x} - {level})"),
            Shape::Floor => format!("floor({x})"),
            Shape::Steps(rows) => self.call(Table::steps, rows, x),
        };
        // A parameter, unlike a constant, leaves its term in the equations.
        if factor == 0.0 { format!("zero * {value}") } else { format!("{factor} * {value}") }
    }

    fn bend(&mut self, mover: usize, bend: &Bend) -> String {
        let x = Input::Mover(mover);
        match bend {
            Bend::Abs(level) => format!("abs({x} - {level})"),
            Bend::Max(level) => format!("max({x}, {level})"),
            Bend::Clamp(level) => format!("clamp({x}, {level}, {})", level + 1.0),
            Bend::Linear(rows) => self.call(Table::linear, rows, x),
        }
    }
}

impl Case {
    /// The text, and its tables in order. The state is the movers, the followers, the counts, the gear and the fuel.
    pub fn source(&self) -> (String, Vec<Table>) {
        let (mut tables, mut states, mut lines) = (Tables::default(), Vec::new(), Vec::new());
        let (sign, origin) = (if self.direction < 0.0 { "-" } else { "" }, self.origin);
        let pace = ["", "elapsed / 2 * ", "fuel * "][self.pace as usize];
        for (k, mover) in self.movers.iter().enumerate() {
            let terms = mover.terms.iter().map(|term| tables.term(term));
            let terms: Vec<_> =
                terms.chain((k == 0 && self.way.has_derivatives()).then(|| "drift".to_owned())).collect();
            states.push(format!("x{k} = {}", mover.start));
            lines.push(format!(
                "dx{k}/dt = {sign}{pace}({});",
                if terms.is_empty() { "0".to_owned() } else { terms.join(" + ") }
            ));
        }
        for (k, follower) in self.followers.iter().enumerate() {
            let (start, rate) = match follower {
                Follower::Area(mover, bend) => (0.0, format!("{pace}{}", tables.bend(*mover, bend))),
                Follower::Filter(mover, bend, rate) => {
                    (0.0, format!("{pace}{rate} * ({} - y{k})", tables.bend(*mover, bend)))
                }
                Follower::Pulse(centre, width) => (0.0, format!("1 / cosh((elapsed - {centre}) / {width})^2")),
                Follower::Tank(height) => (*height, format!("{pace}-sqrt(y{k})")),
                Follower::Substrate(amount) => (*amount, format!("{pace}-y{k} / (1e-9 + y{k})")),
            };
            states.push(format!("y{k} = {start}"));
            lines.push(format!("dy{k}/dt = {sign}({rate});"));
        }
        for (k, when) in self.whens.iter().enumerate() {
            let tests: Vec<_> = when.tests.iter().map(|&(x, test)| condition(x, test)).collect();
            let action = match when.action {
                Action::Nothing => String::new(),
                Action::Set(mover, value) => format!("x{mover} = {value}; "),
                Action::Add(mover, amount) => format!("x{mover} += {amount}; "),
                Action::Shift(gear) => format!("gear = {gear}; "),
                Action::Reverse => "gear = -gear; ".to_owned(),
            };
            states.push(format!("n{k}"));
            lines.push(format!(
                "{} {} {{ {action}n{k} += 1; }}",
                if when.at_start { "whenever" } else { "when" },
                tests.join(" && ")
            ));
        }
        lines.extend(tables.0.iter().enumerate().map(|(k, (_, rows))| format!("table table{k}; // {rows}")));
        let decay = if self.pace == Pace::Fading { "fuel / -2" } else { "0" };
        let text = format!(
            "state {}, gear = 1, fuel = 2; params zero = 0, drift = 0; let elapsed = {sign}(t - {origin}); dgear/dt = 0; dfuel/dt = {sign}{decay};\n{}",
            states.join(", "),
            lines.join("\n"),
        );
        (text, tables.0.into_iter().map(|(table, _)| table).collect())
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.source().0)
    }
}
