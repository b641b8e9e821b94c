//! What single instructions of the Java virtual machine mean.

use std::cmp::Ordering;

use cafebabe::bytecode::{ByteCode, Opcode};
use cafebabe::constant_pool::{LiteralConstant, Loadable};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum StackValue {
    Int(i32),
    /// One of the enum's own objects, by its number.
    Object(usize),
    Unknown,
}

impl StackValue {
    pub fn map(self, change: impl FnOnce(i32) -> Option<i32>) -> Self {
        let Self::Int(number) = self else { return Self::Unknown };
        change(number).map_or(Self::Unknown, Self::Int)
    }
}

/// How many slots of the local variables each parameter of `(IJ[Ljava/lang/String;)V` takes.
pub(super) fn parameter_slots(descriptor: &str) -> Vec<u16> {
    let (mut slots, mut is_array) = (Vec::new(), false);
    let mut letters = descriptor.bytes().skip(1).take_while(|&letter| letter != b')');
    while let Some(letter) = letters.next() {
        if letter == b'L' {
            letters.find(|&letter| letter == b';');
        }
        if letter != b'[' {
            slots.push(if matches!(letter, b'J' | b'D') && !is_array { 2 } else { 1 });
        }
        is_array = letter == b'[';
    }
    slots
}

/// Whether the code from `index` on throws, with no branch before that.
pub(super) fn only_throws(code: &ByteCode<'_>, index: usize) -> bool {
    let straight = code.opcodes.iter().skip(index).take(64).map(|(_, opcode)| opcode);
    let ends = |opcode: &&Opcode<'_>| {
        branch(opcode).is_some()
            || matches!(opcode, Opcode::Athrow | Opcode::Return | Opcode::Ireturn | Opcode::Areturn)
    };
    matches!(straight.into_iter().find(ends), Some(Opcode::Athrow))
}

/// Where a branch goes, how many values it compares, and for which results it is taken.
pub(super) fn branch(opcode: &Opcode<'_>) -> Option<(i32, usize, &'static [Ordering])> {
    use Opcode::*;
    use Ordering::{Equal, Greater, Less};
    let (&jump, orders): (_, &[_]) = match opcode {
        Goto(jump) => return Some((*jump, 0, &[])),
        // A reference is never an `Int`, unless it is boxed, and then it is not null.
        Ifnull(jump) => return Some((*jump, 1, &[])),
        Ifnonnull(jump) => return Some((*jump, 1, &[Less, Equal, Greater])),
        Ifeq(jump) | IfIcmpeq(jump) => (jump, &[Equal]),
        Ifne(jump) | IfIcmpne(jump) => (jump, &[Less, Greater]),
        Iflt(jump) | IfIcmplt(jump) => (jump, &[Less]),
        Ifle(jump) | IfIcmple(jump) => (jump, &[Less, Equal]),
        Ifgt(jump) | IfIcmpgt(jump) => (jump, &[Greater]),
        Ifge(jump) | IfIcmpge(jump) => (jump, &[Greater, Equal]),
        _ => return None,
    };
    let is_with_zero = matches!(opcode, Ifeq(_) | Ifne(_) | Iflt(_) | Ifle(_) | Ifgt(_) | Ifge(_));
    Some((jump, if is_with_zero { 1 } else { 2 }, orders))
}

pub(super) fn operator(opcode: &Opcode<'_>) -> Option<&'static str> {
    Some(match opcode {
        Opcode::Iadd => "+",
        Opcode::Isub => "-",
        Opcode::Imul => "*",
        Opcode::Idiv => "/",
        Opcode::Irem => "%",
        Opcode::Iand => "&",
        Opcode::Ior => "|",
        Opcode::Ixor => "^",
        Opcode::Ishl => "<<",
        Opcode::Ishr => ">>",
        Opcode::Iushr => ">>>",
        _ => return None,
    })
}

/// What an instruction pushes, if it takes nothing from the stack.
pub(super) fn constant(opcode: &Opcode<'_>) -> Option<StackValue> {
    use Opcode::*;
    Some(StackValue::Int(match opcode {
        IconstM1 => -1,
        Iconst0 | Lconst0 => 0,
        Iconst1 | Lconst1 => 1,
        Iconst2 => 2,
        Iconst3 => 3,
        Iconst4 => 4,
        Iconst5 => 5,
        Bipush(number) => (*number).into(),
        Sipush(number) => (*number).into(),
        Ldc(loaded) | LdcW(loaded) | Ldc2W(loaded) => match loaded {
            Loadable::LiteralConstant(LiteralConstant::Integer(number)) => *number,
            Loadable::LiteralConstant(LiteralConstant::Long(number)) => {
                return Some(i32::try_from(*number).map_or(StackValue::Unknown, StackValue::Int));
            }
            _ => return Some(StackValue::Unknown),
        },
        AconstNull | New(_) | Fconst0 | Fconst1 | Fconst2 | Dconst0 | Dconst1 => {
            return Some(StackValue::Unknown);
        }
        _ => return None,
    }))
}
