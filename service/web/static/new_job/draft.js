// A job that is being filled in: its problem document, its files, and the experiment on show.

/** The keys in which experiments may differ, but for `name`: the form's is the job's. */
export const EXPERIMENT_KEYS = `initial_displacement initial_velocity source pulses incident
  boundary_value boundaries sources sensors measured noise sensor_response flux_scale time_scale
  frequency_scale columns time_zero time_window sample_interval`.split(/\s+/);

export class Draft {
  problem = {};
  /** One for each experiment. One that is still to come leaves a hole. */
  files = [];
  /** None, or one for each survey. */
  backgrounds = [];
  /** "time", "frequency" or for a survey "sensors", once the file on show is read. */
  over = null;
  #chosen = 0;

  get count() {
    return Math.max(this.files.length, this.#entries?.length ?? 1);
  }

  get chosen() {
    return Math.min(this.#chosen, this.count - 1);
  }

  set chosen(experiment) {
    this.#chosen = experiment;
  }

  /** The problem as the experiment on show has it. A null in its entry leaves the shared value. */
  get own() {
    const entry = Object.entries(this.#entries?.[this.chosen] ?? {});
    const given = Object.fromEntries(entry.filter(([, value]) => value !== null));
    return { ...this.problem, ...given, name: this.problem.name };
  }

  get #entries() {
    const { experiments } = this.problem;
    return experiments?.every?.((entry) => entry?.constructor === Object) && experiments.length
      ? experiments
      : null;
  }

  /** `change(part)` edits the part of the document that holds `key` for the experiment on show. */
  edit(key, change) {
    const entries = EXPERIMENT_KEYS.includes(key) && this.#entries;
    if (!entries) return change(this.problem);
    this.#giveEachAnEntry();
    // The others keep a value that was shared, and this one can do without it.
    if (key in this.problem) {
      for (const entry of entries) entry[key] ??= structuredClone(this.problem[key]);
      delete this.problem[key];
    }
    change(entries[this.chosen]);
  }

  load(problem, files = this.files) {
    [this.problem, this.files] = [problem, files];
    this.#giveEachAnEntry();
  }

  /** A single file is for the experiment on show. */
  replaceFiles(files) {
    if (files.length === 1) this.files[this.chosen] = files[0];
    else this.load(this.problem, files);
  }

  /** Each starts as a copy of the experiment on show. */
  addExperiments(files) {
    const model = this.#entries?.[this.chosen] ?? {};
    this.files.length = this.count;
    const entries = this.#entries ?? (this.problem.experiments = [{}]);
    entries.push(...files.map(() => structuredClone(model)));
    this.files.push(...files);
    this.chosen = this.count - 1;
  }

  removeExperiment() {
    const [entries, chosen] = [this.#entries, this.chosen];
    this.files.splice(chosen, 1);
    entries?.splice(chosen, 1);
    if (entries?.length !== 1) return;
    this.problem = this.own;
    delete this.problem.experiments;
    if (this.problem.name === undefined) delete this.problem.name;
  }

  /** A fault of the experiment on show points at its field. That of another says whose it is. */
  asShown({ pointer, detail }) {
    const [, root, number, rest] =
      pointer.match(/^(\/measurement|\/problem\/experiments)\/(\d+)(.*)/) ?? [];
    if (!root) return { pointer, detail };
    if (root !== "/measurement" && Number(number) === this.chosen)
      return { pointer: `/problem${rest}`, detail };
    const place = `Experiment ${Number(number) + 1}${rest.replace("/", ", ")}: `;
    return { pointer: "/measurement", detail: this.count > 1 ? place + detail : detail };
  }

  #giveEachAnEntry() {
    if (this.files.length > 1) this.problem.experiments ??= [{}];
    while (this.#entries?.length < this.files.length) this.#entries.push({});
  }
}
