// The API key: where it is kept, and the dialog that asks for it.

import { byId } from "./dom.js";

const ITEM = "carleman-key";
let declined = false;

export function storedKey() {
  return sessionStorage.getItem(ITEM) ?? localStorage.getItem(ITEM) ?? "";
}

/** Polling goes on behind the dialog, so once closed it stays closed until the key changes. */
export function askForKey(reason) {
  if (!declined && !byId("key-dialog").open) open(reason);
}

export function setUpKeyDialog(onChange) {
  const dialog = byId("key-dialog");
  function store(key) {
    sessionStorage.removeItem(ITEM);
    localStorage.removeItem(ITEM);
    if (key) (byId("key-remember").checked ? localStorage : sessionStorage).setItem(ITEM, key);
    declined = false;
    dialog.close();
    onChange();
  }
  byId("key-button").addEventListener("click", () => open(""));
  byId("key-close").addEventListener("click", () => dialog.close());
  byId("key-forget").addEventListener("click", () => store(""));
  byId("key-form").addEventListener("submit", (event) => {
    event.preventDefault();
    store(byId("key").value.trim());
  });
}

function open(reason) {
  declined = true;
  byId("key-reason").textContent = reason;
  byId("key-reason").hidden = !reason;
  byId("key").value = storedKey();
  byId("key-remember").checked = localStorage.getItem(ITEM) !== null;
  byId("key-dialog").showModal();
  byId("key").select();
}
