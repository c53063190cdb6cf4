// Values as people read them.

const NAMES = {
  lee_carter: "Lee-Carter",
  renshaw_haberman: "Renshaw-Haberman",
  renshaw_haberman_full: "Renshaw-Haberman, full",
  apc: "Age-period-cohort",
  cbd: "Cairns-Blake-Dowd",
  coale_kisker: "Coale-Kisker",
  whittaker_henderson: "Whittaker-Henderson",
  solvency_ii: "Solvency II",
};
const INITIALS = /\b(aic|arima|bic|csv|svd|xlsx|wls)\b/g;

export const MISSING = "–";

/** One of the API's names, such as `whole_life`, as words. */
export function words(name) {
  const spaced = name.replaceAll("_", " ").replace(INITIALS, (word) => word.toUpperCase());
  return Object.hasOwn(NAMES, name) ? NAMES[name] : spaced[0].toUpperCase() + spaced.slice(1);
}

function formatter(options) {
  const { format } = new Intl.NumberFormat("en", { signDisplay: "negative", ...options });
  return (value) => (value === null || value === undefined ? MISSING : format(value));
}

export const decimals = (digits) =>
  formatter({ minimumFractionDigits: digits, maximumFractionDigits: digits });
export const whole = decimals(0);
export const significant = formatter({ maximumSignificantDigits: 6 });
export const percent = formatter({ style: "percent", maximumFractionDigits: 1 });
export const exactPercent = formatter({ style: "percent", maximumFractionDigits: 6 });

const hundredths = decimals(2);

/** Premiums for a sum insured of 1 need more than two decimals. */
export const money = (value) => (Math.abs(value) < 10 ? significant(value) : hundredths(value));

export const span = ([first, last]) => (first === last ? `${first}` : `${first}–${last}`);

/** A list of years and ranges, as `1999, 2020–2022`. */
export const spans = (items) =>
  items.map((item) => (Array.isArray(item) ? span(item) : item)).join(", ");

export const moment = (text) =>
  new Date(text).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });

export const interest = (rate) => (Array.isArray(rate) ? "a curve" : exactPercent(rate));
