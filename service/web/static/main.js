// Shows the view that the address names: #/jobs/ID, #/compare/ID/ID, or for anything else the form.

import { compareView } from "./compare/view.js";
import { byId, replace } from "./dom.js";
import { jobView } from "./job/view.js";
import { refreshJobList, setUpJobList } from "./job_list.js";
import { setUpKeyDialog } from "./key.js";
import { newJobView } from "./new_job/view.js";

// One form for the whole visit, so that what was typed survives a look at a job.
const form = newJobView();
let leaving = new AbortController();

function viewAt(address, signal) {
  const id = address.match(/^#\/jobs\/([\w-]+)$/)?.[1];
  if (id) return jobView(id, form.load, signal);
  const pair = address.match(/^#\/compare\/([\w-]+)\/([\w-]+)$/)?.slice(1);
  return pair ? compareView(pair, signal) : form.show(signal);
}

function route() {
  leaving.abort();
  leaving = new AbortController();
  replace(byId("view"), viewAt(location.hash, leaving.signal));
  refreshJobList();
}

window.addEventListener("hashchange", () => {
  route();
  byId("view").focus({ preventScroll: true });
  window.scrollTo(0, 0);
});
setUpKeyDialog(route);
setUpJobList();
route();
