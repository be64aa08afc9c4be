// The service's faults and warnings in the words of the guided pages, which have no field names to point at.

import { h, table } from "../dom.js";
import { whole, words } from "../format.js";
import { conditionText, labelOf, planName, TITLES } from "./basis/wording.js";

// Reasons why a row cannot be valued: a pattern in the service's words, the page's words, and the step that mends it.
const REASONS = [
  [/no treaty covers/, "The file cedes a share of these policies, but they have no treaty.", "basis"],
  [/needs a share or a retention/, "Their treaty needs a share or a retention.", "basis"],
  [/two treaties/, "Two treaties cover these policies.", "basis"],
  [/second life needs lives/, "They have two lives. Say which death ends the policy.", "plans"],
  [/needs a mode/, "They have a modal premium, but no mode. Say how many premiums fall in a year.", "plans"],
  [/needs a term|years of deferral|not among products/, null, "plans"],
  [/falls between steps/, "Their dates fall between the steps. Choose monthly steps, or round to the nearest step."],
  [
    /valuation date is past the end/,
    "Their cover ended before the valuation date. Check the date, and the file.",
    "file",
  ],
  [
    /is outside the table/,
    (reason) => `The table does not cover their ages at issue, such as ${reason.match(/\d+(?= is outside)/)}.`,
    "basis",
  ],
  [
    /\btable\b/,
    (reason) => withoutFieldNames(reason).replace(/\. (Give|Check) .*/, ". Check their ages, or choose another table."),
    "basis",
  ],
];
// Warnings whose advice names fields of the API: the advice that takes its place, and the step that it leads to.
const ADVICE = {
  annuity_lapses: ["Give annuities in payment a lapse rate of 0.", "basis"],
  ceded_share_unused: ["Give those plans a treaty.", "basis"],
  ceded_share_from_file: ["To use the treaty's, read that column as an attribute only.", "file"],
  frequency_finer_than_step: ["Choose monthly steps."],
  premiums_with_annuity: ["If the premium is a purchase price, give the plan a single premium.", "plans"],
  premium_taken_as_price: ["If the premiums are regular, give the plan a premium mode.", "plans"],
  sum_assured_unused: ["To pay it on death, give the plan a death benefit.", "plans"],
  curve_date_differs: ["Choose the curve of the valuation date, or correct the date.", "basis"],
};

const sentence = (text) => text.replace(/^./, (initial) => initial.toUpperCase());
const withoutFieldNames = (text) => text.replace(/\b[a-z]+(_[a-z]+)+\b/g, (name) => name.replaceAll("_", " "));

/** A message about a file, in which advice on its options points at the page's own controls. */
export function aboutFile(message) {
  const sentences = message.split(/(?<=\.) (?=[A-Z])/);
  const others = sentences.filter((text) => !/options\.(columns|attributes)/.test(text));
  const advice = others.length < sentences.length ? ["Say what the column holds, under “Read as”."] : [];
  return [...others, ...advice]
    .join(" ")
    .replace(/ Correct (it|them), or set options\.on_bad_rows.*/, " Correct the file, or read it with them left out.")
    .replace(/options\.(\w+)/g, (_, name) => `the option “${words(name)}”`);
}

const stepLink = (step) => step && h("a", { href: `#/value/${step}` }, `Go to ${sentence(step)}`);
export const rowCount = (count) => `${whole(count)} ${count === 1 ? "row" : "rows"}`;
const firstRows = (rows, count) => rows.join(", ") + (count > rows.length ? ", …" : "");

function reworded({ assumption, reason }) {
  if (assumption) {
    const whose = reason.replace("exactly one case must match ", "").replace(/product .*?(, |(?=\.$))/, "");
    return [
      `${TITLES[assumption]}: nothing is given, or two things are, for ${whose.replace(" with .", " of this plan.")}`,
      "basis",
    ];
  }
  const [, text, step] = REASONS.find(([pattern]) => pattern.test(reason)) ?? [null, null, "file"];
  return [typeof text === "function" ? text(reason) : (text ?? sentence(withoutFieldNames(reason))), step];
}

/** A table of the groups of rows that a check found. */
export function badRowsTable(groups) {
  const rows = groups.map((group) => {
    const [text, step] = reworded(group);
    const where = `${group.column}, in ${group.count === 1 ? "row" : "rows"} ${firstRows(group.rows, group.count)}`;
    return [whole(group.count), group.products.join(", "), [text, h("span.help", where)], stepLink(step)];
  });
  return h("div.bad-rows", table(["Rows", "Plans", "Fault", ""], rows, [true]));
}

/** A table of the rows for which an upload was refused. Those with the same column and kind of fault share a line. */
export function refusedRowsTable(faults) {
  const reason = ({ message, column }) => message.slice(message.indexOf(`${column}: `) + `${column}: `.length);
  const kind = (fault) => fault.column + reason(fault).replace(fault.value, "").replace(/\d+/g, "");
  const rows = [...Map.groupBy(faults, kind).values()].map((alike) => [
    whole(alike.length),
    alike[0].column,
    sentence(withoutFieldNames(reason(alike[0]).replace(/ If they are different policies.*/, ""))),
    firstRows(
      alike.slice(0, 8).map(({ row }) => row),
      alike.length,
    ),
  ]);
  return h("div.bad-rows", table(["Rows", "Column", "Fault, in the first of them", "Row numbers"], rows, [true]));
}

/** The place of a field of the request, in words, and the step that shows it. */
function placeOf(field, basis) {
  const inBasis = field.replace(/^assumptions\.?/, "");
  const [, name, index, rest] = inBasis.match(/^(\w*)(?:(?:\.cases)?\[(\d+)]|\.otherwise)?\.?(.*)$/);
  if (inBasis === field && !["reinsurance", "age_basis"].includes(name)) return [name ? [labelOf(name)] : []];
  const year = rest.match(/\[(\d+)]$/)?.[1];
  const item = rest.replace(/\[\d+]$/, "");
  const inYear = year && `year ${Number(year) + 1}`;
  if (name === "products") {
    const [, plan, term] = item.match(/^(.*?)(?:\.(\w+))?$/);
    return [[`Plan ${planName(plan)}`, term && labelOf(term), inYear], "plans"];
  }
  if (!Object.hasOwn(TITLES, name)) return [[name && labelOf([name, item].filter(Boolean).join(".")), inYear], "basis"];
  const when = index && (basis[name]?.cases ?? basis[name])?.[index]?.when;
  const whose = when && ` of ${conditionText(when).replace(/^Product /, "")}`;
  return [[TITLES[name] + (whose || ""), item && labelOf(item), inYear], "basis"];
}

/** The faults of a request that was refused as a whole. */
export function refusal(error, basis) {
  const lines = (error.faults?.length ? error.faults : [{ field: "", message: error.message }]).map((fault) => {
    const [parts, step] = placeOf(fault.field, basis);
    const place = parts.filter(Boolean).join(", ");
    return h("li", place && h("strong", `${place}: `), withoutFieldNames(fault.message), " ", stepLink(step));
  });
  return h("div.notice.error", { role: "alert" }, h("ul", lines));
}

/** Warnings, worst first, with the notes folded away. */
export function warningLines(warnings) {
  const worded = ({ code, message }) => {
    const [advice, step] = ADVICE[code] ?? [];
    const text = (advice ? `${message.replace(/(\w\.) [A-Z].*$/, "$1")} ${advice}` : aboutFile(message)).replace(
      /^([\d,]+) model point/,
      "$1 row",
    );
    return [text, " ", stepLink(step)];
  };
  const notes = warnings.filter(({ severity }) => severity === "note");
  return [
    warnings
      .filter(({ severity }) => severity !== "note")
      .map((warning) =>
        warning.severity === "unfit"
          ? h("div.notice.error", h("strong", "The figures would be unfit to report. "), worded(warning))
          : h("div.notice.warning", h("strong", "Check. "), worded(warning)),
      ),
    notes.length > 0 &&
      h(
        "details.notes",
        h("summary", notes.length === 1 ? "1 note" : `${notes.length} notes`),
        notes.map((note) => h("p", worded(note))),
      ),
  ];
}
