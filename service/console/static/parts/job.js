// A job's progress, with a way to cancel it.

import { get, post } from "../api.js";
import { el } from "../dom.js";
import { percent } from "../format.js";
import { card, row } from "./layout.js";
import { actionButton, problem } from "./waiting.js";

const RETRY_MILLISECONDS = 3000;

/** Calls `onEnd` once the job has ended, unless its page has been left by then. */
export function jobProgress(jobId, onEnd) {
  const bar = el("progress", { max: 1, "aria-label": "Progress" });
  const status = el("p", { role: "status" }, "Starting");
  const cancel = actionButton("Cancel", () => post(`jobs/${jobId}/cancel`));
  const node = card("In progress", status, bar, row(cancel));

  async function look() {
    const job = await get(`jobs/${jobId}`, { wait: 1 });
    const isQueued = job.status === "queued";
    status.textContent = isQueued ? "Waiting for a worker" : `${percent(job.progress)} done`;
    if (job.progress) bar.value = job.progress;
    return isQueued || job.status === "running";
  }

  async function follow() {
    let goesOn;
    do {
      goesOn = await look().catch(async (error) => {
        // The job outlives a restart of the service, so keep looking.
        const shown = node.appendChild(problem(error));
        await new Promise((resolve) => setTimeout(resolve, RETRY_MILLISECONDS));
        shown.remove();
        return true;
      });
    } while (goesOn && node.isConnected);
    if (!goesOn) onEnd();
  }

  follow();
  return node;
}
