//! A template file, read at run time: ids and field order change with each release of the feed.

use std::path::Path;
use std::sync::Arc;

use roxmltree::{Document, Node};

use super::fields::{TAGS, Tag, Value};
use crate::error::{Error, InFile, Result};
use crate::table;

const BUILT_IN: &str = include_str!("../../../config/fast.xml");

/// The exchange nests two deep. The limit bounds the decoder's recursion.
const MAX_SEQUENCE_DEPTH: usize = 8;

/// One of the stock market's feeds. Each numbers its own packets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Feed {
    Orders,
    Trades,
    Snapshots,
    TradeSnapshots,
    Status,
}

impl Feed {
    pub(crate) const ALL: [Self; 5] =
        [Self::Orders, Self::Trades, Self::Snapshots, Self::TradeSnapshots, Self::Status];

    fn template_name(self) -> &'static str {
        match self {
            Self::Orders => "X-OLR-FOND",
            Self::Trades => "X-TLR-FOND",
            Self::Snapshots => "W-OLS-FOND",
            Self::TradeSnapshots => "W-TLS-FOND",
            Self::Status => "f",
        }
    }
}

/// The templates of one file, cheap to clone. The default is `config/fast.xml`.
#[derive(Clone, Debug)]
pub(crate) struct Templates(Arc<[Template]>);

#[derive(Debug)]
pub(super) struct Template {
    pub(super) id: u32,
    pub(super) feed: Option<Feed>,
    pub(super) is_heartbeat: bool,
    pub(super) is_session_status: bool,
    pub(super) fields: Vec<Field>,
    /// How many previous values its operators keep.
    pub(super) slots: usize,
}

#[derive(Debug)]
pub(super) struct Field {
    pub(super) name: String,
    pub(super) tag: Option<Tag>,
    pub(super) kind: Kind,
    pub(super) is_optional: bool,
    pub(super) operator: Operator,
    pub(super) initial: Value,
    /// What follows, if this field is the length of a sequence.
    pub(super) sequence: Option<Sequence>,
}

#[derive(Debug)]
pub(super) struct Sequence {
    pub(super) fields: Vec<Field>,
    pub(super) has_presence_map: bool,
    /// Whether these are the message's market data entries.
    pub(super) is_entries: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Unsigned,
    Signed,
    Decimal,
    Ascii,
    Bytes,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    None,
    Constant,
    Default,
    /// The copy operator has a step of 0, and the increment operator of 1.
    Previous {
        slot: usize,
        step: u8,
    },
}

impl Default for Templates {
    fn default() -> Self {
        Self::parse(BUILT_IN).expect("the built-in templates are valid")
    }
}

impl Templates {
    /// The templates of `file`, or the built-in ones.
    pub(crate) fn load(file: Option<&Path>) -> Result<Self> {
        let Some(file) = file else { return Ok(Self::default()) };
        Self::parse(&table::decode(&std::fs::read(file).in_file(file)?)).in_file(file)
    }

    pub(super) fn parse(xml: &str) -> Result<Self> {
        let document = Document::parse(xml)
            .map_err(|error| Error::new(format!("not an XML file of FAST templates: {error}")))?;
        let nodes = document.descendants().filter(|node| node.tag_name().name() == "template");
        let templates = Self(nodes.map(template).collect::<Result<_>>()?);
        templates.of_feed(Feed::Orders)?;
        Ok(templates)
    }

    pub(super) fn with_id(&self, id: i128) -> Option<&Template> {
        self.0.iter().find(|template| i128::from(template.id) == id)
    }

    pub(super) fn of_feed(&self, feed: Feed) -> Result<&Template> {
        let found = self.0.iter().find(|template| template.feed == Some(feed));
        found.ok_or_else(|| Error::new(format!("there is no template named {}", feed.template_name())))
    }
}

impl Field {
    pub(super) fn has_presence_bit(&self) -> bool {
        match self.operator {
            Operator::None => false,
            Operator::Constant => self.is_optional,
            Operator::Default | Operator::Previous { .. } => true,
        }
    }
}

fn template(node: Node) -> Result<Template> {
    let id = node.attribute("id").and_then(|id| id.parse().ok());
    let id = id.ok_or_else(|| refusal(node, "has no numeric id"))?;
    let name = node.attribute("name");
    let mut keys = Vec::new();
    let fields = instructions(node).map(|node| field(node, &mut keys)).collect::<Result<_>>()?;
    let feed = Feed::ALL.into_iter().find(|feed| name == Some(feed.template_name()));
    Ok(Template {
        id,
        feed,
        is_heartbeat: name == Some("0"),
        is_session_status: name == Some("h"),
        fields,
        slots: keys.len(),
    })
}

fn instructions<'a, 'x>(parent: Node<'a, 'x>) -> impl Iterator<Item = Node<'a, 'x>> {
    parent.children().filter(|node| node.is_element() && node.tag_name().name() != "typeRef")
}

/// `keys` names the slots of the template's dictionary.
fn field(node: Node, keys: &mut Vec<String>) -> Result<Field> {
    let kind = match node.tag_name().name() {
        "sequence" => return sequence(node, keys),
        "uInt32" | "uInt64" | "length" => Kind::Unsigned,
        "int32" | "int64" => Kind::Signed,
        "decimal" => Kind::Decimal,
        "string" if node.attribute("charset") != Some("unicode") => Kind::Ascii,
        "string" | "byteVector" => Kind::Bytes,
        _ => return Err(refusal(node, "is not supported")),
    };
    let mut field = plain(node, kind);
    if let Some(node) = instructions(node).find(|node| node.tag_name().name() != "length") {
        field.operator = operator(node, &field, keys)?;
        field.initial = initial(node, kind)?;
    }
    Ok(field)
}

fn plain(node: Node, kind: Kind) -> Field {
    let name = node.attribute("name").unwrap_or_default();
    Field {
        name: name.to_owned(),
        tag: TAGS.iter().find(|(known, _)| *known == name).map(|&(_, tag)| tag),
        kind,
        is_optional: node.attribute("presence") == Some("optional"),
        operator: Operator::None,
        initial: Value::Absent,
        sequence: None,
    }
}

fn sequence(node: Node, keys: &mut Vec<String>) -> Result<Field> {
    let depth = node.ancestors().filter(|node| node.tag_name().name() == "sequence").count();
    if depth > MAX_SEQUENCE_DEPTH {
        return Err(refusal(node, "is nested too deeply"));
    }
    let outer = plain(node, Kind::Unsigned);
    let mut nodes = instructions(node).peekable();
    let length = match nodes.next_if(|node| node.tag_name().name() == "length") {
        Some(length) => field(length, keys)?,
        None => plain(node, Kind::Unsigned),
    };
    let fields: Vec<_> = nodes.map(|node| field(node, keys)).collect::<Result<_>>()?;
    let has_presence_map = fields.iter().any(Field::has_presence_bit);
    let is_entries = depth == 1 && (outer.name == "GroupMDEntries" || length.name == "NoMDEntries");
    let sequence = Some(Sequence { fields, has_presence_map, is_entries });
    Ok(Field { is_optional: outer.is_optional, sequence, ..length })
}

fn operator(node: Node, field: &Field, keys: &mut Vec<String>) -> Result<Operator> {
    let step = match node.tag_name().name() {
        "constant" if node.has_attribute("value") => return Ok(Operator::Constant),
        "constant" => return Err(refusal(node, "has no value")),
        "default" => return Ok(Operator::Default),
        "copy" => 0,
        "increment" => 1,
        _ => return Err(refusal(node, "is not supported")),
    };
    let dictionary = node.ancestors().find_map(|node| node.attribute("dictionary")).unwrap_or("global");
    let key = format!("{dictionary} {}", node.attribute("key").unwrap_or(&field.name));
    let slot = keys.iter().position(|known| *known == key).unwrap_or_else(|| {
        keys.push(key);
        keys.len() - 1
    });
    Ok(Operator::Previous { slot, step })
}

fn initial(operator: Node, kind: Kind) -> Result<Value> {
    let Some(text) = operator.attribute("value") else { return Ok(Value::Absent) };
    let value = match kind {
        Kind::Unsigned => text.parse::<u64>().ok().map(|value| Value::Integer(value.into())),
        Kind::Signed => text.parse::<i64>().ok().map(|value| Value::Integer(value.into())),
        Kind::Decimal => {
            let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
            let units = format!("{whole}{fraction}").parse().ok();
            units.map(|units| Value::decimal(units, -(fraction.len() as i32)))
        }
        Kind::Ascii | Kind::Bytes => Some(Value::text(text)),
    };
    value.ok_or_else(|| refusal(operator, "has a value that does not fit its field"))
}

fn refusal(node: Node, cause: &str) -> Error {
    let line = node.document().text_pos_at(node.range().start).row;
    Error::new(format!("<{}> {cause}", node.tag_name().name())).at_line(line.into())
}
