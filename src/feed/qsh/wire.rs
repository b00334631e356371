//! The numbers and strings that a recording is made of.

/// In a growing number, it announces a signed difference.
const ESCAPE: u64 = 268_435_455;
const MAX_STRING_BYTES: u64 = 1 << 16;

#[derive(Debug)]
pub(super) enum Stop {
    /// More bytes are needed.
    Short,
    Damaged(&'static str),
}

pub(super) struct Wire<'a>(pub(super) &'a [u8]);

impl<'a> Wire<'a> {
    pub(super) fn array<const N: usize>(&mut self) -> Result<[u8; N], Stop> {
        let (first, rest) = self.0.split_first_chunk().ok_or(Stop::Short)?;
        self.0 = rest;
        Ok(*first)
    }

    pub(super) fn byte(&mut self) -> Result<u8, Stop> {
        self.array().map(|[byte]| byte)
    }

    pub(super) fn string(&mut self) -> Result<&'a [u8], Stop> {
        let (length, _) = self.base_128()?;
        if length > MAX_STRING_BYTES {
            return Err(Stop::Damaged("a string is too long"));
        }
        let (text, rest) = self.0.split_at_checked(length as usize).ok_or(Stop::Short)?;
        self.0 = rest;
        Ok(text)
    }

    /// Signed LEB128.
    pub(super) fn signed(&mut self) -> Result<i64, Stop> {
        let (value, bits) = self.base_128()?;
        let unused = 64_u32.saturating_sub(bits);
        Ok((value << unused) as i64 >> unused)
    }

    /// A number that may go either way from `last`.
    pub(super) fn relative(&mut self, last: i64) -> Result<i64, Stop> {
        Ok(last.wrapping_add(self.signed()?))
    }

    /// A number that mostly rises from `last`.
    pub(super) fn growing(&mut self, last: i64) -> Result<i64, Stop> {
        match self.base_128()?.0 {
            ESCAPE => self.relative(last),
            rise => Ok(last.wrapping_add(rise as i64)),
        }
    }

    /// Unsigned LEB128, and how many bits it had.
    fn base_128(&mut self) -> Result<(u64, u32), Stop> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Ok((value, shift + 7));
            }
        }
        Err(Stop::Damaged("a number is too long"))
    }
}
