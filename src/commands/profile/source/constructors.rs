//! The fields and constructors of the enum, and what they make of a constant's arguments.

use anyhow::{Result, bail};

use super::constants::constants_in;
use super::expression::{NamedValues, evaluate};
use super::tokens::{Tokens, find, group_length, inside, is_word, split_at_commas, statements};
use crate::commands::profile::enumeration::{IntegerFields, WANTED};

const INTEGER_TYPES: [&str; 8] =
    ["byte", "short", "char", "int", "long", "Byte", "Short", "Integer"];
/// How many constructors may call each other.
const DEEPEST: usize = 8;

struct Variable<'a> {
    name: &'a str,
    is_integer: bool,
}

struct Constructor<'a> {
    parameters: Vec<Variable<'a>>,
    /// `None` for one that Lombok writes: it stores each parameter in the field of its name.
    body: Option<Tokens<'a>>,
    has_varargs: bool,
}

pub(super) struct Class<'a> {
    constants: NamedValues,
    fields: Vec<Variable<'a>>,
    constructors: Vec<Constructor<'a>>,
}

/// The variables that `private final int a, b` or `int a, Map<K, V> b` declare.
fn variables<'a>(declaration: Tokens<'a>) -> Vec<Variable<'a>> {
    let (mut all, mut is_integer, mut angles) = (Vec::new(), false, 0isize);
    for part in split_at_commas(declaration) {
        let part = &part[..find(part, &["="]).unwrap_or(part.len())];
        let text = part.concat();
        angles += text.matches('<').count() as isize - text.matches('>').count() as isize;
        if let [.., kind, _] = part {
            is_integer = INTEGER_TYPES.contains(kind);
        }
        let name = part.iter().rfind(|token| is_word(token)).filter(|_| angles <= 0);
        all.extend(name.map(|name| Variable { name, is_integer }));
    }
    all
}

impl<'a> Class<'a> {
    pub fn new(members: Tokens<'a>, file: Tokens<'a>, text: &str) -> Self {
        let (mut fields, mut constructors, mut unset) = (Vec::new(), Vec::new(), Vec::new());
        let has_all_arguments = text.contains("@AllArgsConstructor");
        for member in statements(members) {
            let start = &member[member.iter().take_while(|token| **token == "private").count()..];
            let sign = find(member, &["(", "=", "{"]).map(|at| member[at]);
            if let [WANTED, rest @ ..] = start
                && let (["(", ..], Some(open)) = (rest, find(rest, &["{"]))
            {
                let (parameters, body) = (inside(rest), Some(inside(&rest[open..])));
                let has_varargs = parameters.windows(3).any(|signs| signs == ["."; 3]);
                constructors.push(Constructor {
                    parameters: variables(parameters),
                    body,
                    has_varargs,
                });
            } else if !member.contains(&"static") && matches!(sign, None | Some("=")) {
                fields.extend(variables(member));
                let is_final = member.contains(&"final");
                if if is_final { sign.is_none() } else { has_all_arguments } {
                    unset.extend(variables(member));
                }
            }
        }
        if has_all_arguments || text.contains("@RequiredArgsConstructor") {
            constructors.push(Constructor { parameters: unset, body: None, has_varargs: false });
        }
        Self { constants: constants_in(file), fields, constructors }
    }

    pub fn integer_fields(&self) -> Vec<String> {
        self.fields.iter().filter(|field| field.is_integer).map(|field| field.name.into()).collect()
    }

    /// The name and the fields of `NAME(arguments) { body }`.
    pub fn create(&self, constant: Tokens<'_>) -> Result<(String, IntegerFields)> {
        let (name, arguments, rest) = match constant {
            [name, rest @ ..] if rest.first() == Some(&"(") => {
                (name, inside(rest), &rest[group_length(rest)..])
            }
            [name, rest @ ..] => (name, &[][..], rest),
            [] => bail!("expected the name of a constant, found a comma"),
        };
        let is_body = rest.first() == Some(&"{") && group_length(rest) == rest.len();
        if !is_word(name) || !rest.is_empty() && !is_body {
            let found = crate::codec::escape::excerpt(constant.join(" ").as_bytes(), 60);
            bail!("expected one constant of the enum, found `{found}`");
        }
        let mut fields = IntegerFields::new();
        self.construct(&self.arguments(arguments, &NamedValues::new()), &mut fields, 0);
        Ok((name.to_string(), fields))
    }

    fn value(&self, tokens: Tokens<'_>, locals: &NamedValues) -> Option<i32> {
        evaluate(tokens, &|name| *locals.get(name).or_else(|| self.constants.get(name))?)
    }

    fn arguments(&self, tokens: Tokens<'_>, locals: &NamedValues) -> Vec<Option<i32>> {
        split_at_commas(tokens).into_iter().map(|argument| self.value(argument, locals)).collect()
    }

    /// The one constructor that these arguments call, if that is clear without knowing all types.
    fn overload(&self, arguments: &[Option<i32>]) -> Option<&Constructor<'a>> {
        let fits = |constructor: &&Constructor<'_>| match constructor.has_varargs {
            true => arguments.len() + 1 >= constructor.parameters.len(),
            false => arguments.len() == constructor.parameters.len(),
        };
        let mut fitting: Vec<_> = self.constructors.iter().filter(fits).collect();
        if fitting.len() > 1 {
            fitting.retain(|constructor| {
                let mut pairs = constructor.parameters.iter().zip(arguments);
                pairs.all(|(parameter, argument)| parameter.is_integer || argument.is_none())
            });
        }
        if let [only] = fitting[..] { Some(only) } else { None }
    }

    fn construct(&self, arguments: &[Option<i32>], fields: &mut IntegerFields, depth: usize) {
        let Some(constructor) = self.overload(arguments).filter(|_| depth < DEEPEST) else {
            return;
        };
        let named = constructor.parameters.iter().zip(arguments);
        let mut locals: NamedValues = named
            .map(|(parameter, value)| {
                (parameter.name.into(), value.filter(|_| parameter.is_integer))
            })
            .collect();
        let Some(body) = constructor.body else {
            return fields
                .extend(locals.into_iter().filter_map(|(name, value)| Some((name, value?))));
        };
        for (index, statement) in statements(body).into_iter().enumerate() {
            match statement {
                ["this", "(", ..] if index == 0 => {
                    self.construct(
                        &self.arguments(inside(&statement[1..]), &locals),
                        fields,
                        depth + 1,
                    );
                }
                _ => self.execute(statement, &mut locals, fields),
            }
        }
    }

    /// A plain assignment sets its variable. Any other change to one makes it unknown.
    fn execute(&self, statement: Tokens<'_>, locals: &mut NamedValues, fields: &mut IntegerFields) {
        let plain = match statement {
            ["this", ".", _, "=", value @ ..] => Some((2, value)),
            [_, "=", value @ ..] => Some((0, value)),
            [kind, _, "=", value @ ..] if INTEGER_TYPES.contains(kind) || *kind == "var" => {
                Some((1, value))
            }
            ["final", _, _, "=", value @ ..] => Some((2, value)),
            _ => None,
        };
        let plain = plain.map(|(at, value)| (at, self.value(value, locals)));
        for (at, name) in statement.iter().enumerate().filter(|(_, token)| is_word(token)) {
            let is_changed = matches!(statement[at + 1..], ["=" | "++" | "--", ..])
                || matches!(statement[at + 1..], [sign, "=", ..] if !is_word(sign))
                || matches!(statement[..at], [.., "++" | "--"] | [.., "++" | "--", "this", "."]);
            if !is_changed {
                continue;
            }
            let value = plain.filter(|(target, _)| *target == at).and_then(|(_, value)| value);
            let is_declared = at > 0 && plain.is_some_and(|(target, _)| target == at);
            let has_this = statement[..at].ends_with(&["this", "."]);
            match value {
                _ if !has_this && (is_declared || locals.contains_key(*name)) => {
                    locals.insert(name.to_string(), value);
                }
                Some(value) => _ = fields.insert(name.to_string(), value),
                None => _ = fields.remove(*name),
            }
        }
    }
}
