// An explorer in the book: plain controls above Jupyter's map, with this script for a kernel.
// docs/book/scenes.py writes each explorer's data as a call of `showExplorer`.

import { child, showMap } from "../../../mcmlib/show/live/map.js";
import { contestFrames } from "./contest.js";

/** The little of a Jupyter widget's model that the map uses. */
function modelOf(values) {
  const events = new EventTarget();
  return {
    get: (name) => values[name],
    on: (event, listener) => events.addEventListener(event, listener),
    set(name, value) {
      values[name] = value;
      events.dispatchEvent(new Event(`change:${name}`));
    },
  };
}

function addButton(parent, label, press) {
  return Object.assign(child(parent, "button", "button"), { textContent: label, onclick: press });
}

/** A button that steps a slider to its end, from the beginning if it is there already. */
function addPlayButton(row, slider, milliseconds) {
  let timer = null;
  function moveTo(index) {
    slider.value = index;
    slider.dispatchEvent(new Event("input", { bubbles: true }));
  }
  function stop() {
    clearInterval(timer);
    timer = null;
    button.textContent = "Play";
  }
  function step() {
    moveTo(slider.valueAsNumber + 1);
    if (slider.value === slider.max) stop();
  }
  const button = addButton(row, "Play", () => {
    if (timer !== null) return stop();
    if (slider.value === slider.max) moveTo(0);
    timer = setInterval(step, milliseconds);
    button.textContent = "Pause";
  });
  slider.onpointerdown = slider.onkeydown = stop;
}

/** Add a slider or a menu. Returns a function from the count of its steps to the chosen step. */
function addControl(parent, { kind, label, names, start, playMs }) {
  const row = child(parent, "control");
  const labelled = child(row, "labelled", "label");
  child(labelled, "label", "span").textContent = label;
  if (kind === "menu") {
    const menu = Object.assign(child(labelled, "menu", "select"), { ariaLabel: label });
    for (const name of names) child(menu, "option", "option").textContent = name;
    menu.selectedIndex = start;
    return () => menu.selectedIndex;
  }
  const slider = child(labelled, "slider", "input");
  Object.assign(slider, { type: "range", max: names.length - 1, value: start, ariaLabel: label });
  const value = child(labelled, "value", "span");
  if (playMs) addPlayButton(row, slider, playMs);
  return (count) => {
    slider.max = count - 1; // the browser pulls a value that lies beyond this back to it
    value.textContent = slider.ariaValueText = names[slider.valueAsNumber];
    return slider.valueAsNumber;
  };
}

/** Answer the controls from frames that were computed in advance. */
function showStored(model, bar, { controls, frames }) {
  const choosers = controls.map((control) => addControl(bar, control));
  bar.oninput = () => {
    // The frames are nested lists, with the first control innermost.
    const frame = choosers.reduceRight((nested, chosen) => nested[chosen(nested.length)], frames);
    model.set("frame", { ...model.get("frame"), ...frame }); // a refusal keeps the last picture
  };
  bar.oninput();
}

/** Answer the waypoints of Beat the solver with frames that are computed here. */
function showContest(model, bar, { groups, contest }) {
  const { origin, start } = groups.waypoints;
  const frameOf = contestFrames(contest);
  let planShown = false;
  function show(waypoints, move) {
    model.set("frame", frameOf([origin, ...waypoints], planShown));
    model.set("handles", { places: { waypoints }, held: "", answers: move });
  }
  model.send = ({ places, move }) => {
    const waypoints = places.waypoints.map((xy) => xy.map(Math.round));
    queueMicrotask(() => show(waypoints, move)); // the map expects its answer after `send` returns
  };
  const row = child(bar, "control");
  const spoiler = addButton(row, "Show the track to beat", () => {
    planShown = !planShown;
    spoiler.textContent = `${planShown ? "Hide" : "Show"} the track to beat`;
    show(model.get("handles").places.waypoints, 0);
  });
  addButton(row, "Start again", () => show(start, 0));
  show(start, 0);
}

globalThis.showExplorer = (name, data) => {
  const place = globalThis.document.getElementById(`explorer-${name}`);
  const model = modelOf({
    frame: {},
    groups: data.groups ?? {},
    handles: { places: {}, held: "" },
    status: "",
    hint: data.hint ?? "",
    alt: data.alt,
    rows: 1,
  });
  (data.contest ? showContest : showStored)(model, child(place, "controls"), data);
  showMap(model, place);
};
