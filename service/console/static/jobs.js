// The actuary's five jobs. While one is under way, its steps stand above each page.

import { el } from "./dom.js";
import { place } from "./kinds.js";

const ITEM = "lifecast-job";

/** A step is a label and the page that begins it. */
const JOBS = [
  {
    title: "Forecast a country",
    about: "From a national file to a basis for both sexes, and a quote.",
    steps: {
      "Upload deaths": "datasets/new",
      Forecast: "forecasts/new",
      "Make a basis": "bases/new",
      Quote: "quote",
    },
  },
  {
    title: "Price a product",
    about: "On a standard table with improvement, classes, lapses and a profit target.",
    steps: {
      "Upload a table": "tables/new",
      "Upload a scale": "scales/new",
      Improve: "adjustments/new",
      "Make a basis": "bases/new",
      Quote: "quote",
      "Rate card": "rate-card",
    },
  },
  {
    title: "Value a book",
    about: "Policies or a pension scheme: the total with its band, cash flows and stresses.",
    steps: { "Upload policies": "books/new", "Choose a basis": "bases", Value: "valuations/new" },
  },
  {
    title: "Study your experience",
    about: "From policy records to actual over expected, and a table of your own.",
    steps: {
      "Upload policies": "books/new",
      Study: "studies/new",
      Graduate: "graduations/new",
      Improve: "adjustments/new",
      "Make a basis": "bases/new",
    },
  },
  {
    title: "Refresh a basis",
    about: "On next year's data: see what changes and why, and then publish it.",
    steps: {
      "Upload the new data": "datasets/new",
      Refresh: "refresh",
      "Compare and publish": "forecasts",
    },
  },
];

const currentJob = () => JOBS.find(({ title }) => title === sessionStorage.getItem(ITEM));

/** Whether the job under way has a step at this page. */
export const leadsTo = (path) => Object.values(currentJob()?.steps ?? {}).includes(path);

export function jobChoices() {
  const choice = ({ title, about, steps }) => {
    const start = { href: place(Object.values(steps)[0]) };
    const onclick = () => sessionStorage.setItem(ITEM, title);
    return el(
      "li",
      {},
      el("a", { ...start, onclick }, el("strong", {}, title), el("span", {}, about)),
    );
  };
  return el("ul", { class: "jobs", "aria-label": "Jobs" }, JOBS.map(choice));
}

/** `section` is the first part of the page's address. */
export function jobSteps(section) {
  const job = currentJob();
  if (!job || !section) return null;
  const isHere = (path) => path.split("/")[0] === section;
  const step = ([label, path]) =>
    el("a", { href: place(path), "aria-current": isHere(path) && "step" }, label);
  function onclick() {
    sessionStorage.removeItem(ITEM);
    node.remove();
  }
  const node = el(
    "nav",
    { class: "steps", "aria-label": "Steps of the job" },
    el("strong", {}, job.title),
    Object.entries(job.steps).map(step),
    el("button", { type: "button", onclick }, "Hide"),
  );
  return node;
}
