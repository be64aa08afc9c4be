// A whole form: its fields or its JSON, its buttons, its errors, and a draft that outlives a reload.

import { Problem } from "../api.js";
import { action, fill, h, newId } from "../dom.js";
import { contents, drawn } from "./groups.js";
import { isObject, resolved } from "./schema.js";

/**
 * `actions` are [label, work], and the first is the one that Enter takes. Work is handed the form's value.
 * With a `draft` name, changes are kept for this tab until the work succeeds. Faults are named under `prefix`.
 * In a `folded` form, no field shows until it is given, asked for or at fault.
 */
export function editor({ schema, value: original, actions, draft, prefix = "", folded = false }) {
  const kept = draft && sessionStorage.getItem(draft);
  let value = kept ? JSON.parse(kept) : structuredClone(original);
  const [body, outlet, fetched] = [h("div.editor"), h("div"), new Map()];
  const form = { folded, once: (name, fetch) => fetched.get(name) ?? fetched.set(name, fetch()).get(name) };
  const slot = { path: prefix, get: () => value, set: keep };
  let json;

  function keep(changed) {
    value = changed;
    try {
      if (draft) sessionStorage.setItem(draft, JSON.stringify(value));
    } catch {
      // Too large for the browser to keep. An older draft must not come back in its place.
      sessionStorage.removeItem(draft);
    }
  }

  function readJson() {
    try {
      const read = JSON.parse(json.value);
      if (!isObject(read)) throw new Error("Give an object, between braces.");
      keep(read);
    } catch (error) {
      throw new Problem(422, `This is not a request in JSON. ${error.message}`);
    }
  }

  function showForm() {
    if (json) readJson();
    json = undefined;
    drawn(body, slot, () => contents(resolved(schema), slot, form));
    views[0].ariaPressed = "true";
    views[1].ariaPressed = "false";
  }

  function showJson() {
    json ??= h("textarea.json", { "aria-label": "JSON", spellcheck: "false", value: JSON.stringify(value, null, 2) });
    json.oninput = () =>
      Promise.resolve()
        .then(readJson)
        .catch(() => {});
    fill(body, json);
    views[0].ariaPressed = "false";
    views[1].ariaPressed = "true";
  }

  const perform = (work) => async () => {
    clearFaults(body);
    if (json) readJson();
    try {
      await work(value);
      if (draft) sessionStorage.removeItem(draft);
    } catch (error) {
      if (!error.faults?.length) throw error;
      showFaults(body, outlet, error.faults);
    }
  };

  function discard() {
    [value, json] = [structuredClone(original), undefined];
    sessionStorage.removeItem(draft);
    showForm();
    restored.remove();
  }

  const restored =
    kept &&
    h(
      "p.notice",
      "Your unsent changes are restored. ",
      h("button", { type: "button", onclick: discard }, "Discard them"),
    );
  const views = [action("Form", showForm, outlet), action("JSON", showJson, outlet)];
  const buttons = actions.map(([label, work], at) =>
    action(label, perform(work), outlet, at ? "button" : "button.primary"),
  );
  function onkeydown(event) {
    const submits = event.target.tagName === "INPUT" || event.ctrlKey || event.metaKey;
    if (event.key === "Enter" && submits && !event.defaultPrevented) {
      event.preventDefault();
      buttons[0].click();
    }
  }
  showForm();
  const toolbar = h(
    "div.toolbar",
    outlet,
    h("div.actions", buttons, h("div.views", { role: "group", "aria-label": "View" }, views)),
  );
  return h("form", { onkeydown, onsubmit: (event) => event.preventDefault() }, restored, body, toolbar);
}

function clearFaults(body) {
  for (const note of body.querySelectorAll(".fault")) note.remove();
  for (const input of body.querySelectorAll("[aria-invalid]")) input.ariaInvalid = null;
}

/** Each goes at its own field, or else at the nearest group around it. */
function showFaults(body, outlet, faults) {
  const places = [...body.querySelectorAll("[data-path]")];
  const holds = (path, field) => field === path || field.startsWith(`${path}.`) || field.startsWith(`${path}[`);
  const notes = faults.map(({ field, message }) => {
    const place = places.findLast(({ dataset }) => holds(dataset.path, field));
    if (!place) return h("li", field ? `${field}: ${message}` : message);
    const rest = field.slice(place.dataset.path.length).replace(/\[(\d+)]/g, (_, at) => ` no. ${Number(at) + 1}`);
    const text = rest ? `${rest.replace(/^\./, "").replace(/^ no/, "No")}: ${message}` : message;
    const note = h("p.fault", { id: newId(), tabindex: -1 }, text);
    const input = place.tagName !== "FIELDSET" && place.querySelector("input, select, textarea");
    if (input) {
      input.after(note);
      input.ariaInvalid = "true";
      input.setAttribute("aria-errormessage", note.id);
    } else place.querySelector("legend").after(note);
    place.closest("details")?.setAttribute("open", "");
    function onclick() {
      (input || note).focus({ preventScroll: true });
      note.scrollIntoView({ block: "center" });
    }
    return h("li", h("button.link", { type: "button", onclick }, field), `: ${message}`);
  });
  fill(outlet, h("div.notice.error", { role: "alert" }, h("ul", notes)));
  outlet.querySelector("button")?.click();
}
