// Inline rows, such as model points, as a table that can be typed in.

import { empty, h } from "../dom.js";
import { toNumber } from "./numbers.js";

const MOST = 200;

export function rowsEditor(slot) {
  const rows = slot.get();
  if (rows.length > MOST) return empty(`${rows.length} rows. Change them in the JSON view, or upload them as a file.`);
  const headings = [...new Set(rows.flatMap((row) => Object.keys(row ?? {})))];
  function changed(focus) {
    slot.set(rows);
    slot.redraw(focus);
  }
  function cell(row, at, name) {
    function oninput({ target }) {
      if (target.value.trim()) row[name] = toNumber(target.value);
      else delete row[name];
      slot.set(rows);
    }
    const input = h("input", { value: row?.[name], "aria-label": `Row ${at + 1}, ${name}`, oninput });
    return h("td", { "data-path": `${slot.path}[${at}].${name}` }, input);
  }
  const remove = (at) =>
    h(
      "button.quiet",
      { type: "button", "aria-label": `Remove row ${at + 1}`, onclick: () => changed(void rows.splice(at, 1)) },
      "×",
    );
  const column = h("input", { "aria-label": "New column's heading", placeholder: "heading" });
  function addColumn() {
    if (!rows.length) rows.push({});
    if (column.value.trim()) changed(void (rows[0][column.value.trim()] ??= null));
  }
  const addRow = () => changed(`${slot.path}[${rows.push({}) - 1}].${headings[0]}`);
  const body = rows.map((row, at) =>
    h(
      "tr",
      headings.map((name) => cell(row, at, name)),
      h("td", remove(at)),
    ),
  );
  return [
    h(
      "div.scroll",
      h(
        "table.rows",
        h(
          "thead",
          h(
            "tr",
            headings.map((name) => h("th", name)),
          ),
        ),
        h("tbody", body),
      ),
    ),
    h(
      "div.adders",
      h("button.add", { type: "button", onclick: addRow }, "Add row"),
      column,
      h("button.add", { type: "button", onclick: addColumn }, "Add column"),
    ),
  ];
}
