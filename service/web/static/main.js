// Shows the view that the address names: #/jobs/ID is a job, anything else the form.

import { byId, replace } from "./dom.js";
import { jobView } from "./job/view.js";
import { refreshJobList, setUpJobList } from "./job_list.js";
import { setUpKeyDialog } from "./key.js";
import { newJobView } from "./new_job/view.js";

// One form for the whole visit, so that what was typed survives a look at a job.
const form = newJobView();
let leaving = new AbortController();

function route() {
  leaving.abort();
  leaving = new AbortController();
  const id = location.hash.match(/^#\/jobs\/([\w-]+)$/)?.[1];
  replace(byId("view"), id ? jobView(id, form.load, leaving.signal) : form.show(leaving.signal));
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
