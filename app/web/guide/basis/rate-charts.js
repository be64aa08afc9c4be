// Charts of the tables and the curve that a basis uses.

import { get, path } from "../../api.js";
import { lines, UNITS } from "../../charts.js";
import { conditionText, datasetTitle, hasUnread } from "./wording.js";

// Rates at greater ages would flatten those at which most policies are.
const OLDEST_AGE = 90;
const contents = new Map();

async function contentOf(id) {
  if (!contents.has(id)) contents.set(id, await get(path`/v1/datasets/${id}/content`));
  return contents.get(id);
}

/** A table's rates from its first age or year. A select table gives its ultimate rates. */
async function ratesOf(value) {
  const source = value.dataset ? await contentOf(value.dataset) : value;
  const rates = (source.ultimate ?? source.rates).map((rate) => rate && Math.min(1, rate * (value.multiplier ?? 1)));
  return { rates, first: source.first_age ?? 1, isByAge: source.first_age != null };
}

/** A chart of the tables of some rules, after their multipliers and before any improvement. */
export async function tablesChart(name, given) {
  const rules = given.filter(({ value }) => !hasUnread(value));
  const tables = await Promise.all(rules.map(({ value }) => ratesOf(value)));
  if (!tables.length) return null;
  const { isByAge } = tables[0];
  const alike = tables.filter((table) => table.isByAge === isByAge);
  const start = Math.min(...alike.map(({ first }) => first));
  const last = Math.max(...alike.map(({ first, rates }) => first + rates.length - 1));
  const end = isByAge ? Math.min(last, OLDEST_AGE) : name === "lapse" ? Math.max(last + 2, 10) : last;
  const places = Array.from({ length: end - start + 1 }, (_, step) => start + step);
  const series = tables.map(({ rates, first }, at) => {
    const { when, value } = rules[at];
    const rateAt = (place) => rates[name === "lapse" ? Math.min(place - first, rates.length - 1) : place - first];
    const label = conditionText(when) || (value.dataset ? datasetTitle(value.dataset) : "Rate");
    return tables[at].isByAge === isByAge && [label, places.map(rateAt)];
  });
  const axis = [isByAge ? "Age" : "Policy year", places];
  return name === "lapse"
    ? lines("Yearly lapse rates", axis, series, UNITS.percent)
    : lines(isByAge ? "Ultimate rates per thousand" : "Rates per thousand", axis, series, UNITS.perThousand);
}

async function curveOf(interest) {
  if (interest.run) return (await get(path`/v1/runs/${interest.run}`)).result;
  return interest.dataset ? contentOf(interest.dataset) : interest;
}

export async function curveChart(interest) {
  const { spot_rates: rates, terms } = await curveOf(interest ?? {});
  const axis = ["Term in years", terms ?? rates?.map((_, year) => year + 1)];
  return rates && lines("Annual spot rates", axis, [["Spot rate", rates]], UNITS.percent);
}
