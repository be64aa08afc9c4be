// Proxy fits, aggregations and stress calibrations.

import { bars } from "../bars.js";
import { lines, UNITS } from "../charts.js";
import { money, percent, plain, words } from "../format.js";
import { named } from "./valuations.js";

const withError = (value, error) => money(value) + (error == null ? "" : ` ± ${money(error)}`);

export function proxies(result) {
  const { true_value: truth, proxy_values: values } = result.sample;
  const x = ["True value", truth];
  const misses = named(values).map(([label, fitted]) => [label, fitted.map((value, index) => value - truth[index])]);
  function figure(proxy) {
    if (proxy.spanning_error != null)
      return [
        `Spanning error, ${words(proxy.fit).toLowerCase()}`,
        withError(proxy.spanning_error, proxy.spanning_standard_error),
      ];
    if (proxy.capital != null)
      return [`Capital, ${words(proxy.fit).toLowerCase()}`, withError(proxy.capital, proxy.capital_standard_error)];
    return [`Out-of-sample RMS, ${words(proxy.fit).toLowerCase()}`, money(proxy.out_of_sample?.root_mean_square)];
  }
  const variants = (result.variants ?? []).flatMap((variant) =>
    named(variant.spanning_errors).map(([fit, error]) => [`${fit}, variant ${variant.variant}`, error]),
  );
  return {
    figures: [
      result.capital != null && ["True capital", withError(result.capital, result.capital_standard_error)],
      ...result.proxies.map(figure),
    ],
    charts: [
      lines("Proxy against true values", x, [["Exact", truth], ...named(values)], UNITS.amount, { scatter: true }),
      lines("Proxy less true value", x, [["Exact", truth.map(() => 0)], ...misses], UNITS.amount, { scatter: true }),
      bars("Capital by model", [
        ["True", result.capital, true],
        ...result.proxies.map((proxy) => [words(proxy.fit), proxy.capital]),
      ]),
      bars("Spanning error in each variant", variants),
    ],
  };
}

export function aggregation(result) {
  const title = ({ copula, margins }) =>
    copula ? `${words(copula)} copula, ${Array.isArray(margins) ? "mixed" : margins}` : "Correlation matrix";
  const methods = result.comparison.map((method) => [title(method), method.total, title(method) === title(result)]);
  const { implied } = result;
  return {
    figures: [
      ["Total capital", withError(result.total, result.standard_error)],
      ["Diversification", result.diversification],
      implied && [
        "The loss is one year in",
        implied.return_period == null ? "over 1e300" : plain(implied.return_period, 3),
      ],
    ],
    charts: [
      bars("Total by method", [["Undiversified", result.total + result.diversification], ...methods]),
      bars(
        "Capital by risk, allocated",
        result.names.map((name, index) => [name, result.allocated[index]]),
      ),
    ],
  };
}

export function calibration(result) {
  const show = result.scale === "log" ? percent : (value) => plain(value, 4);
  const { confidence_interval: interval, robustness } = result;
  const byMethod = (source, figure) =>
    Object.entries(source).map(([name, estimate]) => [words(name), estimate[figure], name === result.method]);
  const backTest = ({ truth, exceedance }) =>
    bars(
      `How often each is passed, if the truth is ${truth === "prior" ? "drawn from the prior" : words(truth)}`,
      [["The aim", 1 - result.confidence], ...byMethod(exceedance, "rate")],
      percent,
    );
  return {
    figures: [
      [`${words(result.tail)} stress, ${words(result.method).toLowerCase()}`, show(result.stress)],
      ["Confidence", `${plain(100 * result.confidence, 7)}%`],
      ["Interval for the percentile, if normal", `${show(interval.lower)} to ${show(interval.upper)}`],
      robustness?.best_fit && ["Best fit", words(robustness.best_fit)],
    ],
    charts: [
      bars("Stress by method", byMethod(result.estimates, result.tail), show),
      robustness &&
        bars(
          "Prediction bound by model",
          robustness.models.map((fit) => [
            words(fit.model),
            fit.prediction_bound,
            fit.model === robustness.binding_model,
          ]),
          show,
        ),
      (result.back_test ?? []).map(backTest),
    ],
  };
}
