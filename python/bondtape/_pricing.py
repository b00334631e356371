"""Curves and bonds."""

from __future__ import annotations

import datetime as dt
import json
import math
import numbers
import struct
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, overload

from . import _native
from ._arguments import Date, DateOrder, DecimalMark, FilePath, Files, Source, to_date, to_path
from ._errors import UsageError

if TYPE_CHECKING:
    import numpy
    from numpy.typing import NDArray

    Array: TypeAlias = NDArray[numpy.float64]

Numbers: TypeAlias = Iterable[Any]
PARAMS = 13


def _map(formula: Callable[[bytes], bytearray], values: float | Numbers) -> float | Array:
    if isinstance(values, numbers.Number):
        try:
            number = struct.pack("d", values)
        except struct.error:
            raise UsageError(f"expected a number that fits a float, not {values!r:.60}") from None
        result: float = struct.unpack("d", formula(number))[0]
        return result if math.isfinite(result) else math.nan
    import numpy

    array = _floats(values)
    results = numpy.frombuffer(formula(array.tobytes()))
    results[numpy.isinf(results)] = math.nan
    return results.reshape(array.shape)


def _floats(values: Any) -> Array:
    """NumPy alone would count a date or a duration in its ticks, and would read what a mask hides."""
    import numpy

    try:
        array = numpy.asarray(list(values) if isinstance(values, Iterator) else values)
        if array.dtype.kind == "O":
            array = numpy.array([_float(value) for value in array.flat]).reshape(array.shape)
    except (TypeError, ValueError, OverflowError) as error:
        raise UsageError(f"expected numbers: {error}") from None
    if array.dtype.kind not in "iuf":
        raise UsageError(f"expected numbers, such as years or percent, not values of the type {array.dtype}")
    floats = array.astype(numpy.float64, copy=False)
    return numpy.where(values.mask, math.nan, floats) if numpy.ma.isMaskedArray(values) else floats


def _float(value: Any) -> float:
    if hasattr(value, "dtype") and value.dtype.kind not in "iuf":
        raise TypeError(f"{value!r} is not one")
    return math.nan if value is None or type(value).__name__ == "NAType" else float(value)


class Curve:
    """A zero-coupon yield curve in Moscow Exchange's form.

    A number gives a float. An array, a list or a Series gives a NumPy array of its shape. A value that does
    not exist is NaN.
    """

    def __init__(self, params: Iterable[float]) -> None:
        """Make it from B1, B2, B3, T1 and G1 to G9. T1 is in years, and the others are in basis points."""
        params = list(params)
        if len(params) != PARAMS:
            raise UsageError(f"a curve has {PARAMS} parameters, not {len(params)}")
        self._native = _native.NativeCurve(params)

    @classmethod
    def _of(cls, native: _native.NativeCurve) -> Curve:
        curve = cls.__new__(cls)
        curve._native = native
        return curve

    @property
    def params(self) -> tuple[float, ...]:
        """B1, B2, B3, T1 and G1 to G9."""
        return tuple(self._native.params)

    @overload
    def yield_pct(self, years: float) -> float: ...
    @overload
    def yield_pct(self, years: Numbers) -> Array: ...
    def yield_pct(self, years: float | Numbers) -> float | Array:
        """Give the annually compounded zero-coupon yield at a term."""
        return _map(lambda values: self._native.apply("yield", values), years)

    @overload
    def discount(self, years: float) -> float: ...
    @overload
    def discount(self, years: Numbers) -> Array: ...
    def discount(self, years: float | Numbers) -> float | Array:
        """Give the value today of 1 paid at a term."""
        return _map(lambda values: self._native.apply("discount", values), years)

    @overload
    def g_spread_bp(self, bond: Bond, price: float, settlement: Date) -> float: ...
    @overload
    def g_spread_bp(self, bond: Bond, price: Numbers, settlement: Date) -> Array: ...
    def g_spread_bp(self, bond: Bond, price: float | Numbers, settlement: Date) -> float | Array:
        """Give the bond's yield at a clean price, less the curve's at the bond's duration."""
        return self._spread_bp("g_spread", bond, price, settlement)

    @overload
    def z_spread_bp(self, bond: Bond, price: float, settlement: Date) -> float: ...
    @overload
    def z_spread_bp(self, bond: Bond, price: Numbers, settlement: Date) -> Array: ...
    def z_spread_bp(self, bond: Bond, price: float | Numbers, settlement: Date) -> float | Array:
        """Give what must be added to every zero-coupon yield for the bond to have a clean price."""
        return self._spread_bp("z_spread", bond, price, settlement)

    def _spread_bp(self, name: str, bond: Bond, price: float | Numbers, settlement: Date) -> float | Array:
        if not isinstance(bond, Bond):
            raise UsageError(f"expected a Bond, such as one from read_bonds, not {type(bond).__name__}")
        return bond._apply(name, price, settlement, self._native)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Curve) and self.params == other.params

    def __hash__(self) -> int:
        return hash(self.params)

    def __getstate__(self) -> str:
        return self._native.to_json()

    def __setstate__(self, state: str) -> None:
        self._native = _native.NativeCurve.from_json(state)

    def __repr__(self) -> str:
        yields = ", ".join(f"{years}y {self.yield_pct(years):.2f}%" for years in (1, 5, 10))
        return f"<bondtape.Curve {yields}>"


class Bond:
    """A bond's terms.

    Prices are clean, in percent of face. Yields are effective annual rates on actual days over 365, as Moscow
    Exchange quotes them. Each method takes the date of settlement, and numbers or arrays as `Curve` does.
    """

    def __init__(
        self,
        symbol: str,
        currency: str,
        face: float,
        maturity: Date,
        *,
        coupon_pct: float | None = None,
        frequency: int | None = None,
        period_days: int | None = None,
        day_count: Literal["ACT/365", "ACT/ACT", "30/360", "30E/360"] | None = None,
        issuer_kind: str | None = None,
        country: str | None = None,
        outstanding: float | None = None,
    ) -> None:
        """Describe a bond. A coupon is paid `frequency` times a year, or every `period_days`.

        A bond without an `issuer_kind` counts as the government's, and so may enter the curve.
        """
        terms: dict[str, object] = dict(coupon_pct=coupon_pct, frequency=frequency, period_days=period_days)
        terms.update(day_count=day_count, issuer_kind=issuer_kind, country=country, outstanding=outstanding)
        self._native = _native.NativeBond(symbol, currency, face, to_date(maturity), terms)

    @classmethod
    def ofz(cls, symbol: str, coupon_pct: float, maturity: Date) -> Bond:
        """Describe a fixed-coupon OFZ: 1,000 roubles of face, and a coupon every 182 days."""
        return cls(
            symbol,
            "RUB",
            1000,
            maturity,
            coupon_pct=coupon_pct,
            period_days=182,
            day_count="ACT/365",
            issuer_kind="sovereign",
            country="RU",
        )

    @classmethod
    def _of(cls, native: _native.NativeBond) -> Bond:
        bond = cls.__new__(cls)
        bond._native = native
        return bond

    @property
    def symbol(self) -> str:
        """The symbol that events name it by."""
        return self._native.symbol

    @property
    def currency(self) -> str:
        """The currency of its face."""
        return str(self._term("currency"))

    @property
    def face(self) -> float:
        """The face of one bond, as its terms state it."""
        return float(self._term("face"))

    @property
    def coupon_pct(self) -> float | None:
        """The annual rate of its coupon, if its terms have one."""
        rate: float | None = self._term("coupon_pct")
        return rate

    @property
    def maturity(self) -> dt.date | None:
        """The day of its redemption, if it has one."""
        text = self._term("maturity")
        return to_date(text) if text else None

    def accrued_pct(self, settlement: Date) -> float:
        """Give the accrued interest. A dirty price is the clean one plus this."""
        return self._native.accrued_pct(to_date(settlement))

    @overload
    def yield_pct(self, price: float, settlement: Date) -> float: ...
    @overload
    def yield_pct(self, price: Numbers, settlement: Date) -> Array: ...
    def yield_pct(self, price: float | Numbers, settlement: Date) -> float | Array:
        """Give the yield at a clean price."""
        return self._apply("yield", price, settlement)

    @overload
    def price(self, yield_pct: float, settlement: Date) -> float: ...
    @overload
    def price(self, yield_pct: Numbers, settlement: Date) -> Array: ...
    def price(self, yield_pct: float | Numbers, settlement: Date) -> float | Array:
        """Give the clean price at a yield."""
        return self._apply("price", yield_pct, settlement)

    @overload
    def duration_years(self, yield_pct: float, settlement: Date) -> float: ...
    @overload
    def duration_years(self, yield_pct: Numbers, settlement: Date) -> Array: ...
    def duration_years(self, yield_pct: float | Numbers, settlement: Date) -> float | Array:
        """Give the Macaulay duration at a yield."""
        return self._apply("duration", yield_pct, settlement)

    def _apply(
        self, name: str, values: float | Numbers, settlement: Date, curve: _native.NativeCurve | None = None
    ) -> float | Array:
        return _map(lambda values: self._native.apply(name, values, to_date(settlement), curve), values)

    def _term(self, name: str) -> Any:
        return json.loads(self._native.to_json())[name]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Bond) and self._native == other._native

    def __hash__(self) -> int:
        return hash(self.symbol)

    def __getstate__(self) -> str:
        return self._native.to_json()

    def __setstate__(self, state: str) -> None:
        self._native = _native.NativeBond.from_json(state)

    def __repr__(self) -> str:
        coupon = f" {self.coupon_pct:g}%" if self.coupon_pct else ""
        return f"<bondtape.Bond {self.symbol} {self.currency}{coupon} {self.maturity or 'with no maturity'}>"


def read_bonds(
    bonds: Source | Iterable[Source],
    *,
    date_order: DateOrder | None = None,
    decimal_mark: DecimalMark | None = None,
) -> dict[str, Bond]:
    """Read terms and schedules as `--bonds` does, and give the bonds by symbol. A later file wins."""
    with Files() as files:
        paths = files.paths("bonds", bonds)
        read = _native.read_bonds(dict(bonds=paths, date_order=date_order, decimal_mark=decimal_mark))
    return {bond.symbol: Bond._of(bond) for bond in read}


def read_curve(path: FilePath) -> Curve:
    """Read a `zcyc.json`, a `snapshot.msgpack`, or the last day of a `dynamic.csv`.

    As a replay's `curve`, it brings the file's calculation base and corrections. No other `Curve` has any.
    """
    return Curve._of(_native.read_curve(to_path("path", path)))
