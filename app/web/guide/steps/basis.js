// Step 3: the basis, as one grid of plan by assumption.

import { card, failure, fill, h } from "../../dom.js";
import { ASSUMPTIONS, distinctPlans, plansNamed, rulesFor, uncovered } from "../basis/cases.js";
import { basisGrid } from "../basis/grid.js";
import { assumptionPanel } from "../basis/panel.js";
import { hasBirthDates, wholeBasisFields } from "../basis/whole.js";
import { conditionText, hasUnread, planName, TITLES, wholeBasis } from "../basis/wording.js";
import { isBasisSaved } from "../draft.js";
import { refill } from "../inputs.js";
import { familyOf, KINDS, kindOf, plansOf } from "../plans.js";
import { startUsualAssumptions } from "./plans.js";

const TO_GIVE = { mortality: "Choose tables", lapse: "Give rates", expense: "Give expenses", risks: "Choose risks" };

/** What keeps a plan's assumption from being used at all, if anything does. */
function lack(basis, name, plan) {
  const rules = rulesFor(basis, name, plan);
  if (hasUnread(rules)) return "Correct the figure";
  return rules.length ? undefined : TO_GIVE[name];
}

/** That, or what some of the plan's policies seem to lack. The check of the rows has the last word on those. */
function gap(basis, name, row) {
  const rules = rulesFor(basis, name, row.plan);
  if (name === "reinsurance" && !rules.length && row.filled("ceded_share")) return "Ceded: give the treaty";
  const isPartial = name !== "reinsurance" && rules.length > 0 && rules.every(({ when }) => when != null);
  const left = isPartial ? uncovered(rules, row.values).map(conditionText) : [];
  const others = left.length > 1 ? `, and ${left.length - 1} more` : "";
  return lack(basis, name, row.plan) ?? (left.length ? `Nothing for ${left[0]}${others}` : undefined);
}

export function basisGaps(draft) {
  const { basis } = draft;
  const plans = plansOf(draft).map(({ plan }) => plan);
  const inGrid = ASSUMPTIONS.map((name) => {
    const lacking = plans.filter((plan) => lack(basis, name, plan));
    return lacking.length > 0 && `${TITLES[name].toLowerCase()} of ${lacking.map(planName).join(", ")}`;
  });
  const { rate, dataset, run, spot_rates: spotRates } = basis.interest ?? {};
  const lacking = [
    (rate ?? dataset ?? run ?? spotRates) == null && "interest",
    basis.cost_of_capital == null && "the cost of capital",
    hasBirthDates(draft) && !basis.age_basis && "how the tables count age",
    hasUnread(wholeBasis(basis)) && "the figure that is marked",
    ...inGrid,
  ].filter(Boolean);
  return lacking.length ? [`Still to give or correct: ${lacking.join("; ")}.`] : [];
}

export async function basisStep({ draft, changed }) {
  const rows = plansOf(draft)
    .map((row) => {
      const kind = kindOf(draft.basis, row.plan);
      return { ...row, about: KINDS[kind]?.[0], family: familyOf(kind, row) };
    })
    .sort((a, b) => a.family.localeCompare(b.family));
  for (const row of rows) startUsualAssumptions(draft, row);
  const grid = h("div");
  const slot = h("div");
  const state = h("span.help");
  let opened;

  function drawGrid() {
    changed();
    const gapIn = (name, plan) =>
      gap(
        draft.basis,
        name,
        rows.find((row) => row.plan === plan),
      );
    refill(grid, basisGrid(draft.basis, rows, { open, opened, gapIn }));
    const { stored } = draft;
    const origin = stored ? `${stored.name}, version ${stored.version}` : "A new basis";
    fill(
      state,
      isBasisSaved(draft) ? `${origin}, unchanged` : `${origin}${stored ? ", changed" : ""}: saved when you calculate`,
    );
  }

  function close() {
    opened = undefined;
    fill(slot);
    drawGrid();
  }

  function show(panel, isAsked = true) {
    fill(slot, panel);
    if (!isAsked) return;
    slot.querySelector(".rules :is(select, textarea, input[type=text])")?.focus({ preventScroll: true });
    slot.scrollIntoView({ block: "nearest" });
  }

  async function open(name, plans) {
    const isAsked = grid.isConnected;
    const asked = { name, plans };
    opened = asked;
    fill(slot);
    drawGrid();
    const panel = await assumptionPanel(draft, asked, { changed: drawGrid, close }).catch(failure);
    if (opened === asked) show(panel, isAsked);
  }

  const whole = await wholeBasisFields(draft, {
    changed: drawGrid,
    openCurves() {
      close();
      show(whole.curvesPanel(close));
    },
  });
  drawGrid();
  // A new basis opens at its first cell, which also shows how the grid is used.
  grid.querySelector("tbody tr:first-child td:first-of-type.gap button")?.click();
  const inFile = rows.map(({ plan }) => plan ?? "");
  const absent = distinctPlans([...inFile, ...plansNamed(draft.basis)]).slice(inFile.length);
  const notes = [
    "Press a cell to change it. Lists run by policy year. What a cell does not list is nil, except alpha, which is 1 or lower if needed.",
    absent.length > 0 &&
      ` The basis also has ${absent.map(planName).join(", ")}, which this file does not. They keep their assumptions.`,
  ];
  return {
    content: [
      card(null, whole.element),
      card(null, grid, h("div.heading.grid-notes", h("span.help", notes), state)),
      slot,
    ],
  };
}
