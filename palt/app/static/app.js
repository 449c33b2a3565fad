// Sends the form, and brings the page into line with the server's answer. All that is shown is rendered there.
"use strict";

const byId = (id) => document.getElementById(id);
const main = document.querySelector("main");
const form = byId("form");
const GONE = "palt does not answer. If its window was closed, run “palt app” again, and start from the page that opens.";

if (location.search) history.replaceState(null, "", location.pathname); // the cookie holds the token from here on

// The response, or nothing if there was trouble, which is then shown.
async function ask(address, options) {
  let trouble = "";
  const response = await fetch(address, options).catch(() => void (trouble = GONE));
  if (response && !response.ok) trouble = await response.text();
  byId("trouble").textContent = trouble;
  byId("trouble").hidden = !trouble;
  return trouble ? null : response;
}

async function whileBusy(work) {
  const slow = setTimeout(() => (byId("reading").hidden = false), 400);
  document.body.classList.add("busy");
  try {
    return await work;
  } finally {
    clearTimeout(slow);
    byId("reading").hidden = true;
    document.body.classList.remove("busy");
  }
}

async function openWork(address, body) {
  const response = await whileBusy(ask(address, { method: "POST", body }));
  if (response) location.assign((await response.json()).address);
}

function upload(content, name, error) {
  const most = Number(byId("file").dataset.most);
  error.textContent = "";
  if (content.size > most) {
    error.textContent = `This is larger than ${most / 1e6} MB, the most that palt reads. Keep only the columns needed.`;
  } else if (!content.size) {
    error.textContent = "This is empty. Give a table with a header, and a row for each unit or read-out.";
  } else {
    openWork(`/new/sheet?name=${encodeURIComponent(name)}`, content);
  }
}

// Make `old` like `fresh`, but leave what the user has typed, chosen, opened or focused.
function morph(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    if (["value", "checked", "open"].includes(name) || old.getAttribute(name) === fresh.getAttribute(name)) continue;
    if (fresh.hasAttribute(name)) old.setAttribute(name, fresh.getAttribute(name));
    else old.removeAttribute(name);
  }
  if (old.matches("details") && fresh.querySelector("[aria-invalid], .missing")) old.open = true;
  if (old.matches("select")) {
    const [chosen, values] = [old.value, (menu) => JSON.stringify([...menu.options].map((each) => each.value))];
    if (values(old) === values(fresh)) return;
    const given = fresh.value;
    old.replaceChildren(...fresh.options);
    old.value = [...old.options].some((each) => each.value === chosen) ? chosen : given;
  } else if (!old.matches("textarea")) {
    morphChildren(old, fresh);
  }
}

function morphChildren(old, fresh) {
  const nodes = [...fresh.childNodes];
  const ids = new Set(nodes.map((node) => node.id));
  for (const node of [...old.children]) if (node.id && !ids.has(node.id)) node.remove();
  let place = old.firstChild;
  for (const node of nodes) {
    const named = node.id && [...old.children].find((each) => each.id === node.id);
    while (named && place && place !== named && !place.id) {
      place = place.nextSibling;
      place.previousSibling.remove();
    }
    const twin = named || (!node.id && place && !place.id && place.nodeName === node.nodeName && place);
    if (twin === place && twin) place = place.nextSibling;
    else old.insertBefore(twin || node, place);
    if (twin) morph(twin, node);
  }
  while (place) place = [place.nextSibling, place.remove()][0];
}

function values() {
  const fields = [...form.elements].filter((each) => each.name);
  const value = (each) => (each.type === "checkbox" ? (each.checked ? "yes" : "") : each.value);
  return JSON.stringify(Object.fromEntries(fields.map((each) => [each.name, value(each)])));
}

// One request at a time, each with the form as it is by then.
let queue = Promise.resolve();
let edits = 0;
let isFollowing = false;

function send(action) {
  queue = queue.then(() => exchange(action)).catch(console.error);
}

async function exchange(action) {
  const [address, sent, wasRunning] = [main.dataset.address, edits, "running" in main.dataset];
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: values() };
  const response = await (action ? whileBusy(ask(`${address}/${action}`, post)) : ask(`${address}?wait`));
  if (!action) isFollowing = false;
  if (!response) return;
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
  const hadFocus = document.activeElement;
  morph(main, fresh.querySelector("main"));
  if (action && sent === edits) document.body.classList.remove("edited");
  if (!hadFocus.isConnected) byId("run").focus();
  if (action === "run") byId("shown").scrollTo(0, 0);
  if (action === "run" || (wasRunning && !action)) form.querySelector("[aria-invalid]")?.focus();
  follow();
}

function follow() {
  if (isFollowing || !("running" in main.dataset)) return;
  isFollowing = true;
  send("");
}

document.addEventListener("click", ({ target }) => {
  if (target.dataset.open) openWork(target.dataset.open);
  if (target.id === "cancel") send("cancel");
  if (target.id === "read") upload(new Blob([byId("pasted").value]), "pasted.txt", byId("pasted-error"));
});
document.addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
document.addEventListener("drop", (event) => {
  const [file] = event.dataTransfer.files;
  if (file) event.preventDefault(); // or the browser would leave the page for the file
  if (file && !form) upload(file, file.name, byId("file-error"));
});

if (form) {
  let pause;
  form.addEventListener("input", ({ target }) => {
    edits += 1;
    document.body.classList.add("edited");
    clearTimeout(pause);
    // Soon, so that the fields which follow from this one are there before Tab is pressed.
    if (target.matches("select, [type=checkbox]")) send("fill");
    else pause = setTimeout(send, 400, "fill");
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    clearTimeout(pause);
    send("run");
  });
  follow();
} else {
  byId("file").addEventListener("change", ({ target }) => {
    if (target.files.length) upload(target.files[0], target.files[0].name, byId("file-error"));
    target.value = "";
  });
}
