// Today's LICAT.

import { bars } from "../bars.js";
import { lines, UNITS } from "../charts.js";
import { controlTotals } from "../control-totals.js";
import { card, table } from "../dom.js";
import { percent, words } from "../format.js";
import { named } from "./valuations.js";

// The result has margin variables for more sets than are worth charting at once.
const CHARTED_SHOCKS = 4;
// Later on, β and γ can grow without bound, which would flatten the years before.
const CHARTED_YEARS = 30;

function designations(sets) {
  const rows = sets.flatMap((set) =>
    [set.mortality, set.lapse].filter(Boolean).map((test) => [set.name, words(test.designation), test.reason]),
  );
  if (!rows.length) return null;
  const element = card("How each set was designated", table(["Set", "Designation", "Why"], rows));
  element.classList.add("across");
  return element;
}

function loadings({ set, decrement, time, best_estimate_rate, licat_2025: today, licat_2016_draft: draft }) {
  const year = ["Year", time.slice(0, CHARTED_YEARS + 1)];
  return [
    lines(
      `Loaded ${decrement}: ${set}`,
      year,
      [
        ["Best estimate", best_estimate_rate],
        ["LICAT 2025", today.loaded_rate],
        ["2016 draft", draft.loaded_rate],
      ],
      UNITS.percent,
    ),
    lines(
      `β and γ for ${decrement}: ${set}`,
      year,
      [
        ["β, 2025", today.beta],
        ["γ, 2025", today.gamma],
        ["β, draft", draft.beta],
        ["γ, draft", draft.gamma],
      ],
      UNITS.number,
    ),
  ];
}

export function capital(result) {
  const { ratios, runoff, regions } = result;
  return {
    figures: [
      ["Adjusted requirement", result.adjusted],
      ["Base solvency buffer", result.base_solvency_buffer],
      runoff && ["Risk adjustment", result.risk_adjustment],
      [regions.length > 1 ? "Regions" : "Region", regions.map(({ region }) => words(region)).join(", ")],
      ratios && ["Total ratio", percent(ratios.total, 1)],
      ratios && ["Core ratio", percent(ratios.core, 1)],
    ],
    charts: [
      controlTotals(result.control_totals),
      designations(result.sets),
      bars(
        "Requirement by risk, before diversification",
        named(result.components).map(([label, component]) => [label, component.requirement]),
      ),
      bars("Diversification between risks", [
        ["Undiversified, U", result.undiversified],
        ["Insurance, I", result.insurance],
        ["Diversified, D", result.diversified],
        ["Adjusted, K", result.adjusted, true],
      ]),
      regions.length > 1 &&
        bars(
          "Adjusted requirement by region",
          regions.map((region) => [words(region.region), region.adjusted]),
        ),
      runoff &&
        lines(
          "Run-off of the requirement: the total, and each risk alone",
          ["Year", runoff.time],
          [["Requirement", runoff.requirement], ...named(runoff.by_risk).filter(([, series]) => series.some(Boolean))],
        ),
      ...result.margin_variables.slice(0, CHARTED_SHOCKS).flatMap(loadings),
    ],
  };
}
