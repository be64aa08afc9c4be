// Contracts, portfolios and loaded tables.

import { download, path } from "../api.js";
import { bars } from "../bars.js";
import { lines, UNITS } from "../charts.js";
import { controlTotals } from "../control-totals.js";
import { action, fill, h, labelled, select } from "../dom.js";
import { money, percent, plain, whole, words } from "../format.js";
import { isUnfit } from "../warnings.js";
import { alphas, confidenceLevels, FIGURES, groupName, reinsurance } from "./panels.js";
import { policies } from "./policies.js";

/** An object's entries as [label, value]. */
export const named = (byName) => Object.entries(byName).map(([name, value]) => [words(name), value]);
const among = (source, ...names) => names.map((name) => [words(name), source[name]]);

/** A rate for one of `steps` in a year, as the annual rate. `sign` is 1 for interest and −1 for a decrement. */
export const annual = (rates, steps, sign = -1) => rates?.map((rate) => sign * ((1 + sign * rate) ** steps - 1));

function headline(totals, { confidence_level: confidence, net }) {
  const figures = [
    ...among(totals, ...FIGURES),
    confidence?.over_run_off != null
      ? ["Confidence over the run-off", percent(confidence.over_run_off, 1)]
      : confidence && ["Confidence over one year", percent(confidence.level, 1)],
  ];
  return figures.filter(Boolean).map(([label, text]) => [net ? `${label}, gross` : label, text]);
}

const netRunOff = ({ runoff, net }, whose) =>
  net?.runoff &&
  lines(
    `Run-off of the fair value, gross and net${whose}`,
    ["Year", runoff.time],
    [
      ["Gross", runoff.fair_value],
      ["Net", net.runoff.fair_value],
    ],
  );

function runOff(runoff, totals, whose) {
  const time = ["Year", runoff?.time];
  const byRisk = Object.entries(totals.risks).map(([name, risk]) => [words(name), risk.allocated_capital]);
  return [
    runoff && lines(`Run-off of margin and capital${whose}`, time, among(runoff, "margin", "capital")),
    runoff &&
      lines(`Run-off of the value${whose}`, time, among(runoff, "best_estimate", "fair_value", "shocked_value")),
    bars("Capital today, allocated by risk", byRisk),
    runoff && byRisk.length > 1 && lines(`Capital by risk, each alone${whose}`, time, named(runoff.capital_by_risk)),
  ];
}

export function contract(result) {
  function rates(name, title, unit) {
    const { base, loaded, shocked } = result.rates[name];
    const series = [
      ["Base", base],
      ["Loaded", loaded],
      ...Object.entries(shocked).map(([risk, values]) => [`Shocked (${risk})`, values]),
    ];
    // A closing rate of 1 would flatten all the others.
    const yearly = series.map(([label, values]) => [
      label,
      annual(values, result.steps_per_year).map((rate, step) => (base[step] === 1 ? null : rate)),
    ]);
    return (
      series.some(([, values]) => values.some(Boolean)) && lines(title, ["Year", result.cash_flows.time], yearly, unit)
    );
  }
  const { count } = result.cash_flows.per_policy;
  const whose = count === 1 ? ", per survivor" : `, per survivor × ${plain(count, 12)}`;
  const methodName = (row) => words(row.method) + (isUnfit(row.warnings) ? " (unfit)" : "");
  const methods = (figure) =>
    (result.comparison ?? []).map((row) => [methodName(row), row[figure], row.method === result.method]);
  const ofLeg = result.legs ? ", of the first leg" : "";
  return {
    figures: [
      ...headline(result, result),
      result.standard_errors && ["Standard error of fair value", money(result.standard_errors.fair_value)],
    ],
    charts: [
      reinsurance(result, result.ceded, result.net),
      confidenceLevels(result.confidence_level, result.net?.confidence_level),
      alphas(result.risks),
      runOff(result.runoff, result, whose),
      netRunOff(result, whose),
      rates("mortality", `Annual mortality, per thousand${ofLeg}`, UNITS.perThousand),
      rates("lapse", `Annual lapse rates${ofLeg}`, UNITS.percent),
      bars("Margin by method", methods("margin")),
      bars("Capital by method", methods("capital")),
    ],
  };
}

const cashFlows = ({ year, ...flows }, whose) =>
  lines(
    `Expected cash flows${whose}`,
    ["Year", year],
    named(flows).filter(([, amounts]) => amounts.some(Boolean)),
  );

/** The cash flows and run-off of the group that is chosen. A run with very many groups has none. */
function groupCharts({ groups, net }) {
  if (!groups[0]?.cash_flows) return null;
  const box = h("div.charts.across");
  function onchange({ target: { value: index } }) {
    const group = groups[index];
    if (!group) return fill(box);
    const whose = `: ${groupName(group)}`;
    const { runoff } = group;
    fill(
      box,
      cashFlows(group.cash_flows, whose),
      runoff && lines(`Margin and capital${whose}`, ["Year", runoff.time], among(runoff, "margin", "capital")),
      netRunOff({ runoff, net: net?.groups[index] }, whose),
    );
  }
  const picker = select({ onchange }, [["", "Choose one"], ...groups.map((group, index) => [index, groupName(group)])]);
  return [h("div.across", h("div.search", labelled("One group by year", picker))), box];
}

export function portfolio(result, run) {
  const largest = result.groups.toSorted((a, b) => Math.abs(b.margin) - Math.abs(a.margin)).slice(0, 12);
  const groups = largest.map((group) => [groupName(group), group.margin]);
  return {
    figures: [
      ...headline(result.totals, result),
      ["Model points", whole(result.totals.model_points)],
      result.dropped > 0 && ["Rows left out", whole(result.dropped)],
    ],
    charts: [
      policies(run),
      reinsurance(result.totals, result.ceded?.totals, result.net?.totals),
      confidenceLevels(result.confidence_level, result.net?.confidence_level),
      controlTotals(result.control_totals),
      alphas(result.totals.risks),
      runOff(result.runoff, result.totals, ""),
      netRunOff(result, ""),
      cashFlows(result.cash_flows, ""),
      bars(result.groups.length > 12 ? "Margin of the 12 largest groups" : "Margin by group", groups),
      groupCharts(result),
    ],
  };
}

function tableCharts(life) {
  const year = ["Year", life.year];
  const open = (rates) => rates?.map((rate, index) => (life.base[index] === 1 ? null : rate));
  const series = among(life, "base", "loaded", "shocked", "loaded_shocked").map(([label, rates]) => [
    label,
    open(rates),
  ]);
  const gaps = (life.comparison ?? []).map((row) => [words(row.method), row.difference]);
  return [
    lines("Annual rates, per thousand", year, series, UNITS.perThousand),
    lines("β: the share of the shock that is loaded", year, [["β", life.beta]], UNITS.percent),
    lines("Each method less first principles, per thousand", year, gaps, UNITS.perThousand),
  ];
}

export function loadedTable(result, run) {
  const figures = [["Method", words(result.method)]];
  if (!result.grid) {
    const last = result.beta.findLastIndex((beta) => beta != null);
    const end = (index) => [`Loaded rate, year ${result.year.at(index)}`, `${plain(1000 * result.loaded.at(index))}‰`];
    return {
      figures: [
        ...figures,
        result.alpha != null && ["Alpha used", plain(result.alpha, 4)],
        end(0),
        end(-1),
        last >= 0 && [`β in year ${result.year[last]}`, percent(result.beta[last])],
      ],
      charts: tableCharts(result),
    };
  }
  const box = h("div.charts.across", tableCharts(result.grid[0]));
  const outlet = h("div");
  const lives = result.grid.map((life, index) => [
    index,
    `Issue age ${life.issue_age}, ${life.duration_months} months in force${life.alpha == null ? "" : `, alpha ${plain(life.alpha, 4)}`}`,
  ]);
  const picker = select({ onchange: () => fill(box, tableCharts(result.grid[picker.value])) }, lives, 0);
  const xtbml = (label, ...chosen) =>
    action(
      label,
      () =>
        download(path`/v1/runs/${run.id}/export`, {
          format: "xtbml",
          ...Object.fromEntries(chosen.map((name) => [name, result.grid[picker.value][name]])),
        }),
      outlet,
    );
  const buttons = [
    xtbml("XTbML of this life", "issue_age", "duration_months"),
    xtbml("XTbML of this duration", "duration_months"),
  ];
  return {
    figures: [...figures, ["Lives", whole(lives.length)]],
    charts: [h("div.across", h("div.search", labelled("Life", picker), buttons), outlet), box],
  };
}
