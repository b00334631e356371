//! What a day leaves: its files, the history, and the composite quotes and indices.

mod history;
mod pages;
mod product_files;
mod product_properties;
mod products;
mod scores;
