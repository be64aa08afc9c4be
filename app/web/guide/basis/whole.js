// The assumptions that are the same for every plan: interest, the cost of capital, the age basis and the correlation.

import { get } from "../../api.js";
import { failure, fill, h } from "../../dom.js";
import { moment } from "../../format.js";
import { choiceField, figureField, refill, setAt } from "../inputs.js";
import { storedChoices, tableUploader } from "../uploads.js";
import { same } from "./cases.js";
import { panelFrame } from "./panel.js";
import { curveChart } from "./rate-charts.js";
import { brief, labelOf, leaves, wholeBasis } from "./wording.js";

const AGE_BASES = [
  ["last_birthday", "Age last birthday"],
  ["nearest_birthday", "Age nearest birthday"],
  ["next_birthday", "Age next birthday"],
];
const SHOWN = /^(interest\.(rate|dataset|run|spot_rates|terms)|cost_of_capital|age_basis|correlation\..*)$/;

export const hasBirthDates = ({ dataset }) =>
  ["birth_date", "second_birth_date"].some((field) => field in dataset.summary.columns);

/**
 * Solvency II's correlations between life risks, under the names that a valuation gives its capital. They have one row
 * for all lapse risk, so a mass lapse repeats that row, and its capital is added to that of the lapse shock.
 */
async function lifeCorrelation() {
  const { items } = await get("/v1/regimes");
  const { risks, matrix } = items.find(({ name }) => name === "solvency2").correlation;
  const names = risks.map((name) => (name === "catastrophe" ? "contagion" : name));
  const lapse = risks.indexOf("lapse");
  return {
    risks: [...names, "lapse_contagion"],
    matrix: [...matrix, matrix[lapse]].map((row) => [...row, row[lapse]]),
  };
}

/** The latest curves that the service has fitted, and the one that the basis uses, as choices by their runs' ids. */
async function fittedCurves(used) {
  const { items } = await get("/v1/runs", { kind: "yield_curve", status: "succeeded", limit: 20 });
  const choices = items.map((run) => [run.id, `Fitted: ${run.reference ?? "a curve"}, ${moment(run.created_at)}`]);
  return used && items.every(({ id }) => id !== used) ? [...choices, [used, `Fitted by run ${used}`]] : choices;
}

/** Builds the row of fields, and gives it with a function that builds the panel of yield curves. */
export async function wholeBasisFields(draft, { changed, openCurves }) {
  let [curves, fitted, usual] = await Promise.all([
    storedChoices("yield_curve"),
    fittedCurves(draft.basis.interest?.run),
    lifeCorrelation(),
  ]);
  const saved = structuredClone(wholeBasis(draft.basis));
  const values = draft.basis;
  const element = h("div.terms.whole-basis");
  const chart = h("div");
  const drawChart = async () => fill(chart, await curveChart(values.interest).catch(failure));

  function useInterest(source) {
    if (source === "saved") values.interest = structuredClone(saved.interest);
    else {
      for (const name of ["rate", "spot_rates", "terms", "dataset", "run"])
        setAt(values, `interest.${name}`, undefined);
      setAt(values, fitted.some(([id]) => id === source) ? "interest.run" : "interest.dataset", source);
    }
    changed();
    draw();
    drawChart();
  }

  function draw() {
    const { interest, correlation } = values;
    const chosen = {
      interest: interest?.dataset ?? interest?.run ?? (interest?.spot_rates && "saved"),
      correlation: correlation ? (same(correlation, usual) ? "usual" : "saved") : undefined,
    };
    const sources = [
      ...(saved.interest?.spot_rates ? [["saved", "The spot rates as saved"]] : []),
      ...curves,
      ...fitted,
    ];
    const matrices = [
      ["usual", "Solvency II's life correlations"],
      ...(saved.correlation && !same(saved.correlation, usual) ? [["saved", "The matrix as saved"]] : []),
    ];
    function useCorrelation() {
      setAt(values, "correlation", { usual, saved: saved.correlation }[chosen.correlation]);
      changed();
    }
    const source = choiceField(chosen, "interest", () => useInterest(chosen.interest), sources, {
      label: "Discount at",
      blank: "A flat rate",
    });
    source.append(h("button.quiet", { type: "button", onclick: openCurves }, "Add or chart a curve"));
    const kept = leaves(wholeBasis(values)).filter(([field]) => !SHOWN.test(field));
    refill(
      element,
      source,
      !chosen.interest && figureField(values, "interest.rate", changed, { blank: "Needed", help: "Such as 4%" }),
      figureField(values, "cost_of_capital", changed, {
        blank: "Needed",
        help: "The yearly return that capital needs",
      }),
      hasBirthDates(draft) &&
        choiceField(values, "age_basis", changed, AGE_BASES, { label: "The tables are by", blank: "Choose…" }),
      choiceField(chosen, "correlation", useCorrelation, matrices, {
        label: "Diversification",
        blank: "None: capital is added up",
      }),
      kept.length > 0 &&
        h(
          "p.help.kept",
          `Also kept as saved: ${kept.map(([field, leaf]) => `${labelOf(field)} ${brief(field, leaf)}`).join("; ")}.`,
        ),
    );
  }

  function curvesPanel(close) {
    async function added({ id }) {
      curves = await storedChoices("yield_curve");
      useInterest(id);
    }
    drawChart();
    const about = h(
      "p",
      "A curve that you add is used at once. EIOPA's workbook and central banks' files are read as they come.",
    );
    return panelFrame(
      "Yield curve",
      h("div.halves", h("div", about, tableUploader("yield_curve", "curve", added)), chart),
      { close },
    );
  }

  draw();
  return { element, curvesPanel };
}
