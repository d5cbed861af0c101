// The form for an outage that the case does not have.

import { edit } from "./actions.js";
import { byId, element, setText, typedById } from "./dom.js";
import { reveal } from "./filters.js";
import { scrollToTask } from "./gantt.js";
import { canEdit, JUST_ADDED, layout, store, subscribe } from "./store.js";
import { sentenceCase } from "./wording.js";

const form = byId("add-form");
const unit = typedById("add-unit", HTMLSelectElement);
const length = typedById("add-length", HTMLInputElement);
const megawatts = typedById("add-mw", HTMLInputElement);
const name = typedById("add-name", HTMLInputElement);

/**
 * A field for what the outage needs of one resource.
 * @param {string} resource
 * @param {number} index
 */
function needField(resource, index) {
  const look = { id: `add-need-${index}`, type: "number", min: "0", step: "any" };
  const field = Object.assign(element("input"), look, { name: resource, placeholder: "none" });
  const label = Object.assign(element("label", "", resource), { htmlFor: field.id });
  byId("add-fields").append(label, field);
  return field;
}

/** @param {HTMLInputElement[]} needs */
function add(needs) {
  const given = needs.filter(({ value }) => value);
  const outage = {
    name: name.value,
    unit: unit.value,
    duration: length.valueAsNumber,
    outage_mw: megawatts.value ? megawatts.valueAsNumber : null,
    needs: Object.fromEntries(given.map((field) => [field.name, field.valueAsNumber])),
  };
  edit({ action: "add", outage });
}

export function mountAdding() {
  unit.append(...layout.units.map((each) => new Option(each, each)));
  length.max = String(layout.periods);
  setText("add-length-label", sentenceCase(`${layout.noun}s`));
  const needs = layout.resources.map(needField);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    form.hidePopover();
    add(needs);
  });
  subscribe(() => byId("add").toggleAttribute("disabled", !canEdit()));

  if (location.hash === JUST_ADDED && store.state.plan) {
    history.replaceState(null, "", location.pathname);
    reveal(layout.tasks.length - 1);
    scrollToTask(layout.tasks.length - 1);
    byId("gantt").focus({ preventScroll: true });
  }
}
