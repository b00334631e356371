//! One FAST 1.1 message from and to its bytes. The dictionary starts empty for each.

use super::fields::{Fields, Message, Value};
use super::templates::{Field, Operator, Sequence, Template, Templates};
use super::wire::{self, PresenceMap, Reader};
use crate::error::{Error, Result};

/// Items of all of a message's sequences. A datagram of 1,500 bytes has room for far fewer.
const MAX_ITEMS: usize = 4_096;

/// Previous values by slot. `None` until the field has occurred.
struct Dictionary(Vec<Option<Value>>);

impl Dictionary {
    fn new(template: &Template) -> Self {
        Self(vec![None; template.slots])
    }

    /// The value that a clear presence bit stands for.
    fn implied(&self, field: &Field) -> Value {
        match field.operator {
            Operator::Previous { slot, step } => match self.0[slot] {
                Some(Value::Integer(number)) => Value::Integer(number + i128::from(step)),
                previous => previous.unwrap_or(field.initial),
            },
            Operator::Default => field.initial,
            Operator::None | Operator::Constant => Value::Absent,
        }
    }

    fn remember(&mut self, field: &Field, value: Value) {
        if let Operator::Previous { slot, .. } = field.operator {
            self.0[slot] = Some(value);
        }
    }
}

/// The message that takes up all of `bytes`.
pub(super) fn decode<'t>(templates: &'t Templates, bytes: &[u8]) -> Result<(&'t Template, Message), String> {
    let unreadable = |cause| format!("a packet that is not a FAST message of these templates: {cause}");
    let mut reader = Reader(bytes);
    let mut map = reader.presence_map().map_err(unreadable)?;
    let id = if map.next_bit() { reader.integer(false) } else { Err("it has no template id") };
    let id = id.map_err(unreadable)?;
    let template = templates.with_id(id).ok_or_else(|| {
        format!("the unknown template id {id}; give the feed's template file with --templates")
    })?;
    let dictionary = Dictionary::new(template);
    let mut decoding = Decoding { reader, dictionary, entries: Vec::new(), items_left: MAX_ITEMS };
    let head = decoding.fields(&template.fields, map).map_err(unreadable)?;
    if !decoding.reader.0.is_empty() {
        return Err(unreadable("bytes are left over"));
    }
    Ok((template, Message { head, entries: decoding.entries }))
}

struct Decoding<'a> {
    reader: Reader<'a>,
    dictionary: Dictionary,
    entries: Vec<Fields>,
    items_left: usize,
}

impl Decoding<'_> {
    fn fields(&mut self, fields: &[Field], mut map: PresenceMap) -> wire::Result<Fields> {
        let mut values = Fields::default();
        for field in fields {
            match (self.value(field, &mut map)?, &field.sequence, field.tag) {
                (Value::Integer(length), Some(sequence), _) => self.items(sequence, length)?,
                (value, None, Some(tag)) => values.set(tag, value),
                _ => {}
            }
        }
        Ok(values)
    }

    fn items(&mut self, sequence: &Sequence, length: i128) -> wire::Result<()> {
        for _ in 0..length {
            self.items_left = self.items_left.checked_sub(1).ok_or("it has too many entries")?;
            let map = sequence.has_presence_map.then(|| self.reader.presence_map()).transpose()?;
            let item = self.fields(&sequence.fields, map.unwrap_or_default())?;
            if sequence.is_entries {
                self.entries.push(item);
            }
        }
        Ok(())
    }

    fn value(&mut self, field: &Field, map: &mut PresenceMap) -> wire::Result<Value> {
        let value = match field.operator {
            _ if field.has_presence_bit() && !map.next_bit() => self.dictionary.implied(field),
            Operator::Constant => field.initial,
            _ => self.reader.value(field.kind, field.is_optional)?,
        };
        if !field.is_optional && matches!(value, Value::Absent) {
            return Err("a mandatory field has no value");
        }
        self.dictionary.remember(field, value);
        Ok(value)
    }
}

/// Appends a message to `out`. Values that the template has no field for are left out.
pub(super) fn encode(template: &Template, message: &Message, out: &mut Vec<u8>) -> Result<()> {
    let start = out.len();
    wire::write_integer(out, template.id.into(), false);
    let mut encoding = Encoding { out, dictionary: Dictionary::new(template), entries: &message.entries };
    let mut bits = vec![true];
    encoding.fields(&template.fields, &message.head, &mut bits)?;
    out.splice(start..start, wire::presence_map(&bits));
    Ok(())
}

struct Encoding<'a> {
    out: &'a mut Vec<u8>,
    dictionary: Dictionary,
    entries: &'a [Fields],
}

impl Encoding<'_> {
    fn fields(&mut self, fields: &[Field], values: &Fields, bits: &mut Vec<bool>) -> Result<()> {
        for field in fields {
            let Some(sequence) = &field.sequence else {
                self.value(field, field.tag.map_or(Value::Absent, |tag| values.get(tag)), bits)?;
                continue;
            };
            let items = if sequence.is_entries { self.entries } else { &[] };
            self.value(field, Value::Integer(items.len() as i128), bits)?;
            items.iter().try_for_each(|item| self.item(sequence, item))?;
        }
        Ok(())
    }

    fn item(&mut self, sequence: &Sequence, item: &Fields) -> Result<()> {
        let (start, mut bits) = (self.out.len(), Vec::new());
        self.fields(&sequence.fields, item, &mut bits)?;
        if sequence.has_presence_map {
            self.out.splice(start..start, wire::presence_map(&bits));
        }
        Ok(())
    }

    fn value(&mut self, field: &Field, value: Value, bits: &mut Vec<bool>) -> Result<()> {
        let is_left_out = field.has_presence_bit() && value == self.dictionary.implied(field);
        if field.has_presence_bit() {
            bits.push(!is_left_out);
        }
        self.dictionary.remember(field, value);
        if is_left_out || field.operator == Operator::Constant {
            return Ok(());
        }
        wire::write_value(self.out, value, field.kind, field.is_optional)
            .map_err(|cause| Error::new(format!("the templates' field {} {cause}", field.name)))
    }
}
