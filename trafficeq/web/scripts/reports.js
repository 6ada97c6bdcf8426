// Reports, which are written while the user works on.

import { byId } from "editor/parts.js";
import { runJob, token } from "editor/server.js";
import { session } from "editor/session.js";
import { showFailure, showTrouble } from "editor/status.js";
import { element } from "pages/dom.js";

/**
 * @param {string[]} [schemes] by default, the open one
 * @returns {Promise<void>}
 */
export async function makeReport(schemes, overwrite = false) {
  const line = byId("reporting");
  /** @param {string} words */
  const tell = (words) => line.replaceChildren(`The report: ${words.toLowerCase() || "starting"}`);
  tell("");
  if (!(await session.settled())) return tell("not made, as an edit has not reached trafficeq");
  schemes ??= [session.scheme.id];
  try {
    const reply = await runJob({ kind: "report", ...session.seen, schemes, overwrite }, tell);
    if (!reply) return tell("stopped");
    if (reply.exists) return confirm(`${reply.question} Replace it?`) ? makeReport(schemes, true) : tell("not made");
    const href = `/report?${new URLSearchParams({ name: reply.report, token })}`;
    line.replaceChildren(element("a", { href, target: "_blank" }, "Open the report"), `. ${reply.said}`);
  } catch (error) {
    line.replaceChildren();
    showFailure(error, "The report was not made.", () => {
      showTrouble("");
      makeReport(schemes, overwrite);
    });
  }
}
