// Numbers and times as text. An absent value is a dash.

const ABSENT = "–";
const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const SHORT = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

export const whole = (value) => (value == null ? ABSENT : WHOLE.format(value));
export const short = (value) => (value == null ? ABSENT : SHORT.format(value));
export const unit = (text, suffix) => (text === ABSENT ? text : text + suffix);
export const words = (name) => name.replaceAll("_", " ");
export const span = (seconds) => (seconds < 120 ? `${whole(seconds)} s` : `${whole(seconds / 60)} min`);
export const term = (years) => (years < 1 ? `${Math.round(12 * years)}M` : `${years}Y`);
export const turnover = (bond) => (bond.turnover ? `${short(bond.turnover)} ${bond.turnover_currency}` : whole(bond.turnover));

const rounded = (value, decimals) => Number(value?.toFixed(decimals));
export const fixed = (value, decimals) => (value == null ? ABSENT : rounded(value, decimals).toFixed(decimals).replace("-", "−"));
export const signed = (value, decimals) => (rounded(value, decimals) > 0 ? "+" : "") + fixed(value, decimals);

// The class of a change in price. That of a yield is the opposite, so green always means dearer.
export const priceTone = (change, decimals) => ({ 1: "up", "-1": "down" })[Math.sign(rounded(change, decimals))] ?? "";
export const yieldTone = (changeBp) => priceTone(changeBp && -changeBp, 1);

// Three, or as many more as keep two prices of a feed apart.
export function priceDecimals(prices) {
  const isEnough = (decimals) => prices.every((price) => price == null || rounded(price, decimals) === price);
  return [3, 4, 5].find(isEnough) ?? 6;
}

// Times are shown as the exchange's clock reads, wherever the browser is.
export const clock = (time) => time?.slice(11, 19) ?? ABSENT;
export const minute = (time) => time?.slice(11, 16) ?? ABSENT;
export const seconds = (time) => Date.parse(`${time.slice(0, 19)}Z`) / 1000;
