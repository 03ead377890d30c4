// The form of hinflow_query, filled in. Airflow's own form cannot be filled from an address, so this one
// stands in for it, and asks Airflow's API for the run, with the user's own login and permissions.
import { refusal } from "./answers.js";
import { h, put } from "./dom.js";
import { keepingText } from "./memory.js";
import { Refusal, network } from "./server.js";

export function queryPage(parameters) {
  const { airflow } = network.about;
  if (typeof airflow !== "string" || airflow.includes("://")) throw new Refusal(404, { error: "This page works only inside Airflow." });
  const conf = Object.fromEntries(Object.entries(JSON.parse(parameters.get("form") ?? "{}")).filter(([, value]) => value !== null));
  const inputs = Object.entries(conf).map(([name, value]) =>
    keepingText(/program|text|author|cites/.test(name) ? h("textarea.code", { name, rows: 7 }, value) : h("input", { name, type: typeof value === "number" ? "number" : "text", value }), name));
  const fields = inputs.map((input) => h("label.field", h("span", input.name), input));
  const [button, outcome] = [h("button.primary", { "data-focus": true }, "Start the run"), h("div", { role: "status" })];

  async function start(event) {
    event.preventDefault();
    button.disabled = true;
    try {
      for (const { name, type, value } of inputs) conf[name] = type === "number" || conf[name] === true ? JSON.parse(value) : value;
      const body = JSON.stringify({ logical_date: null, conf });
      const reply = await fetch(`${airflow}/api/v2/dags/hinflow_query/dagRuns`, { method: "POST", headers: { "Content-Type": "application/json" }, body });
      const told = await reply.json();
      if (!reply.ok) throw new Refusal(reply.status, { error: `Airflow refused the run: ${typeof told.detail === "string" ? told.detail : JSON.stringify(told.detail)}` });
      const report = `../find?${new URLSearchParams({ dag: told.dag_id, run: told.dag_run_id })}`;
      put(outcome, h("p", "The run is queued. The answer will be in ", h("a", { href: report, target: "_top" }, "its report"), "."));
    } catch (error) {
      put(outcome, refusal(error, start));
      button.disabled = false;
    }
  }

  const note = h("p.note", "It runs on Airflow, without a page's limits of time and memory.");
  return ["hinflow_query", h("header.intro", h("h1", "Ask it in hinflow_query")),
    h("div.grid", h("form.panel.span4.stack", { onsubmit: start }, fields, h("div.buttons", button, note), outcome))];
}
