//! Reads an enum, or the constants of a class, from a class file.

use std::collections::BTreeMap;

use anyhow::{Result, anyhow, bail};
use cafebabe::attributes::AttributeData;
use cafebabe::constant_pool::LiteralConstant;
use cafebabe::descriptors::FieldType;
use cafebabe::{ClassAccessFlags, ClassFile, FieldAccessFlags, FieldInfo};

use super::enumeration::{Enumeration, check_name};
use super::machine::Machine;
use crate::codec::escape::printable;

fn parse(bytes: &[u8]) -> Result<ClassFile<'_>> {
    cafebabe::parse_class(bytes).map_err(|error| {
        anyhow!(
            "the class file is cut or damaged ({}): copy it again",
            printable(error.to_string())
        )
    })
}

fn is_integer(field: &FieldInfo<'_>) -> bool {
    field.descriptor.dimensions == 0
        && match &field.descriptor.field_type {
            FieldType::Byte | FieldType::Short | FieldType::Char => true,
            FieldType::Integer | FieldType::Long => true,
            FieldType::Object(class) => {
                ["java/lang/Byte", "java/lang/Short", "java/lang/Integer"].contains(&&**class)
            }
            _ => false,
        }
}

pub(super) fn read_enum(bytes: &[u8]) -> Result<Enumeration> {
    let class = parse(bytes)?;
    let name = class.this_class.replace('/', ".");
    check_name(&name)?;
    if !class.access_flags.contains(ClassAccessFlags::ENUM) {
        bail!("{} is no enum: write the profile by hand", printable(name));
    }
    let with = |flag| class.fields.iter().filter(move |field| field.access_flags.contains(flag));
    let machine = Machine::after_initialising(&class);
    let constants = with(FieldAccessFlags::ENUM)
        .map(|field| (field.name.to_string(), machine.fields_of(&field.name)))
        .collect();
    let integer_fields = (class.fields.iter())
        .filter(|field| is_integer(field) && !field.access_flags.contains(FieldAccessFlags::STATIC))
        .map(|field| field.name.to_string())
        .collect();
    Ok(Enumeration { name, integer_fields, constants })
}

/// The fields that are `static final` and have a constant integer.
pub(super) fn read_constants(bytes: &[u8]) -> Result<BTreeMap<String, i32>> {
    let constant = |field: &FieldInfo<'_>| {
        field.attributes.iter().find_map(|attribute| match attribute.data {
            AttributeData::ConstantValue(LiteralConstant::Integer(value)) if is_integer(field) => {
                Some((field.name.to_string(), value))
            }
            _ => None,
        })
    };
    Ok(parse(bytes)?.fields.iter().filter_map(constant).collect())
}
