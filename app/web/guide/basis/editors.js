// The controls for one value of each assumption. Each changes only its own field, so the others stay as they were stored.

import { h } from "../../dom.js";
import { choiceField, figureField, setAt, tick, valueAt } from "../inputs.js";
import { same } from "./cases.js";
import { NAMED_RISKS } from "./named-risks.js";
import { brief, labelOf, leaves } from "./wording.js";

const TYPED = "typed";
const SHOCKED = ["mortality", "longevity", "lapse", "expense"];
const SIZES = {
  "mortality.shock.relative": "A lasting rise in the rates",
  "longevity.shock.relative": "A lasting fall, as in -20%",
  "lapse.shock.relative": "A lasting change in the rates",
  "expense.shock.relative": "Commission is not shocked",
  "mortality.contagion": "More deaths in one year",
  "lapse.contagion": "More lapses in one year",
};
const SIDES = {
  "lapse.two_sided": "Shock lapses up or down, whichever hurts each policy",
  "lapse.contagion_adverse_only": "Count a mass lapse only where it would be a loss",
};

function replaceFields(value, fields) {
  for (const name of Object.keys(value)) delete value[name];
  Object.assign(value, structuredClone(fields));
}

/** A line that names the fields of a value which have no control here. */
function alsoKept(value, shown) {
  const kept = leaves(value).filter(([field]) => !shown.includes(field));
  const said = kept.map(([field, leaf]) => `${labelOf(field)} ${brief(field, leaf)}`);
  return kept.length > 0 && h("p.help.kept", `Also kept as saved: ${said.join("; ")}.`);
}

/** A list of the stored tables. Choosing one takes the place of any rates that were typed. */
function tableField(value, { tables, redraw, label }, blank) {
  const isInline = !blank && value.rates != null;
  const choice = { dataset: value.dataset ?? (isInline ? TYPED : undefined) };
  function chosen() {
    if (choice.dataset !== TYPED) {
      for (const name of ["rates", "first_age"]) delete value[name];
      setAt(value, "dataset", choice.dataset);
    }
    redraw();
  }
  const inline = isInline ? [[TYPED, `As saved: ${brief("rates", value.rates)}`]] : [];
  const field = choiceField(choice, "dataset", chosen, [...inline, ...tables], { label, blank: blank ?? "Choose…" });
  field.classList.add("broad");
  return field;
}

function mortality(value, context) {
  const improvement = leaves(value.improvement, "improvement").map(([field]) => field);
  return [
    tableField(value, { ...context, label: context.label || "Table" }),
    figureField(value, "multiplier", context.changed, { blank: "100%" }),
    alsoKept(value, ["dataset", "rates", "multiplier", ...improvement]),
  ];
}

function lapse(value, context) {
  const label = value.first_age == null ? "Rates by policy year" : `Rates by age, from ${value.first_age}`;
  const help = "Type them, as in 10%, 7%, 5%, or paste a row or a column. The last goes on. 0 means no lapses.";
  const rates = value.dataset == null && figureField(value, "rates", context.changed, { label, list: "must", help });
  if (rates) rates.classList.add("whole-row");
  return [
    rates,
    tableField(value, { ...context, label: "Table" }, "The rates typed here"),
    figureField(value, "multiplier", context.changed, { blank: "100%" }),
    alsoKept(value, ["dataset", "rates", "first_age", "multiplier"]),
  ];
}

const EXPENSES = {
  per_policy: { list: "may", help: "A year, in today's money" },
  inflation: { help: "A year, from the valuation date" },
  commission: { list: "may", help: "% of premium, by policy year" },
  per_claim: { list: "may", help: "In today's money" },
  acquisition: { help: "Only for policies not yet issued" },
  per_premium: { list: "may", help: "% of premium" },
  per_sum_assured: { list: "may", help: "% of sum assured, a year" },
};

const expense = (value, { changed }) => [
  Object.entries(EXPENSES).map(([field, options]) => figureField(value, field, changed, { blank: "0", ...options })),
  alsoKept(value, Object.keys(EXPENSES)),
];

function reinsurance(value, { changed, redraw, hasCededShares }) {
  function typeChosen() {
    if (value.type) delete value[value.type === "yrt" ? "allowance" : "rate_multiple"];
    else replaceFields(value, {});
    redraw();
  }
  const types = [
    ["coinsurance", "Coinsurance"],
    ["yrt", "Yearly renewable term"],
  ];
  const blank = hasCededShares ? "From the file" : "None";
  return [
    choiceField(value, "type", typeChosen, types, { blank: "None" }),
    value.type && [
      figureField(value, "share", changed, { blank, help: hasCededShares && "The file's share comes first" }),
      figureField(value, "retention", changed, { blank: "None", help: "In place of a share" }),
      value.type === "yrt"
        ? figureField(value, "rate_multiple", changed, { blank: "100%" })
        : figureField(value, "allowance", changed, {
            list: "may",
            blank: "0",
            help: "% of ceded premium, by policy year",
          }),
    ],
    alsoKept(value, ["type", "share", "retention", "allowance", "rate_multiple"]),
  ];
}

function risks(value, { changed, redraw }) {
  const choices = Object.values(NAMED_RISKS).map((named) => {
    const choose = () => redraw(replaceFields(value, named.risks));
    return { named, option: tick([h("strong", named.title), h("span.help", named.about)], false, choose, "radio") };
  });
  function markChoice() {
    for (const { named, option } of choices) option.firstChild.checked = same(value, named.risks);
  }
  // A risk whose sizes have both been cleared is left out. So is the name of a preset, which would put it back.
  const settings = structuredClone(value);
  function edited() {
    const priced = Object.entries(settings).filter(([, risk]) => risk?.shock || risk?.contagion != null);
    replaceFields(value, Object.fromEntries(priced));
    markChoice();
    changed();
  }
  // A shock that is absolute, a table or from a calibration has no box: a relative size beside it would be refused.
  const isRelative = (name) => leaves(value[name]?.shock).every(([field]) => field === "relative");
  const shocks = SHOCKED.filter(isRelative).map((name) => `${name}.shock.relative`);
  const sizes = [...shocks, "mortality.contagion", "lapse.contagion"];
  const alphas = SHOCKED.filter((name) => value[name]?.alpha !== "bounded").map((name) => `${name}.alpha`);
  const sides = Object.entries(SIDES).map(([field, label]) =>
    tick(label, valueAt(value, field), (isOn) => edited(setAt(settings, field, isOn || undefined))),
  );
  markChoice();
  return [
    h(
      "div.whole-row.halves",
      h(
        "div.named-risks",
        choices.map(({ option }) => option),
      ),
      h(
        "div",
        h(
          "div.terms",
          sizes.map((field) => figureField(settings, field, edited, { blank: "None", help: SIZES[field] })),
        ),
        sides,
        h(
          "details",
          { open: alphas.some((field) => valueAt(value, field) != null) },
          h("summary", "Alpha: the size of each further revision, as a share of the one before"),
          h(
            "div.terms",
            alphas.map((field) => figureField(settings, field, edited, { blank: "1, or lower if needed" })),
          ),
        ),
        h(
          "p.help",
          "See ",
          h("a", { href: "manual/choosing", target: "_blank" }, "how to choose shocks and alpha"),
          ".",
        ),
      ),
    ),
    alsoKept(value, [...sizes, ...alphas, ...Object.keys(SIDES)]),
  ];
}

/** The controls for mortality improvement, which set it alike in each of `values`. */
export function improvementFields(values, { scales, changed, redraw }) {
  const isAlike = values.every(({ improvement }) => same(improvement, values[0].improvement));
  const shared = isAlike ? structuredClone({ improvement: values[0].improvement }) : {};
  const write = (then) => () => {
    for (const value of values) setAt(value, "improvement", structuredClone(shared.improvement));
    then();
  };
  const sourceChosen = (field, then) => () => {
    const others = ["rate", "dataset", "rates", "first_age"].filter((other) => other !== field);
    if (shared.improvement?.[field] != null) for (const other of others) delete shared.improvement[other];
    write(then)();
  };
  const blank = isAlike ? "None" : "Differs by row";
  return h(
    "div.terms.improvement",
    shared.improvement?.dataset == null &&
      figureField(shared, "improvement.rate", sourceChosen("rate", changed), { blank }),
    choiceField(shared, "improvement.dataset", sourceChosen("dataset", redraw), scales, { label: "Or a scale", blank }),
    figureField(shared, "improvement.base_year", write(changed), { blank: "If it improves" }),
    alsoKept(shared, ["improvement.rate", "improvement.dataset", "improvement.base_year"]),
  );
}

export const EDITORS = { mortality, lapse, expense, reinsurance, risks };

/** Whether a value says enough to be a case. One that does not is left out of the basis. */
export const isGiven = (name, value) =>
  name === "reinsurance"
    ? value.type != null
    : !["mortality", "lapse"].includes(name) || Boolean(value.dataset ?? value.rates);
