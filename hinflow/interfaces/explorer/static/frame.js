// Inside Airflow the explorer is in a frame of the same site, which cannot open a window or leave by itself.
import { network } from "./server.js";

export const framed = Boolean(frameElement);

/** Airflow copies the frame's address into its own, for a reload, but only when the frame loads. */
export const tellAirflow = () => frameElement?.dispatchEvent(new Event("load"));

if (framed) {
  // Airflow's page follows the links that lead out of the frame.
  addEventListener("click", (event) => {
    const link = event.target.closest("a[target]");
    if (!link) return;
    event.preventDefault();
    const target = event.ctrlKey || event.metaKey ? "_blank" : link.target;
    Object.assign(parent.document.createElement("a"), { href: link.href, rel: link.rel, target }).click();
  });

  // For its sidebar's link to the entry that is open, Airflow leaves the frame as it is.
  const leaving = new AbortController();
  addEventListener("pagehide", () => leaving.abort());
  parent.document.addEventListener("click", (event) => {
    const entry = event.target.closest("a")?.pathname ?? "";
    if (!`${parent.location.pathname}/`.startsWith(`${entry}/`) || event.ctrlKey || event.metaKey) return;
    if (entry.endsWith("/plugin/hinflow-explorer")) (event.preventDefault(), (location.hash = "#/"));
    if (entry.endsWith("/plugin/hinflow") && network.about) (event.preventDefault(), location.assign(network.about.reports));
  }, { capture: true, signal: leaving.signal });
}
