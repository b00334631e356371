//! The inverse of the parameters' information matrix, by Cholesky's method on whole rows at a time.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::params::PARAMS;
use super::simd::{Lanes, WIDTH};

pub(super) type Matrix = [[f64; PARAMS]; PARAMS];
type Row = [Lanes; PARAMS.div_ceil(WIDTH)];

/// The inverse of a symmetric matrix, or `None` unless it is positive definite.
#[inline(always)]
pub(super) fn inverse<S: Simd>(simd: S, matrix: &Matrix) -> Option<Matrix> {
    let factor = factor(simd, matrix)?;
    let mut rows = [Row::default(); PARAMS];
    for (i, row) in rows.iter_mut().enumerate() {
        row[i / WIDTH].0[i % WIDTH] = 1.0;
    }
    for i in 0..PARAMS {
        eliminate(simd, &mut rows[i..], cell(&factor[i], i), |_, below| cell(&factor[i], i + below));
    }
    for i in (0..PARAMS).rev() {
        for part in 0..rows[i].len() {
            let known = known_part(simd, &rows, &factor[i], i + 1, part);
            let solved = (rows[i][part].load(simd) - known) / cell(&factor[i], i);
            rows[i][part].store(solved);
        }
    }
    Some(std::array::from_fn(|i| std::array::from_fn(|j| cell(&rows[i], j))))
}

/// The upper triangular factor. What lies under its diagonal means nothing.
#[inline(always)]
fn factor<S: Simd>(simd: S, matrix: &Matrix) -> Option<[Row; PARAMS]> {
    let mut rows = [Row::default(); PARAMS];
    for (row, values) in rows.iter_mut().zip(matrix) {
        for (part, values) in row.iter_mut().zip(values.chunks(WIDTH)) {
            part.0[..values.len()].copy_from_slice(values);
        }
    }
    for i in 0..PARAMS {
        let root = Some(cell(&rows[i], i)).filter(|&pivot| pivot > 0.0)?.sqrt();
        eliminate(simd, &mut rows[i..], root, |first, below| cell(first, i + below));
        rows[i][i / WIDTH].0[i % WIDTH] = root;
    }
    Some(rows)
}

/// Divides the first row by `pivot`, and takes a share of it from each row below.
#[inline(always)]
fn eliminate<S: Simd>(simd: S, rows: &mut [Row], pivot: f64, share: impl Fn(&Row, usize) -> f64) {
    let [first, rest @ ..] = rows else { return };
    for part in &mut *first {
        part.store(part.load(simd) / pivot);
    }
    for (at, row) in rest.iter_mut().enumerate() {
        let share = share(first, at + 1);
        for (part, first) in row.iter_mut().zip(&*first) {
            part.store(part.load(simd) - first.load(simd) * share);
        }
    }
}

/// One vector of the sum of the rows from `from` on, each times its weight. A long sum starts in pairs,
/// which shortens the chain of additions.
#[inline(always)]
fn known_part<S: Simd>(simd: S, rows: &[Row; PARAMS], weights: &Row, from: usize, part: usize) -> f64x8<S> {
    let pairs = if PARAMS - from >= 8 { 4 } else { 0 };
    let mut sum = f64x8::splat(simd, 0.0);
    for i in from..from + pairs {
        sum += rows[i][part].load(simd) * cell(weights, i)
            + rows[i + pairs][part].load(simd) * cell(weights, i + pairs);
    }
    for (i, row) in rows.iter().enumerate().skip(from + 2 * pairs) {
        sum += row[part].load(simd) * cell(weights, i);
    }
    sum
}

#[inline(always)]
fn cell(row: &Row, at: usize) -> f64 {
    row[at / WIDTH].0[at % WIDTH]
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};
    use nalgebra::SMatrix;
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn it_is_the_inverse_that_nalgebra_gives_and_refuses_what_that_refuses() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        for ridge in [1.0, 1e-6, -50.0] {
            let root = SMatrix::<f64, PARAMS, PARAMS>::from_fn(|_, _| random.random_range(-3.0..3.0));
            let matrix = root * root.transpose() + SMatrix::identity() * ridge;
            let symmetric = std::array::from_fn(|i| std::array::from_fn(|j| matrix[(i.max(j), i.min(j))]));
            let expected = matrix.cholesky().map(|factored| Matrix::from(factored.inverse().transpose()));
            assert_eq!(expected.is_some(), ridge > 0.0);
            for level in [Level::new(), Level::fallback()] {
                assert_eq!(dispatch!(level, simd => inverse(simd, &symmetric)), expected);
            }
        }
    }
}
