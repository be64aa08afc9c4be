// Step 4: the valuation date and the settings, a check of every row, and the run itself.

import { post, startRun } from "../../api.js";
import { card, fill, h, labelled } from "../../dom.js";
import { words } from "../../format.js";
import { same } from "../basis/cases.js";
import { basisOverview } from "../basis/grid.js";
import { hasBirthDates } from "../basis/whole.js";
import { brief, datasetTitle, labelOf } from "../basis/wording.js";
import { isBasisSaved } from "../draft.js";
import { badRowsTable, refusal, rowCount, warningLines } from "../faults.js";
import { choiceField, refill, setAt, tick } from "../inputs.js";
import { basisSaving } from "./saving.js";

const ROUTE = "/v1/portfolio-valuations";
const STEPS = [
  [12, "Monthly"],
  [4, "Quarterly"],
  [2, "Half-yearly"],
  [1, "Yearly"],
];
const METHODS = ["explicit", "implicit", "prospective", "first_principles", "simple_mean"].map((name) => [
  name,
  words(name),
]);
const CLAIM_TIMINGS = ["end", "middle", "start"].map((name) => [name, `At the ${name} of each step`]);
const SHOWN = [
  "valuation_date",
  "reference",
  "steps_per_year",
  "method",
  "claim_timing",
  "group_by",
  "duration_rounding",
  "on_bad_rows",
];

// How the titles of published tables say which birthday they count age from.
const AGE_BASES_IN_TITLES = {
  last_birthday: /\b(ALB|age last)\b/i,
  nearest_birthday: /\b(ANB|age nearest)\b/i,
  next_birthday: /\bage next\b/i,
};

const isDate = (text = "") => /^\d{4}-\d\d-\d\d$/.test(text) && new Date(text).toJSON()?.startsWith(text);

/** The last day of the quarter that holds a date, or of the quarter `later` ones on. */
function quarterEnd(date, later = 0) {
  const [year, month] = date.split("-").map(Number);
  return new Date(Date.UTC(year, 3 * (Math.ceil(month / 3) + later), 0)).toJSON().slice(0, 10);
}

/** The request. A basis that is not yet saved goes inline, where a calibrated shock can give only its size. */
function requestOf(draft) {
  const { stored, basis } = draft;
  const assumptions = isBasisSaved(draft)
    ? { set: stored.name, version: stored.version }
    : JSON.parse(JSON.stringify(basis, (name, value) => (name === "from_run" ? undefined : value)));
  return { ...draft.settings, model_points: { dataset: draft.dataset.id }, assumptions };
}

/** The titles of the mortality tables that name another age basis than the one chosen. */
function tablesOnOtherAges({ mortality, age_basis: chosen }) {
  const tables = [mortality, ...(mortality.cases ?? []), mortality.otherwise].filter((table) => table?.dataset);
  const named = (title) => Object.keys(AGE_BASES_IN_TITLES).filter((each) => AGE_BASES_IN_TITLES[each].test(title));
  return [...new Set(tables.map(({ dataset }) => datasetTitle(dataset)))].filter(
    (title) => chosen && named(title).length > 0 && !named(title).includes(chosen),
  );
}

/** Doubts that only these pages can have, since they know the earlier run, the file's dates and the tables' titles. */
function doubts(draft) {
  const { settings, earlier, attributes, basis } = draft;
  const otherAges = hasBirthDates(draft) ? tablesOnOtherAges(basis) : [];
  const date = settings.valuation_date;
  const messages = [
    attributes.latest_issue_date > date &&
      `Some policies were issued after the valuation date, the last on ${attributes.latest_issue_date}. They are valued as business still to be written.`,
    earlier?.date >= date && `The date is not after that of the earlier run, ${earlier.date}.`,
    earlier?.date < date &&
      same(basis.interest, earlier.interest) &&
      `Interest is still as it was at ${earlier.date}. Change it under Basis if the rates have moved.`,
    otherAges.length > 0 &&
      `Ages are taken at the ${basis.age_basis.replace("_", " ")}, but these tables name another age basis: ${otherAges.join("; ")}.`,
  ];
  return messages.filter(Boolean).map((message) => ({ message, severity: "check" }));
}

function dateField(draft, edited) {
  const { settings, earlier, attributes } = draft;
  const input = h("input", { value: settings.valuation_date, placeholder: "yyyy-mm-dd", autocomplete: "off", oninput });
  function oninput() {
    setAt(settings, "valuation_date", input.value.trim() || undefined);
    edited();
  }
  const [suggested, why] = earlier?.date
    ? [quarterEnd(earlier.date, 1), "the quarter after the earlier run's"]
    : [
        attributes.latest_issue_date && quarterEnd(attributes.latest_issue_date),
        "the quarter of the latest issue date",
      ];
  function useSuggested() {
    input.value = suggested;
    oninput();
  }
  return h(
    "div.valuation-date",
    labelled("Valuation date", input),
    suggested &&
      suggested !== settings.valuation_date &&
      h(
        "div",
        h("button", { type: "button", onclick: useSuggested }, `Use ${suggested}`),
        h("p.help", `The end of ${why}`),
      ),
  );
}

function settingFields(draft, edited) {
  const { settings, attributes, dataset } = draft;
  const element = h("div");
  const columns = { ...("product" in dataset.summary.columns && { product: "Plan" }), ...attributes.headings };
  const read = Object.values(dataset.summary.columns);
  const withHelp = (field, ...help) => fill(field, [...field.children], h("p.help", help));
  const groupTick = (name) =>
    tick(words(Object.hasOwn(columns, name) ? columns[name] : name), settings.group_by.includes(name), (isOn) => {
      settings.group_by = [...settings.group_by.filter((other) => other !== name), ...(isOn ? [name] : [])];
      edited();
    });
  const groupings = new Set([
    ...Object.keys(columns).filter((name) => name === "product" || !read.includes(columns[name])),
    ...settings.group_by,
  ]);
  function oninput({ target }) {
    setAt(settings, "reference", target.value.trim() || undefined);
    edited();
  }
  function draw() {
    const why =
      attributes.steps_per_year === 12
        ? "Monthly steps suit this file's dates"
        : "The file is in whole years. A quarterly movement needs finer steps";
    const kept = Object.entries(settings).filter(([name]) => !SHOWN.includes(name));
    refill(
      element,
      h(
        "div.terms.in-pairs",
        withHelp(
          labelled("Reference", h("input", { value: settings.reference, oninput })),
          "Your own name for this run, if you want one",
        ),
        withHelp(
          choiceField(settings, "steps_per_year", () => draw(edited()), STEPS, { label: "Steps" }),
          why,
        ),
        withHelp(
          choiceField(settings, "method", edited, METHODS),
          "Explicit suits most books. ",
          h("a", { href: "manual/choosing", target: "_blank" }, "How to choose"),
        ),
        choiceField(settings, "claim_timing", edited, CLAIM_TIMINGS, { label: "Claims are paid" }),
      ),
      settings.steps_per_year < 12 &&
        tick("Round durations and terms to the nearest step", Boolean(settings.duration_rounding), (isOn) =>
          edited(setAt(settings, "duration_rounding", isOn ? "nearest" : undefined)),
        ),
      groupings.size > 0 &&
        h(
          "div.ticks",
          { role: "group", "aria-label": "Totals by" },
          h("strong", "Totals by"),
          [...groupings].map(groupTick),
        ),
      kept.length > 0 &&
        h(
          "p.help",
          `As in the earlier run: ${kept.map(([name, value]) => `${labelOf(name)} ${brief(name, value)}`).join("; ")}.`,
        ),
    );
  }
  draw();
  return element;
}

export async function runStep({ draft, changed, signal }) {
  const { settings, dataset } = draft;
  settings.steps_per_year ??= draft.attributes.steps_per_year;
  settings.group_by ??= "product" in dataset.summary.columns ? ["product"] : [];
  const saving = await basisSaving(draft, changed);
  const findings = h("div", { role: "status" });
  let latest = {};

  function report(check) {
    const drop = (isOn) => edited(setAt(settings, "on_bad_rows", isOn ? "drop" : undefined));
    const warnings = [...check.warnings, ...doubts(draft)];
    const isSound = warnings.every(({ severity }) => severity !== "unfit");
    return [
      check.bad_rows
        ? [
            h("div.notice.error", h("strong", `${rowCount(check.bad_rows)} cannot be valued.`)),
            badRowsTable(check.faults),
            check.model_points > 0 &&
              tick(
                `Leave them out, and value the other ${rowCount(check.model_points)}`,
                Boolean(settings.on_bad_rows),
                drop,
              ),
          ]
        : isSound &&
          h("div.notice.good", `Every row can be valued: ${rowCount(check.model_points)} of ${dataset.filename}.`),
      warningLines(warnings),
    ];
  }

  /** Checks the request as it stands, unless it has been. Gives the check, or undefined if the request was refused. */
  function checked() {
    const request = requestOf(draft);
    const text = JSON.stringify({ ...request, reference: undefined, on_bad_rows: undefined });
    if (!isDate(settings.valuation_date)) {
      latest = {};
      fill(findings, h("p.help", "Give the valuation date, as in 2026-12-31, and every row will be checked."));
    } else if (latest.text !== text) {
      const attempt = { text };
      const show = (content) => latest === attempt && !signal.aborted && fill(findings, content);
      latest = attempt;
      // Rows are left out only by a choice that was made in sight of them.
      delete settings.on_bad_rows;
      show(h("p.help", "Checking every row…"));
      attempt.answer = post(`${ROUTE}/check`, { ...request, reference: undefined }).then(
        (check) => show(report(check)) && check,
        (error) => {
          show(refusal(error, draft.basis));
          attempt.text = undefined;
        },
      );
    }
    return latest.answer;
  }

  function edited() {
    checked();
    changed();
  }

  async function finish() {
    if (!isDate(settings.valuation_date)) throw new Error("Give the valuation date, as in 2026-12-31.");
    const wasShown = findings.querySelector(".notice") != null;
    const check = await checked();
    if (!check || (check.bad_rows && !settings.on_bad_rows)) throw new Error("Mend what the check has found first.");
    if (!wasShown && findings.querySelector(".notice:not(.good)"))
      throw new Error("The check has just found something. Read it, and calculate again.");
    await saving.save();
    await startRun(ROUTE, requestOf(draft));
    draft.isSent = true;
    changed();
  }

  checked();
  return {
    finish,
    content: [
      h(
        "div.halves",
        card(null, dateField(draft, edited), settingFields(draft, edited)),
        h("div", card("Check", findings), card("Saving the basis", saving.element)),
      ),
      card("What the policies will be valued on", basisOverview(draft.basis)),
    ],
  };
}
