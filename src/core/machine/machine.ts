import { PerdureError } from '../../base/errors/perdure-error.ts';
import { applyFields, type Change, replaces } from '../../base/values/change.ts';
import { mapRecord, type WireObject } from '../../base/values/wire.ts';
import { START } from '../../graph/definition.ts';
import { type Frontier, findFrontier, hasLost, racesWon } from '../steps/frontier.ts';
import { addUsage, mergeNotes, oversizeNotes } from '../steps/notes.ts';
import { compact, type Route } from '../steps/outcome.ts';
import { combineWrites, findConflict, gatherWrites, groupByKey, type Writes } from '../steps/writes.ts';
import type { Choice, Edited, Entry, Finished } from './entries.ts';
import type { Progress } from './progress.ts';
import { type Task, taskId } from './task.ts';
import { trackWaits } from './waits.ts';

/** Told of each new state, with the changes that made it. */
type OnCheckpoint = (changes: Record<string, Change>, cause: 'input' | 'step' | 'edit') => void;

/** The step rules. It is given entries, in any order within a step, and says what must run next. */
export class Machine {
  readonly progress: Progress;
  /** Why the run cannot go on. */
  fault?: PerdureError;
  /** Set when the step's tasks are all done and it waits for custom reducers: the writes, by key. */
  folds?: WireObject;
  onCheckpoint?: OnCheckpoint;
  #frontier: Frontier;
  #pending = new Map<string, Task>();

  constructor(progress: Progress) {
    this.progress = progress;
    this.#frontier = { tasks: [], held: progress.held };
    this.#open();
  }

  /** All tasks of the open step. With none, the run is over. */
  get tasks(): readonly Task[] {
    return this.#frontier.tasks;
  }

  /** Those with no recorded result. Rule 8: only these may run. */
  get pending(): Task[] {
    return [...this.#pending.values()];
  }

  pendingTask(id: string): Task | undefined {
    return this.#pending.get(id);
  }

  get next(): string[] {
    return [...new Set(this.pending.map(({ node }) => node))];
  }

  record(entry: Entry): void {
    const { progress } = this;
    // A subgraph that completed has its nodes to undo, whatever became of its result.
    const undo = entry.kind === 'finished' ? (progress.returned[taskId(entry)]?.undo ?? entry.undo) : undefined;
    trackWaits(progress, entry);
    if (entry.kind === 'began') {
      Object.assign(progress, {
        plan: entry.plan,
        limits: entry.limits,
        settings: entry.settings,
        context: entry.context,
        data: mergeNotes([progress, entry]).data,
      });
      progress.routes = [this.#route(START, entry)];
      this.#advance(entry.changes, entry.at, 'input');
    }
    if (entry.kind === 'used') progress.usage = addUsage(progress.usage, entry.usage);
    if (entry.kind === 'finished') this.#finish({ ...entry, undo });
    if (entry.kind === 'folded' && this.folds) this.#close(entry.changes, entry.at);
    if (entry.kind === 'edited') this.#edit(entry);
    if (entry.kind === 'undone') progress.undone++;
  }

  #finish(entry: Finished): void {
    if (!this.#pending.delete(taskId(entry))) return;
    const { node, next = [], recovered, context, data, usage } = entry;
    const { plan } = this.progress;
    if (usage) this.progress.usage = addUsage(this.progress.usage, usage);
    const won = racesWon(plan, [node]);
    if (won.size > 0) for (const [id, task] of this.#pending) if (hasLost(plan, won, task)) this.#pending.delete(id);
    this.progress.done.push({
      ...(recovered?.by === 'handler'
        ? { nodes: [node], next, sends: [], errors: [recovered.error] }
        : this.#route(node, entry)),
      context,
      data,
      ...(entry.send !== undefined && { send: [entry.send, 1] }),
      writes: entry.writes ?? {},
      undo: entry.undo ?? [],
    });
    this.progress.stamp = (this.progress.stamp + entry.at) % 2 ** 50;
    this.#closeIfDone();
  }

  #closeIfDone(): void {
    const { progress } = this;
    if (this.#pending.size > 0 || progress.done.length === 0) return;
    progress.done = compact(progress.done);
    this.fault =
      findConflict(progress.done, progress.step + 1) ?? oversizeNotes(mergeNotes([progress, ...progress.done]));
    if (this.fault) return;
    const { folds } = gatherWrites(progress.done.map(({ writes }) => writes));
    if (Object.keys(folds).length > 0) this.folds = folds;
    else this.#close({}, 0);
  }

  #close(folded: Record<string, Change>, at: number): void {
    const { progress } = this;
    const { done } = progress;
    const writes = done.map((outcome) => outcome.writes);
    this.#noteWritten(writes);
    Object.assign(progress, mergeNotes([progress, ...done]));
    if (progress.within) progress.added = mergeNotes([{ context: progress.added }, ...done]).context;
    progress.step++;
    progress.undo = progress.undo.concat(done.flatMap(({ undo }) => undo));
    progress.routes = done.map(({ nodes, send, next, sends, errors }) => ({ nodes, send, next, sends, errors }));
    progress.held = this.#frontier.held;
    Object.assign(progress, { done: [], replies: {}, returned: {}, children: undefined });
    this.#advance({ ...gatherWrites(writes).changes, ...folded }, at, 'step');
  }

  #edit({ changes, choices, asNode, adopt, data, at }: Edited): void {
    const { progress } = this;
    if (adopt) Object.assign(progress, adopt);
    if (data) progress.data = { ...progress.data, ...data };
    if (asNode === undefined) {
      progress.routes = progress.routes.map((route) => {
        const [node = ''] = route.nodes;
        return !route.send && choices[node] ? this.#route(node, choices[node]) : route;
      });
    } else {
      Object.assign(progress, { held: this.#frontier.held, questions: {}, replies: {}, postponed: {} });
      progress.routes = [this.#route(asNode, choices[asNode] ?? {})];
    }
    this.#noteWritten([mapRecord(changes, () => ({ set: null }))]);
    this.#advance(changes, at, 'edit');
  }

  #advance(changes: Record<string, Change>, at: number, cause: Parameters<OnCheckpoint>[1]): void {
    const { progress } = this;
    progress.state = applyFields(progress.state, changes);
    progress.checkpoints++;
    progress.stamp = (progress.stamp + at) % 2 ** 50;
    this.#open(() => this.onCheckpoint?.(changes, cause));
  }

  #open(opened?: () => void): void {
    const { plan, step, routes, held, done } = this.progress;
    this.fault = undefined;
    this.folds = undefined;
    try {
      this.#frontier = findFrontier(plan, step + 1, routes, held);
    } catch (error) {
      if (!(error instanceof PerdureError)) throw error;
      this.#frontier = { tasks: [], held };
      this.fault = error;
    }
    const finished = new Set(
      done.flatMap<string | number>(({ nodes, send }) =>
        send ? Array.from({ length: send[1] }, (_, index) => send[0] + index) : nodes,
      ),
    );
    const won = racesWon(
      plan,
      done.flatMap(({ nodes }) => nodes),
    );
    this.#pending = new Map(
      this.tasks
        .filter((task) => !finished.has(task.send ?? task.node) && !hasLost(plan, won, task))
        .map((task) => [taskId(task), task]),
    );
    opened?.();
    if (!this.fault) this.#closeIfDone();
  }

  #route(node: string, { next = [], sends = [] }: Choice): Route {
    return { nodes: [node], next: [...(this.progress.plan.nodes[node]?.next ?? []), ...next], sends };
  }

  /** Rule 9: a subgraph hands its parent only what it wrote. */
  #noteWritten(writes: readonly Writes[]): void {
    const { progress } = this;
    if (!progress.written) return;
    progress.written = mapRecord(groupByKey([progress.written, ...writes]), (all) =>
      all.some(replaces) ? { set: null } : combineWrites(all),
    );
  }
}
