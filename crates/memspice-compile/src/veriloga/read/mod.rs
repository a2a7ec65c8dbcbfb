//! From the bytes of a file to its syntax tree.

mod declarations;
mod expressions;
mod instances;
mod lexer;
mod parser;
mod preprocessor;
mod statements;
pub(super) mod syntax;

pub(super) use parser::parse;
pub(super) use preprocessor::preprocess;

pub(super) const PRIMITIVES: &str = include_str!("primitives.vams");

#[test]
fn initial_blocks_come_first_in_the_order_written() {
    use super::{Bounds, Sources};
    use syntax::Statement;

    let text = "module m; analog $c; analog initial $a; analog initial $b; endmodule";
    let bounds = Bounds::of(&memspice_netlist::Limits::default());
    let (mut sources, mut warnings) = (Sources::new(bounds), Vec::new());
    let file = sources.add("m.va".as_ref(), text.into());
    let tokens = preprocess(file, &mut sources).unwrap();
    let modules = parse(tokens, bounds, &mut warnings).unwrap();
    fn task(statement: &Statement) -> &str {
        match statement {
            Statement::On(_, body) => task(body),
            Statement::Task(name, _) => &name.text,
            _ => "",
        }
    }
    assert_eq!(modules[0].body.iter().map(task).collect::<Vec<_>>(), ["$a", "$b", "$c"]);
}
