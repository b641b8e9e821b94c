//! Follows the bytecode that creates an enum's constants, to learn what their fields hold.
//!
//! It knows integers and the enum's own objects, and enters only the enum's own methods. All else
//! is `Unknown`, and so is a constant's ordinal. Nothing of the class is really run.

use std::collections::HashMap;

use cafebabe::attributes::AttributeData;
use cafebabe::bytecode::{ByteCode, Opcode};
use cafebabe::constant_pool::MemberRef;
use cafebabe::{ClassFile, FieldAccessFlags};

use super::enumeration::{IntegerFields, calculate};
use super::instructions::{StackValue, branch, constant, only_throws, operator, parameter_slots};

const MOST_STEPS: u32 = 1_000_000;
const DEEPEST_CALL: usize = 16;

#[derive(Default)]
struct StackFrame {
    stack: Vec<StackValue>,
    locals: HashMap<u16, StackValue>,
}

impl StackFrame {
    fn pop(&mut self, count: usize) -> Option<Vec<StackValue>> {
        Some(self.stack.split_off(self.stack.len().checked_sub(count)?))
    }
}

pub(super) struct Machine<'a> {
    class: &'a ClassFile<'a>,
    objects: Vec<IntegerFields>,
    /// The object in each static field.
    statics: HashMap<&'a str, usize>,
    steps: u32,
    depth: usize,
}

impl<'a> Machine<'a> {
    pub fn after_initialising(class: &'a ClassFile<'a>) -> Self {
        let (objects, statics, steps, depth) = Default::default();
        let mut machine = Self { class, objects, statics, steps, depth };
        // It stops where it cannot follow. The constants that it has not reached stay unknown.
        machine.call("<clinit>", "()V", &[]);
        machine
    }

    pub fn fields_of(&self, constant: &str) -> IntegerFields {
        self.statics.get(constant).map(|&object| self.objects[object].clone()).unwrap_or_default()
    }

    /// The result of one of the enum's own methods, or `None` if it cannot be followed to its end.
    /// `arguments` have the receiver first, and each comes with the number of slots that it takes.
    fn call(
        &mut self,
        name: &str,
        descriptor: &str,
        arguments: &[(StackValue, u16)],
    ) -> Option<StackValue> {
        let mut methods = self.class.methods.iter();
        let method = methods.find(|m| m.name == name && m.descriptor.to_string() == descriptor)?;
        let code = method.attributes.iter().find_map(|attribute| match &attribute.data {
            AttributeData::Code(code) => code.bytecode.as_ref(),
            _ => None,
        })?;
        let (mut frame, mut slot) = (StackFrame::default(), 0u16);
        for &(value, slots) in arguments {
            frame.locals.insert(slot, value);
            slot = slot.checked_add(slots)?;
        }
        self.depth += 1;
        let result = (self.depth <= DEEPEST_CALL).then(|| self.run(code, &mut frame)).flatten();
        self.depth -= 1;
        result
    }

    fn run(&mut self, code: &'a ByteCode<'a>, frame: &mut StackFrame) -> Option<StackValue> {
        let mut index = 0;
        while self.steps < MOST_STEPS {
            self.steps += 1;
            let (offset, opcode) = code.opcodes.get(index)?;
            index += 1;
            if let Some((jump, operands, orders)) = branch(opcode) {
                let target = code.get_opcode_index(offset.checked_add_signed(jump as isize)?)?;
                let is_taken = match frame.pop(operands)?[..] {
                    [] => true,
                    [StackValue::Int(left)] => orders.contains(&left.cmp(&0)),
                    [StackValue::Int(left), StackValue::Int(right)] => {
                        orders.contains(&left.cmp(&right))
                    }
                    // A check of an argument must have passed, or the enum could not be loaded.
                    _ if only_throws(code, index) => true,
                    _ if only_throws(code, target) => false,
                    _ => return None,
                };
                index = if is_taken { target } else { index };
            } else {
                match opcode {
                    Opcode::Return => return Some(StackValue::Unknown),
                    Opcode::Ireturn | Opcode::Areturn => return frame.stack.pop(),
                    _ => self.step(opcode, frame)?,
                }
            }
        }
        None
    }

    fn step(&mut self, opcode: &'a Opcode<'a>, frame: &mut StackFrame) -> Option<()> {
        use Opcode::*;
        let value = match opcode {
            Iload(slot) | Aload(slot) | Lload(slot) | Fload(slot) | Dload(slot) => {
                *frame.locals.get(slot)?
            }
            Istore(slot) | Astore(slot) | Lstore(slot) => {
                frame.locals.insert(*slot, frame.stack.pop()?);
                return Some(());
            }
            Dup => *frame.stack.last()?,
            Nop | Checkcast(_) | I2l | L2i => return Some(()),
            Pop => return frame.pop(1).map(drop),
            Aastore | Bastore | Iastore | Sastore | Castore | Lastore => {
                return frame.pop(3).map(drop);
            }
            Anewarray(_) | Newarray(_) | Arraylength => {
                frame.pop(1).map(|_| StackValue::Unknown)?
            }
            Aaload | Baload | Iaload | Saload | Caload => {
                frame.pop(2).map(|_| StackValue::Unknown)?
            }
            I2b => frame.stack.pop()?.map(|number| Some((number as i8).into())),
            I2s => frame.stack.pop()?.map(|number| Some((number as i16).into())),
            I2c => frame.stack.pop()?.map(|number| Some((number as u16).into())),
            Ineg => frame.stack.pop()?.map(i32::checked_neg),
            New(class) if self.is_own(class) => {
                self.objects.push(IntegerFields::new());
                StackValue::Object(self.objects.len() - 1)
            }
            Getstatic(field) | Putstatic(field) | Getfield(field) | Putfield(field) => {
                return self.access(opcode, field, frame);
            }
            Invokespecial(method) | Invokevirtual(method) | Invokeinterface(method, _) => {
                return self.invoke(method, true, frame);
            }
            Invokestatic(method) => return self.invoke(method, false, frame),
            Invokedynamic(site) => {
                frame.pop(parameter_slots(&site.name_and_type.descriptor).len())?;
                StackValue::Unknown
            }
            _ => match operator(opcode) {
                Some(operator) => match frame.pop(2)?[..] {
                    [left, StackValue::Int(right)] => {
                        left.map(|left| calculate(operator, left, right))
                    }
                    _ => StackValue::Unknown,
                },
                None => constant(opcode)?,
            },
        };
        frame.stack.push(value);
        Some(())
    }

    /// The enum itself, or the numbered class of a constant that has a body. javac gives such a
    /// class a constructor that passes all its arguments on.
    fn is_own(&self, class: &str) -> bool {
        class.strip_prefix(&*self.class.this_class).is_some_and(|rest| {
            rest.is_empty() || rest.strip_prefix('$').is_some_and(|n| n.parse::<u16>().is_ok())
        })
    }

    fn access(
        &mut self,
        opcode: &Opcode<'_>,
        field: &'a MemberRef<'a>,
        frame: &mut StackFrame,
    ) -> Option<()> {
        let (name, is_own) = (&*field.name_and_type.name, self.is_own(&field.class_name));
        match opcode {
            Opcode::Getstatic(_) if name == "$assertionsDisabled" => {
                frame.stack.push(StackValue::Int(1))
            }
            Opcode::Getstatic(_) => {
                let object = self.statics.get(name).filter(|_| is_own);
                frame
                    .stack
                    .push(object.map_or(StackValue::Unknown, |&object| StackValue::Object(object)));
            }
            Opcode::Putstatic(_) => {
                if let (StackValue::Object(object), true) = (frame.stack.pop()?, is_own) {
                    self.statics.insert(name, object);
                }
            }
            Opcode::Getfield(_) => {
                let number = match frame.stack.pop()? {
                    StackValue::Object(object) => self.objects[object].get(name),
                    _ => None,
                };
                frame
                    .stack
                    .push(number.map_or(StackValue::Unknown, |&number| StackValue::Int(number)));
            }
            _ => match frame.pop(2)?[..] {
                [StackValue::Object(object), StackValue::Int(number)] => {
                    self.objects[object].insert(name.into(), number);
                }
                [StackValue::Object(object), _] => _ = self.objects[object].remove(name),
                _ => {}
            },
        }
        Some(())
    }

    fn invoke(
        &mut self,
        method: &MemberRef<'_>,
        has_receiver: bool,
        frame: &mut StackFrame,
    ) -> Option<()> {
        let (name, descriptor) = (&*method.name_and_type.name, &*method.name_and_type.descriptor);
        let slots = [vec![1; usize::from(has_receiver)], parameter_slots(descriptor)].concat();
        let mut arguments: Vec<_> = frame.pop(slots.len())?.into_iter().zip(slots).collect();
        let is_boxing = method.class_name.starts_with("java/lang/")
            && ["(B)", "(S)", "(I)"].iter().any(|start| descriptor.starts_with(start))
            && !descriptor.ends_with("String;");
        let result = match name {
            "<init>" if self.is_own(&method.class_name) => {
                // After the receiver come the constant's name and its ordinal.
                arguments.get_mut(2)?.0 = StackValue::Unknown;
                if let (None, StackValue::Object(object)) =
                    (self.call(name, descriptor, &arguments), arguments[0].0)
                {
                    self.forget_changeable_fields(object);
                }
                StackValue::Unknown
            }
            "valueOf" if is_boxing => arguments.first()?.0,
            "desiredAssertionStatus" => StackValue::Int(0),
            _ if !has_receiver && self.is_own(&method.class_name) => {
                self.call(name, descriptor, &arguments).unwrap_or(StackValue::Unknown)
            }
            _ => StackValue::Unknown,
        };
        frame.stack.extend((!descriptor.ends_with(")V")).then_some(result));
        Some(())
    }

    /// The part of a constructor that was not followed may have changed any field that is not final.
    fn forget_changeable_fields(&mut self, object: usize) {
        let fields = self.class.fields.iter();
        for field in fields.filter(|field| !field.access_flags.contains(FieldAccessFlags::FINAL)) {
            self.objects[object].remove(&*field.name);
        }
    }
}
