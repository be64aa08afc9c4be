// The parts of a basis in an actuary's words. A field that has no entry here is still shown, under its own name.

import { get, path } from "../../api.js";
import { plain, words } from "../../format.js";
import { isObject } from "../../forms/schema.js";
import { ALL_POLICIES, BLANK, OTHER_PLANS } from "./cases.js";

export const TITLES = {
  products: "Plan",
  mortality: "Mortality",
  lapse: "Lapses",
  expense: "Expenses",
  reinsurance: "Reinsurance",
  risks: "Risks",
};

// The label and the unit of each field, by its path within a plan's definition, an assumption or the whole basis.
const FIELDS = {
  like: ["Is like"],
  death_benefit: ["Death benefit", "multiple"],
  surrender_value: ["Surrender value", "percent"],
  maturity_benefit: ["Maturity benefit", "multiple"],
  premium: ["Premium", "multiple"],
  annuity: ["Annuity", "multiple"],
  term_years: ["Term in years"],
  premium_years: ["Years of premiums"],
  premium_to_age: ["Premiums stop at age"],
  deferral_years: ["Years deferred"],
  premium_frequency: ["Premiums a year"],
  annuity_frequency: ["Annuity payments a year"],
  annuity_timing: ["Annuity paid in"],
  guarantee_years: ["Years guaranteed"],
  escalation: ["Yearly rise in the annuity", "percent"],
  lives: ["Two lives"],
  survivor_share: ["Survivor's share", "percent"],
  dataset: ["Table"],
  rates: ["Rate", "percent"],
  multiplier: ["Multiplier", "multiple"],
  ultimate_only: ["Ultimate rates only"],
  "improvement.rate": ["Yearly improvement", "percent"],
  "improvement.rates": ["Yearly improvement", "percent"],
  "improvement.dataset": ["Improvement scale"],
  "improvement.base_year": ["Table's base year"],
  per_policy: ["Per policy", "amount"],
  inflation: ["Inflation", "percent"],
  commission: ["Commission", "percent"],
  per_claim: ["Per death claim", "amount"],
  acquisition: ["At issue", "amount"],
  per_premium: ["Per premium", "percent"],
  per_sum_assured: ["Per sum assured", "percent"],
  type: ["Treaty"],
  share: ["Share ceded", "percent"],
  retention: ["Retention", "amount"],
  allowance: ["Allowance", "percent"],
  rate_multiple: ["Price, of expected claims", "multiple"],
  "mortality.shock.relative": ["Mortality", "change"],
  "mortality.contagion": ["Catastrophe", "percent"],
  "longevity.shock.relative": ["Longevity", "change"],
  "trend.shock.relative": ["Improvement", "change"],
  "lapse.shock.relative": ["Lapses", "change"],
  "lapse.contagion": ["Mass lapse", "percent"],
  "lapse.contagion_adverse_only": ["Mass lapse only where it is a loss"],
  "expense.shock.relative": ["Expenses", "change"],
  "interest.rate": ["Interest", "percent"],
  "interest.dataset": ["Yield curve"],
  "interest.run": ["Curve fitted by run"],
  "interest.spot_rates": ["Spot rate", "percent"],
  cost_of_capital: ["Cost of capital", "percent"],
  liquidity_premium: ["Liquidity premium", "percent"],
  capital_interest_rate: ["Interest prescribed for capital", "percent"],
  capital_confidence: ["Confidence of the shocks", "percent"],
  "correlation.risks": ["Correlated risks"],
  age_basis: ["Age basis"],
};

export const labelOf = (field) => FIELDS[field]?.[0] ?? words(field.replaceAll(".", "_"));
export const unitOf = (field) => FIELDS[field]?.[1];
export const planName = (plan) =>
  plan === ALL_POLICIES ? "All policies" : plan === OTHER_PLANS ? "Any other plan" : plan.trim() || "(blank)";

/** A rule's conditions, such as "Sex F, Smoker N". */
export const conditionText = (when) =>
  when == null
    ? "All others"
    : Object.entries(when)
        .map(([name, values]) => {
          const shown = [values].flat().map((value) => (value === BLANK ? "blank" : value));
          return `${words(name)} ${shown.join(" or ")}`;
        })
        .join(", ");

const fileNames = new Map();
const optionText = (value) => (typeof value === "object" ? Object.values(value).join(", ") : value);

/** Notes the name that a dataset is shown by: its own title or its file's name, and the options that it was read by. */
export function nameDataset({ id, filename, summary, options }) {
  const title = summary.name ?? filename.replace(/\.\w{3,7}$/, "");
  const name = [title, ...Object.values(options).map(optionText)].join(", ");
  const isTaken = [...fileNames].some(([other, otherName]) => other !== id && otherName === name);
  if (!fileNames.has(id)) fileNames.set(id, isTaken ? `${name} (${id.slice(0, 8)})` : name);
  return fileNames.get(id);
}

export const datasetTitle = (id) => fileNames.get(id) ?? id.slice(0, 8);

/** Fetches the names of the datasets that these bases use, so that they can be shown at once. */
export async function fetchNames(...bases) {
  const ids = new Set();
  JSON.stringify(bases, (name, value) => {
    if (name === "dataset" && typeof value === "string" && !fileNames.has(value)) ids.add(value);
    return value;
  });
  const found = await Promise.all([...ids].map((id) => get(path`/v1/datasets/${id}`)));
  found.forEach(nameDataset);
}

/** Text that could not be read as a figure is kept in the draft as {unreadText}, until it is corrected. */
export const isUnread = (value) => typeof value?.unreadText === "string";
export const hasUnread = (value) =>
  isUnread(value) || (value != null && typeof value === "object" && Object.values(value).some(hasUnread));

export const asPercent = (value) => `${Number((100 * value).toPrecision(13))}%`;

/** One value of a field, as it is shown. */
export function valueText(field, value) {
  if (isUnread(value)) return `“${value.unreadText}”?`;
  if (Array.isArray(value)) return value.map((each) => valueText(field, each)).join(", ");
  if (field.endsWith("dataset")) return datasetTitle(value);
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value !== "number") return /\.(id|run)$/.test(field) ? String(value) : words(value ?? "none");
  const unit = unitOf(field);
  if (unit === "change") return (value < 0 ? "−" : "+") + asPercent(Math.abs(value));
  if (unit === "amount") return plain(value, 15);
  return unit ? asPercent(value) : String(value);
}

/** Each figure, list or word within a value, as [path, value]. */
export const leaves = (value, field = "") =>
  isObject(value) && !isUnread(value)
    ? Object.entries(value).flatMap(([name, child]) => leaves(child, field ? `${field}.${name}` : name))
    : value == null
      ? []
      : [[field, value]];

/** A value in a few words. A long list gives only its ends. */
export function brief(field, value) {
  if (!Array.isArray(value) || value.length <= 6) return valueText(field, value);
  return `${valueText(field, value.slice(0, 3))} … ${valueText(field, value.at(-1))} (${value.length} values)`;
}

const NOTHING = { lapse: "No lapses", expense: "No expenses", risks: "No risks, so no margin" };

/** The phrases that describe one value of an assumption, or a plan's definition. */
export function phrases(name, value) {
  const found = leaves(value);
  if (!found.length || (name === "lapse" && found.length === 1 && value.rates?.every?.((rate) => rate === 0)))
    return [NOTHING[name] ?? "As its columns say"];
  const isTwoSided = (field) => field.endsWith(".shock.relative") && value[field.split(".")[0]].two_sided;
  const said = found.flatMap(([field, leaf]) => {
    const text = brief(field, leaf);
    if (["dataset", "type", "like", "lives"].includes(field)) return [text];
    if (field === "rates") return [value.first_age == null ? text : `${text} by age`];
    if (field === "multiplier") return [`× ${text}`];
    if (field.endsWith(".two_sided") && value[field.split(".")[0]].shock?.relative != null) return [];
    if (leaf === true) return [labelOf(field)];
    return [`${labelOf(field)} ${isTwoSided(field) ? text.replace(/^[+−]/, "±") : text}`];
  });
  const sharesByFile = name === "reinsurance" && value.share == null && value.retention == null;
  return sharesByFile ? [...said, "Share from the file"] : said;
}

/** The parts of a basis that are the same for every plan. */
export const wholeBasis = (basis) =>
  Object.fromEntries(Object.entries(basis).filter(([name]) => !Object.hasOwn(TITLES, name)));
