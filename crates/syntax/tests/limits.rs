//! Long queries are flat, and deep ones meet a limit instead of the end of the stack.

use bumpalo::Bump;
use xq4_syntax::ast::{ExprKind, ModuleKind};
use xq4_syntax::{MAX_NESTING, parse_xquery};

fn on_small_stack(test: fn()) {
    std::thread::Builder::new().stack_size(512 * 1024).spawn(test).unwrap().join().unwrap();
}

#[test]
fn long_runs_are_flat() {
    const LENGTH: usize = 50_000;
    on_small_stack(|| {
        for (first, repeated, last) in [
            ("1", " - 2 * 3", ""),
            ("1", " or 2", ""),
            ("1", " -> 2", ""),
            ("1", " ! 2", ""),
            ("1", ", 2", ""),
            ("a", "/b", ""),
            ("$a", "[1]", ""),
            ("1", " => f()", ""),
            ("", "if (1) then 2 else ", "3"),
            ("", "let $a := 1 return ", "2"),
            ("<a>", "<b/>", "</a>"),
        ] {
            let query = format!("{first}{}{last}", repeated.repeat(LENGTH));
            let arena = Bump::new();
            let ModuleKind::Main(body) = parse_xquery(&arena, &query).unwrap().kind else { panic!("{repeated}") };
            let length = match body.kind {
                ExprKind::Binary { rest, .. } => rest.len(),
                ExprKind::Sequence(items) | ExprKind::Path(items) => items.len() - 1,
                ExprKind::Postfix { suffixes, .. } => suffixes.len(),
                ExprKind::If { branches, .. } => branches.len(),
                ExprKind::Flwor { clauses, .. } => clauses.len(),
                ExprKind::DirectElement(element) => element.content.len(),
                _ => 0,
            };
            assert_eq!(length, LENGTH, "{repeated}");
        }
    });
}

#[test]
fn nesting_has_a_limit() {
    on_small_stack(|| {
        for (first, open, middle, close) in [
            ("", "(", "1", ")"),
            ("", "f(", "1", ")"),
            ("", "a[", "1", "]"),
            ("", "{1:", "1", "}"),
            ("", "`{", "1", "}`"),
            ("", "<a>", "<b/>", "</a>"),
            ("", "<a b='{", "1", "}'/>"),
            ("", "if (1) then ", "1", " else 2"),
            ("", "for $a in 1 count $c return ", "1", ""),
            ("", "1 or 1 and 1 = 1 otherwise 1 || 1 to 1 + 1 * 1 | 1 except 1 +:= 1 -> -1 ! a/$f(", "1", ")"),
            ("1 instance of ", "array(", "a", ")"),
            ("1 instance of ", "fn() as ", "a", ""),
        ] {
            let nest = |depth: u32| format!("{first}{}{middle}{}", open.repeat(depth as _), close.repeat(depth as _));
            let code = |query: String| parse_xquery(&Bump::new(), &query).err().map(|error| error.code);
            assert_eq!(code(nest(MAX_NESTING)), None, "{open}");
            assert_eq!(code(nest(MAX_NESTING + 1)), Some("XPDY0130"), "{open}");
            // With backtracking this would take exponential time.
            assert_eq!(code(format!("{first}{};", open.repeat(MAX_NESTING as usize / 2))), Some("XPST0003"), "{open}");
        }
    });
}
