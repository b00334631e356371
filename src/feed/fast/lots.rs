//! Sizes between the feed's lots and the bonds of our events.

use crate::event::{Action, Qty};
use crate::reference::lots::in_bonds;

pub(super) fn sized_in_bonds(action: Action, lot: u64) -> Result<Action, String> {
    resized(action, |lots| in_bonds(lots, lot))
}

pub(super) fn sized_in_lots(action: Action, lot: u64) -> Result<Action, String> {
    resized(action, |Qty(bonds)| match bonds % lot {
        0 => Ok(Qty(bonds / lot)),
        _ => Err(format!("FAST counts in lots, and {bonds} bonds are not a whole number of lots of {lot}")),
    })
}

fn resized(mut action: Action, resize: impl FnOnce(Qty) -> Result<Qty, String>) -> Result<Action, String> {
    if let Action::Add { qty, .. }
    | Action::Market { qty, .. }
    | Action::Modify { qty, .. }
    | Action::Cancel { qty: Some(qty), .. }
    | Action::Fill { qty, .. }
    | Action::Trade { qty, .. }
    | Action::ValuedTrade { qty, .. } = &mut action
    {
        *qty = resize(*qty)?;
    }
    Ok(action)
}
