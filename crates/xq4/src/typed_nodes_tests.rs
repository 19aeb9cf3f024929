//! Every way of atomizing a node goes through its typed value. No public reader makes typed nodes, so this test builds
//! a tree whose `<n>` elements are lists of integers, and whose other elements have no typed value.

use xq4_compiler::Settings;
use xq4_xdm::tree::TypedValues;
use xq4_xdm::{Node, Result, Value, bail};

use crate::{Query, services};

struct IntegerLists;

impl TypedValues for IntegerLists {
    fn of(&self, node: &Node) -> Result<Value> {
        if node.name().is_none_or(|name| name.local != "n") {
            bail!(FOTY0012, "the element has only elements as its content");
        }
        Ok(node.text().split(' ').filter_map(|digits| digits.parse::<i64>().ok()).collect())
    }
}

fn outcome(text: &str, skips_optimizer: bool) -> String {
    let mut tree = xq4_formats::xml::parse("<r><n>007</n><n>01 02</n></r>", &Default::default()).unwrap();
    tree.typed_values = Some(Box::new(IntegerLists));
    let settings = Settings { may_meet_typed_nodes: true, skips_optimizer, ..Settings::default() };
    let program = services::with_compiler(&settings, &xq4_vm::NoAccess, |compiler| compiler.query(text)).unwrap();
    assert!(program.may_meet_typed_nodes);
    let query = Query::new(services::link(program), settings, None, Vec::new()).unwrap();
    let result = query.run().context(crate::Value(Node::from(tree).into())).value();
    result.map_or_else(|error| error.code().to_owned(), |value| value.to_string())
}

#[test]
fn atomizing_gives_the_typed_value() {
    for (query, expected) in [
        ("data(//n), //n ! count(data(.)), data((//n)[1]) instance of xs:integer", "7 1 2 1 2 true"),
        ("//n ! (. = 2), sum(//n), ((//n)[1] + 1) instance of xs:integer", "false true 10 true"),
        ("//n ! (. || '!'), //n ! `{ . }`, string-join(//n, '+')", "7! 12! 7 1 2 7+1+2"),
        ("//n ! <e a='{ . }'/>, //n ! (. castable as xs:double)", r#"<e a="7"/> <e a="1 2"/> true false"#),
        ("xs:string((//n)[1]), string((//n)[1])", "7 007"),
        ("for $k in (2, 7, 9) return count(//n[. = $k])", "1 1 0"),
        ("//n ! (let $all as xs:integer* := . return count($all))", "1 2"),
        ("(//n)[1] = '007'", "XPTY0004"),
        ("(//n)[1] = ('a', '007')", "XPTY0004"),
        ("upper-case((//n)[1])", "XPTY0004"),
        ("for $n in //n order by $n return 1", "XPTY0004"),
        ("/r = 'x'", "FOTY0012"),
        ("/r + 1", "FOTY0012"),
    ] {
        assert_eq!([outcome(query, false), outcome(query, true)], [expected; 2], "{query}");
    }
}
