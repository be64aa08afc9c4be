// The Equivalent Single Scenario of a reduction or a study.

import { bars } from "../bars.js";
import { lines, UNITS } from "../charts.js";
import { percent, plain, whole } from "../format.js";
import { annual, named } from "./valuations.js";

export function singleScenario(result) {
  const { ess, account, smoothed, closed_form: closed, margin, steps_per_year: steps } = result;
  const time = ["Year", result.time];
  const yearly = (series, sign) => series.map(([label, rates]) => [label, annual(rates, steps, sign)]);
  const interest = [
    ["Forward rates", result.forward_rates],
    ["ESS", ess.interest],
    ["Credited", account?.effective_credited_rate],
    ["Closed form", closed?.interest],
    ["Smoothed", smoothed?.interest],
  ];
  const lapses = [
    ["ESS", ess.lapse],
    ["Closed form", closed?.lapse],
    ["Smoothed", smoothed?.lapse],
  ];
  // The last step, in which all leave, would flatten the others.
  const closes = ess.lapse.at(-1) + ess.mortality.at(-1) > 0.999999;
  const open = lapses.map(([label, rates]) => [label, closes ? rates?.slice(0, -1) : rates]);
  const benefits = named(result.benefits).filter(([, amount]) => amount);
  return {
    figures: [
      ["reserve" in result ? "Reserve" : "Value", result.value],
      result.standard_error != null && ["Standard error", result.standard_error],
      ["Scenarios", whole(result.scenarios)],
      margin && ["Margin", margin.margin],
      margin && ["Capital", margin.capital],
      result.required_spread != null && ["Required spread", percent(result.required_spread, 3)],
      result.option_adjusted_duration != null && [
        "Option-adjusted duration",
        plain(result.option_adjusted_duration, 3),
      ],
    ],
    charts: [
      lines("ESS interest against the forward rates, annual", time, yearly(interest, 1), UNITS.percent),
      lines("ESS lapse rates, annual", time, yearly(open, -1), UNITS.percent),
      account &&
        lines("Effective surrender charge", time, [["Charge", account.effective_surrender_charge]], UNITS.percent),
      result.present_values && bars("Sources of profit", named(result.present_values)),
      bars("Present values", benefits),
      margin && bars("Capital by risk", named(margin.capital_by_risk)),
    ],
  };
}
