//! The `static final` integers that a source file declares.

use super::expression::{NamedValues, evaluate};
use super::tokens::{Tokens, find, inside, split_at_commas, statements};

/// How deep classes may nest, and constants may depend on each other.
const DEEPEST: usize = 8;

/// Each constant by its own name, and as `Class.NAME`. A name that stands twice has no value.
pub(super) fn constants_in(tokens: Tokens<'_>) -> NamedValues {
    let mut declared = Vec::new();
    collect_declarations(tokens, "", false, 0, &mut declared);
    let mut names = NamedValues::new();
    // A constant may use one that is declared after it.
    for _ in 0..DEEPEST {
        let mut next = NamedValues::new();
        for (class, name, tokens) in &declared {
            let value = evaluate(tokens, &|name| {
                *names.get(&format!("{class}.{name}")).or_else(|| names.get(name))?
            });
            for name in [name.to_string(), format!("{class}.{name}")] {
                next.entry(name).and_modify(|known| *known = None).or_insert(value);
            }
        }
        names = next;
    }
    names
}

/// A constant's class, name and expression.
type Declaration<'a> = (&'a str, &'a str, Tokens<'a>);

fn collect_declarations<'a>(
    members: Tokens<'a>,
    class: &'a str,
    is_interface: bool,
    depth: usize,
    declared: &mut Vec<Declaration<'a>>,
) {
    for member in statements(members) {
        let keyword = find(member, &["class", "interface", "enum"]);
        if let (Some(keyword), Some(open)) = (keyword, find(member, &["{"])) {
            if depth < DEEPEST && keyword < open {
                let (name, is_interface) = (member[keyword + 1], member[keyword] == "interface");
                collect_declarations(
                    inside(&member[open..]),
                    name,
                    is_interface,
                    depth + 1,
                    declared,
                );
            }
        } else if is_interface || member.contains(&"static") && member.contains(&"final") {
            for declarator in split_at_commas(member) {
                if let Some(at @ 1..) = find(declarator, &["="]) {
                    declared.push((class, declarator[at - 1], &declarator[at + 1..]));
                }
            }
        }
    }
}
