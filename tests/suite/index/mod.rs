//! `bondtape index`

mod cbonds;
mod ccil;
mod changes;
mod histories;
mod real;
mod stored;
