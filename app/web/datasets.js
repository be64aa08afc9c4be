// Naming an uploaded file, the same way on every page.

import { get, path } from "./api.js";
import { h } from "./dom.js";

const chosen = (value) => (typeof value === "object" ? Object.values(value).join(", ") : value);

/** One file can be read in several ways, such as for each currency, so the options are part of its name. */
export const datasetName = ({ id, filename, options }) =>
  `${[filename, ...Object.values(options).map(chosen)].join(", ")} (${id.slice(0, 8)})`;

/** It shows the id until the name has come, and if that never does. */
export function datasetLink(id) {
  const link = h("a", { href: path`#/files/${id}` }, id.slice(0, 8));
  get(path`/v1/datasets/${id}`).then(
    (dataset) => (link.textContent = datasetName(dataset)),
    () => {},
  );
  return link;
}
