// Asks before anything that moves the machine blindly, or cannot be undone.

import { byId, write } from "./dom.js";
import { shieldLastTap } from "./double-tap.js";

/** Shows a question, and resolves to whether the operator said yes. */
export function ask({ title, detail, yes }) {
  const dialog = byId("question");
  write(byId("question-title"), title);
  write(byId("question-detail"), detail);
  write(byId("yes"), yes);
  dialog.returnValue = "";
  dialog.showModal();
  shieldLastTap();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      shieldLastTap();
      resolve(dialog.returnValue === "yes");
    };
  });
}

export const withdrawQuestion = () => byId("question").close();
