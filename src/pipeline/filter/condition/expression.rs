//! A compiled jq expression, and which fields of its input it may look at.

use jaq_core::data::JustLut;
use jaq_core::load::lex::{Lexer, StrPart, Tok};
use jaq_core::load::parse::{BinaryOp, Term};
use jaq_core::load::{self, Arena, File, Loader};
use jaq_core::path::Part;
use jaq_core::{Compiler, Ctx, ValT, Vars};
use jaq_json::Val;

use super::recursion;
use crate::pipeline::filter::pointing_at;

pub(super) struct Expression {
    filter: jaq_core::Filter<JustLut<Val>>,
    /// `None` if it may look at any, as `..` and `keys` do.
    fields: Option<Vec<String>>,
}

/// Why an expression has no result.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum ExpressionFailure {
    /// The first words of jq's error. The rest quotes the record.
    Error(String),
    EndlessRecursion,
}

impl Expression {
    /// An error points at the place in `code`.
    pub fn compile(code: &str) -> Result<Self, String> {
        recursion::check_nesting(code)?;
        let mut filter = compile(code)?;
        if let Some(guarded) = recursion::with_guards(code) {
            filter = compile(&guarded)?;
        }
        let mut fields = Vec::new();
        let is_known = parse(code).and_then(|term| add_fields(&term, &mut fields)).is_some();
        Ok(Self { filter, fields: is_known.then_some(fields) })
    }

    /// The `A`, `B` and `C` of `A and B and C`. None for any other expression.
    pub fn conjuncts(code: &str) -> Vec<Self> {
        let Some(Term::BinOp(_, BinaryOp::And, _)) = parse(code) else { return Vec::new() };
        let tokens = Lexer::new(code).lex().unwrap_or_default();
        let ands = tokens.iter().filter(|token| matches!(token.1, Tok::Word) && token.0 == "and");
        let (mut start, mut pieces) = (0, Vec::new());
        for and in ands.map(|token| load::span(code, token.0)) {
            pieces.push(&code[start..and.start]);
            start = and.end;
        }
        pieces.push(&code[start..]);
        // An `and` inside `if ... end` cuts that into pieces which are no expressions.
        pieces.into_iter().map(Self::compile).collect::<Result<_, _>>().unwrap_or_default()
    }

    /// Whether it may look at a field for which `is_meant` is true.
    pub fn may_read(&self, is_meant: impl Fn(&str) -> bool) -> bool {
        self.fields.as_ref().is_none_or(|fields| fields.iter().any(|name| is_meant(name)))
    }

    /// As for jq's `select`, one output that is neither `false` nor `null` is enough.
    pub fn holds_for(&self, json: Val) -> Result<bool, ExpressionFailure> {
        let run = || {
            let context = Ctx::<JustLut<Val>>::new(&self.filter.lut, Vars::new([]));
            for output in self.filter.id.run((context, json)) {
                let output = output.map_err(|exception| {
                    let text = exception.get_err().map(|e| e.to_string()).unwrap_or_default();
                    let words = text.split(|c: char| !c.is_ascii_alphabetic() && c != ' ').next();
                    ExpressionFailure::Error(words.unwrap_or_default().trim().into())
                })?;
                if output.as_bool() {
                    return Ok(true);
                }
            }
            Ok(false)
        };
        recursion::limited(run).unwrap_or(Err(ExpressionFailure::EndlessRecursion))
    }
}

fn parse(code: &str) -> Option<Term<&str>> {
    load::parse(code, |parser| parser.term())
}

fn compile(code: &str) -> Result<jaq_core::Filter<JustLut<Val>>, String> {
    // jaq tells a place by the piece of `code` that starts there.
    let refuse = |found: &str, problem: String| {
        let at = found.as_ptr().addr().checked_sub(code.as_ptr().addr());
        pointing_at(code, at.filter(|&at| at <= code.len()).unwrap_or(code.len()), &problem)
    };
    let (arena, definitions) =
        (Arena::default(), jaq_core::defs().chain(jaq_std::defs()).chain(jaq_json::defs()));
    let modules = Loader::new(definitions).load(&arena, File { code, path: () });
    let modules = modules.map_err(|errors| match &errors[0].1 {
        load::Error::Lex(errors) => {
            refuse(errors[0].1, format!("expected {}", errors[0].0.as_str()))
        }
        load::Error::Parse(errors) => {
            refuse(errors[0].1, format!("expected {}", errors[0].0.as_str()))
        }
        load::Error::Io(errors) => refuse(errors[0].0, "modules cannot be imported".into()),
    })?;
    let functions = jaq_core::funs().chain(jaq_std::funs()).chain(jaq_json::funs());
    let compiler = Compiler::default().with_funs(functions.chain([recursion::guard()]));
    compiler.compile(modules).map_err(|errors| {
        let (name, kind) = &errors[0].1[0];
        let kind = kind.as_str();
        refuse(name, format!("there is no {kind} named {name}; a field is written .{name}"))
    })
}

/// Adds the fields that `term` takes from its input. `None` if it may use the input in another way.
fn add_fields(term: &Term<&str>, fields: &mut Vec<String>) -> Option<()> {
    let mut inner: Vec<&Term<&str>> = Vec::new();
    match term {
        Term::Num(_) | Term::Var(_) | Term::Arr(None) => {}
        Term::Call("true" | "false" | "null" | "empty" | "now", arguments)
            if arguments.is_empty() => {}
        Term::Str(_, parts) => inner.extend(parts.iter().filter_map(|part| match part {
            StrPart::Term(term) => Some(term),
            _ => None,
        })),
        Term::Arr(Some(term)) | Term::Neg(term) => inner.push(term),
        // The right side sees only what the left has given, as does a `catch`.
        Term::BinOp(term, BinaryOp::Pipe(None), _) | Term::TryCatch(term, _) => inner.push(term),
        Term::BinOp(
            left,
            BinaryOp::Pipe(Some(load::parse::Pattern::Var(_)))
            | BinaryOp::Comma
            | BinaryOp::Alt
            | BinaryOp::Or
            | BinaryOp::And
            | BinaryOp::Math(_)
            | BinaryOp::Cmp(_),
            right,
        ) => inner.extend([&**left, &**right]),
        Term::IfThenElse(branches, Some(otherwise)) => {
            inner.extend(branches.iter().flat_map(|(test, result)| [test, result]));
            inner.push(otherwise);
        }
        Term::Path(start, path) => {
            match (&**start, &path.0.first()?.0) {
                (Term::Id, Part::Index(Term::Str(None, name))) => match name[..] {
                    [StrPart::Str(name)] => fields.push(name.into()),
                    _ => return None,
                },
                (start, _) => inner.push(start),
            }
            for (part, _) in &path.0 {
                match part {
                    Part::Index(index) => inner.push(index),
                    Part::Range(from, to) => inner.extend(from.iter().chain(to)),
                }
            }
        }
        _ => return None,
    }
    inner.into_iter().try_for_each(|term| add_fields(term, fields))
}
