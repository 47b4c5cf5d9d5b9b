// The list of recordings, and uploads.

import { get, upload } from "../api.js";
import { card, field, fill, h, link, repeat, select, table } from "../dom.js";
import { count, percent, span, started } from "../format.js";
import { address } from "../route.js";
import { status } from "../subject.js";

const MOST_ROWS = 200;
const COLUMNS = [
  ["Recording", (row) => [link(address(row, "overview"), row.name), " ", status(row)]],
  ["Patient", (row) => row.patient],
  ["Started", started],
  ["Leads", (row) => row.leads.join(", ")],
  ["Duration", (row) => span(row.duration_s), true],
  ["Analysable", (row) => row.duration_s > 0 && percent(Math.max(1 - row.unreadable_s / row.duration_s, 0)), true],
  ["Beats", (row) => count(row.beats), true],
  ["Id", (row) => row.id, true],
];

export async function show({ mount, session, signal }) {
  const [list, jobs] = [h("div"), h("div.stack")];
  const search = h("input", { type: "search", placeholder: "Name or patient", "aria-label": "Search", oninput: () => showList() });
  let [recordings, seen] = [await get("/api/recordings", {}, signal), ""];

  function showList() {
    const wanted = search.value.toLowerCase();
    const rows = recordings.filter((row) => `${row.name} ${row.patient ?? ""}`.toLowerCase().includes(wanted)).reverse();
    const more = rows.length > MOST_ROWS && h("p.quiet", {}, `${count(rows.length - MOST_ROWS)} older ones are not shown. Search to find them.`);
    fill(list, rows.length ? [table(COLUMNS, rows.slice(0, MOST_ROWS)), more] : h("p.empty", {}, recordings.length ? "None fits." : "No recordings yet. Upload one above."));
  }

  async function follow() {
    const known = await get("/api/jobs", {}, signal);
    if (seen === (seen = JSON.stringify(known))) return;
    recordings = await get("/api/recordings", {}, signal);
    fill(jobs, known.slice(-5).reverse().map(job));
    showList();
  }

  showList();
  mount(card("New recording", h("div.stack", {}, uploader(session, follow), jobs)), h("section.card.stack", {}, h("div.row", {}, h("h2.grow", {}, "Recordings"), search), list));
  repeat(follow, 500, signal);
}

function job({ name, status, share, recording_ids, warnings, errors }) {
  const isOver = status === "finished" || status === "failed";
  const state = isOver ? h(`span.badge.${status === "failed" ? status : "confirmed"}`, {}, status) : [h("progress", { value: share || null }), status === "running" ? "Analysing" : "Waiting"];
  return h("div", {},
    h("div.row", {}, h("strong", {}, name), state, recording_ids.map((id) => link(address({ id }, "overview"), "Open"))),
    warnings.map((text) => h("p.warning", {}, text)),
    errors.map((text) => h("p.error", { role: "alert" }, text)));
}

function uploader(session, onSent) {
  const progress = h("div.row");
  const input = h("input.unseen", { type: "file", multiple: true, onchange: () => send([...input.files]) });
  const hover = (isOver) => (event) => {
    event.preventDefault();
    drop.classList.toggle("over", isOver);
    if (event.type === "drop") return send([...event.dataTransfer.files]);
  };
  const drop = h("label.drop", { ondragover: hover(true), ondragleave: hover(false), ondrop: hover(false) }, input,
    h("strong", {}, "Drop files here, or click to choose them"),
    `WFDB (the .hea with its .dat), EDF, ISHNE, CSV and more. Up to ${count(session.upload_mb)} MB at once.`);
  const options = h("form.row", { onsubmit: (event) => event.preventDefault() },
    field("Patient", h("input", { name: "patient", maxlength: 200 })),
    field("Settings", select({ name: "preset" }, [["", "default"], ...session.presets.map((name) => [name, name])])),
    field("Rate in Hz, if the file has none", h("input", { name: "rate_hz", type: "number", min: 1, step: "any" })),
    field("Unit", select({ name: "unit" }, [["", "as the file says"], ...["mV", "uV", "V", "counts"].map((unit) => [unit, unit])])),
    field("Leads", h("input", { name: "leads", placeholder: "found by name" })));

  async function send(files) {
    input.value = "";
    if (!files.length) return;
    if (files.reduce((sum, file) => sum + file.size, 0) > 1e6 * session.upload_mb) {
      throw new Error(`This is larger than the limit of ${count(session.upload_mb)} MB. Use isoline analyze.`);
    }
    const [form, bar] = [new FormData(options), h("progress")];
    for (const file of files) form.append("files", file);
    fill(progress, bar, "Uploading");
    await upload("/api/recordings", form, (share) => (bar.value = share)).finally(() => fill(progress));
    options.elements.patient.value = ""; // the next file is likely someone else's
    await onSent();
  }

  return [options, drop, progress];
}
