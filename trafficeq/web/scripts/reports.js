// Reports, which are written while the user works on.

import { byId } from "editor/parts.js";
import { runJob, token } from "editor/server.js";
import { session } from "editor/session.js";
import { showFailure, showTrouble } from "editor/status.js";
import { element } from "pages/dom.js";

/** @type {object[]} the changes that were open when the last report was ready */
let linkedAt = [];

/** Its link must not stand under the answer to other changes. */
export function forgetOldReport() {
  const isOld = JSON.stringify(linkedAt) !== JSON.stringify(session.scheme.changes);
  if (isOld && byId("reporting").querySelector("a")) byId("reporting").replaceChildren();
}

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
  const asked = session.scheme;
  schemes ??= [asked.id];
  try {
    const reply = await runJob({ kind: "report", ...session.seen, schemes, overwrite }, tell);
    if (!reply) return tell("stopped");
    if (reply.exists) return confirm(`${reply.question} Replace it?`) ? makeReport(schemes, true) : tell("not made");
    const href = `/report?${new URLSearchParams({ name: reply.report, token })}`;
    line.replaceChildren(element("a", { href, target: "_blank" }, "Open the report"), `. ${reply.said}`);
    if (session.scheme !== asked) line.append(" It is of the scheme as it was when you asked.");
    linkedAt = session.scheme.changes;
  } catch (error) {
    line.replaceChildren();
    showFailure(error, "The report was not made.", () => {
      showTrouble("");
      makeReport(schemes, overwrite);
    });
  }
}
