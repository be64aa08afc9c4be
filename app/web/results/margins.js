// Margin variables, and statutory margins.

import { bars } from "../bars.js";
import { lines, UNITS } from "../charts.js";
import { controlTotals } from "../control-totals.js";
import { percent, plain, words } from "../format.js";
import { named } from "./valuations.js";

export function projection(result) {
  const time = ["Year", result.time];
  const { contract } = result;
  // The variables end where the discount factor reaches zero.
  const last = result.beta.findLastIndex((beta) => beta != null);
  const second = result.gamma ? ["γ", result.gamma] : ["ω", result.omega];
  const decrements = [
    ["Best estimate", result.decrement],
    ["Loaded", result.loaded_decrement],
    ["Shocked", result.shocked_decrement],
    ["Loaded, with capital", result.tbsr.loaded_decrement],
  ];
  return {
    figures: [
      contract && ["Fair value", contract.fair_value.by_projecting_capital],
      contract && ["Margin", contract.margin],
      contract && ["Capital", contract.capital],
      [`β at year ${last}`, plain(result.beta[last], 4)],
      [`${second[0]} at year ${last}`, plain(second[1][last], 3)],
      [`Loaded decrement at year ${last}`, percent(result.loaded_decrement[last], 3)],
      ["Largest α with no negative rate", plain(result.largest_alpha, 3)],
    ],
    charts: [
      lines(
        "β: the weight on the shock",
        time,
        [
          ["β", result.beta],
          ["Linear approximation", result.linear?.beta],
        ],
        UNITS.number,
      ),
      lines(
        `${second[0]}: the weight on the ${result.gamma ? "capital rate" : "margin"}`,
        time,
        [second, ["Linear approximation", result.linear?.gamma]],
        UNITS.number,
      ),
      lines("Decrement", time, decrements, UNITS.percent),
      lines(
        "Loaded interest",
        time,
        [
          ["For the fair value", result.loaded_interest],
          ["With capital", result.tbsr.loaded_interest],
        ],
        UNITS.percent,
      ),
    ],
  };
}

export function statutory(result) {
  const time = ["Year", result.time];
  const { life, operational, groups } = result;
  const regimes = result.comparison ?? [result];
  return {
    figures: [
      [`Risk margin, ${words(result.regime)}`, result.risk_margin],
      ["Capital today", result.capital[0]],
      life && ["Best estimate, net", life.best_estimate[0]],
      life?.lapse_stress?.[0] && ["Worst lapse stress today", words(life.lapse_stress[0])],
      ["Cost of capital", percent(result.formula.cost_of_capital)],
    ],
    charts: [
      controlTotals(result.control_totals),
      lines("Run-off of capital: the total, and each risk alone", time, [
        ["Capital", result.capital],
        ...named(life?.by_module ?? {}).filter(([, capital]) => capital.some(Boolean)),
        ["Operational", operational?.capital],
      ]),
      life &&
        lines("The three lapse stresses: the worst one counts", time, [
          ["Lapse up", life.by_stress.lapse_up],
          ["Lapse down", life.by_stress.lapse_down],
          ["Mass lapse", life.by_stress.mass_lapse],
        ]),
      lines(
        "Each year's cost of capital, discounted",
        time,
        regimes.map((regime) => [words(regime.regime), regime.costs]),
      ),
      life &&
        bars(
          "Capital today, allocated by risk",
          [...named(life.allocated), ["Operational", operational?.capital]].map(([label, capital]) => [
            label,
            capital?.[0],
          ]),
        ),
      groups &&
        bars(
          "Margin by group",
          groups.map((group) => [Object.values(group.key).join(", "), group.risk_margin]),
        ),
      result.comparison &&
        bars(
          "Margin by regime",
          regimes.map((regime) => [words(regime.regime), regime.risk_margin, regime.regime === result.regime]),
        ),
    ],
  };
}
