//! `bondtape index`

mod cbonds;
mod ccil;
mod real;
