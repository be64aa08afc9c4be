// The panel under the grid, in which one assumption of some plans is edited. The grid follows each change at once.

import { failure, fill, h } from "../../dom.js";
import { words } from "../../format.js";
import { refill, setAt, tick } from "../inputs.js";
import { plansOf, valuesAmong } from "../plans.js";
import { storedChoices, tableUploader } from "../uploads.js";
import { ALL_POLICIES, attributesUsed, combinations, rulesFor, same, takes, uncovered, withRules } from "./cases.js";
import { EDITORS, improvementFields, isGiven } from "./editors.js";
import { tablesChart } from "./rate-charts.js";
import { conditionText, planName, TITLES } from "./wording.js";

// An assumption has at most 200 cases, for all its plans together.
const MOST_RULES = 100;
// The fields whose columns are worth offering as attributes too. Others, such as dates, would only be in the way.
const OFFERED_FIELDS = ["premium_frequency", "annuity_frequency", "lives"];
const USUAL_FOR_MORTALITY = /^(sex|gender|smok(er|ing)(_status|_class)?)$/;

/** A rule that starts as a copy of another. With none to copy, it counts only once something has been entered in it. */
const newRule = (when, like) => ({ when, value: structuredClone(like?.value ?? {}), isBlank: !like || like.isBlank });

/** The rules to edit: those that the plan has, and one for each combination of the file's values that they leave out. */
function rulesToEdit(name, stored, values) {
  if (!stored.length) {
    const usual = Object.keys(values).filter((each) => USUAL_FOR_MORTALITY.test(each) && values[each].length > 1);
    return combinations(name === "mortality" ? usual : [], values).map((when) => newRule(when));
  }
  const others = stored.find(({ when }) => when == null);
  const added = uncovered(stored, values).map((when) => newRule(when, others));
  return [...stored.filter(({ when }) => when != null), ...added].map((rule) => structuredClone(rule));
}

/** The frame of any panel. `undo` puts back the basis that it was opened on. */
export function panelFrame(title, content, { undo, close }) {
  const buttons = [
    undo && h("button", { type: "button", onclick: undo }, "Undo"),
    h("button", { type: "button", onclick: close }, "Close"),
  ];
  return h(
    "section.card.panel",
    { "aria-label": title },
    h("div.heading", h("h2", title), h("div.actions", buttons)),
    content,
  );
}

/** Builds the panel for `opened`, which is {name, plans}. It keeps `opened.plans` and `draft.basis` up to date. */
export async function assumptionPanel(draft, opened, { changed, close }) {
  const { name } = opened;
  const rows = plansOf(draft);
  const inFile = rows.map(({ plan }) => plan);
  const chosenRows = () => rows.filter(({ plan }) => opened.plans.includes(plan));
  const hasTables = name === "mortality" || name === "lapse";
  const stored = {};
  async function fetchStored() {
    const suits = ({ summary }) => name === "mortality" || summary.by !== "age" || !summary.closed;
    if (hasTables) stored.tables = await storedChoices("decrement_table", suits);
    if (name === "mortality") stored.scales = await storedChoices("improvement_scale");
  }
  await fetchStored();

  const before = structuredClone(draft.basis);
  let rules = rulesToEdit(name, rulesFor(before, name, opened.plans[0]), valuesAmong(chosenRows()));
  const atFirst = { rules: structuredClone(rules), shown: rulesFor(before, name, opened.plans[0]) };
  let improvesByRow = rules.some(({ value }) => !same(value.improvement, rules[0].value.improvement));
  const form = h("div");
  const chart = h("div");
  const given = () => rules.filter(({ value, isBlank }) => isGiven(name, value) && !(isBlank && same(value, {})));

  /** Takes this assumption from `basis`, with the products, which may hold treaties. Other edits go on meanwhile. */
  function adopt(basis) {
    for (const part of [name, "products"]) setAt(draft.basis, part, structuredClone(basis[part]));
    changed();
  }

  function write() {
    const isAsItWas = same(rules, atFirst.rules);
    // Plans that already have these rules are left alone, so that looking at a cell never rewrites its cases.
    const plans = opened.plans.filter((plan) => !isAsItWas || !same(rulesFor(before, name, plan), atFirst.shown));
    adopt(plans.length ? withRules(before, name, plans, given(), inFile) : before);
    drawChart();
  }

  async function drawChart() {
    const drawn = structuredClone(given());
    const figure = hasTables && (await tablesChart(name, drawn).catch(failure));
    if (same(drawn, given())) fill(chart, figure);
  }

  function redraw() {
    write();
    draw();
  }

  function splitBy(attributes) {
    const closest = (when) => rules.find((rule) => takes(rule, when)) ?? (name === "mortality" ? undefined : rules[0]);
    rules = combinations(attributes, valuesAmong(chosenRows())).map((when) => newRule(when, closest(when)));
    redraw();
  }

  function planTick(plan) {
    return tick(planName(plan), opened.plans.includes(plan), (isOn) => {
      opened.plans = inFile.filter((each) => (each === plan ? isOn : opened.plans.includes(each)));
      if (isOn) rules.push(...uncovered(rules, valuesAmong(chosenRows())).map((when) => newRule(when)));
      redraw();
    });
  }

  function untickAll() {
    opened.plans = [];
    redraw();
  }
  const clear = h("button.quiet", { type: "button", onclick: untickAll }, "Untick all");

  function attributeTicks() {
    const values = valuesAmong(chosenRows());
    const used = attributesUsed(rules, values) ?? [];
    const fits = (attribute) => values[attribute].length > 1 && rules.length * values[attribute].length <= MOST_RULES;
    const read = Object.entries(draft.dataset.summary.columns).filter(([field]) => !OFFERED_FIELDS.includes(field));
    const isOffered = (each) => fits(each) && read.every(([, heading]) => heading !== draft.attributes.headings[each]);
    return Object.keys(values)
      .filter((attribute) => used.includes(attribute) || isOffered(attribute))
      .map((attribute) =>
        tick(words(draft.attributes.headings[attribute]), used.includes(attribute), (isOn) =>
          splitBy(Object.keys(values).filter((each) => (each === attribute ? isOn : used.includes(each)))),
        ),
      );
  }

  function draw() {
    const hasCededShares = chosenRows().some((row) => row.filled("ceded_share") > 0);
    const context = { ...stored, changed: write, redraw, hasCededShares };
    const ticks = (legend, options) =>
      options.length > 0 && h("div.ticks", { role: "group", "aria-label": legend }, h("strong", legend), options);
    const isByRow = name === "mortality" && improvesByRow && rules.length > 1;
    const blocks = rules.map(({ when, value }) => {
      const label = conditionText(when);
      const fields = h("div.terms", EDITORS[name](value, { ...context, label }));
      return h(
        "div.rule",
        { role: "group", "aria-label": name !== "mortality" && (label || null) },
        name !== "mortality" && label && h("h3", label),
        fields,
        isByRow &&
          h("div", { role: "group", "aria-label": `Improvement for ${label}` }, improvementFields([value], context)),
      );
    });
    refill(
      form,
      h(
        "div.scope",
        ticks("For", inFile.includes(ALL_POLICIES) ? [] : [inFile.map(planTick), inFile.length > 2 && clear]),
        ticks("Differs by", attributeTicks()),
      ),
      h(`div.rules.of-${name}`, blocks),
      name === "mortality" && [
        !isByRow &&
          improvementFields(
            rules.map(({ value }) => value),
            context,
          ),
        rules.length > 1 && tick("Improvement differs by row, as with a scale for each sex", isByRow, setImprovesByRow),
      ],
    );
  }

  /** Unticking gives every row the first one's improvement, so that the one set of controls shows what applies. */
  function setImprovesByRow(isOn) {
    improvesByRow = isOn;
    if (!isOn) for (const { value } of rules) setAt(value, "improvement", structuredClone(rules[0].value.improvement));
    redraw();
  }

  function undo() {
    adopt(before);
    close();
  }
  const added = () => fetchStored().then(draw);
  const uploaders = [
    tableUploader("decrement_table", "table", added),
    name === "mortality" &&
      h("details", h("summary", "Add an improvement scale"), tableUploader("improvement_scale", "scale", added)),
  ];
  draw();
  await drawChart();
  return panelFrame(TITLES[name], hasTables ? h("div.halves.wide-first", form, h("div", chart, uploaders)) : form, {
    undo,
    close,
  });
}
