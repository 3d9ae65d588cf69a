/**
 * Stands in for all that surrounds the machine: the interpreter, workers, people and child runs. At each move it lists what
 * could happen next anywhere in the tree of runs, and a seed picks one. So a result may come after its race is lost, a
 * child's message after its parent has failed, and a step from an attempt that was replaced long ago.
 */
import { errorToData } from '../../../../src/base/errors/error-data.ts';
import { cancelledError } from '../../../../src/client/history/closing.ts';
import type { Choice, Entry, Finished, Stepped } from '../../../../src/core/machine/entries.ts';
import { Machine } from '../../../../src/core/machine/machine.ts';
import { FORMAT, type Progress, reroutable, stepHasBegun } from '../../../../src/core/machine/progress.ts';
import { forked, resumed } from '../../../../src/core/machine/restart.ts';
import { nameOf, type Task, taskId } from '../../../../src/core/machine/task.ts';
import { type Lineage, progressAtLaunch } from '../../../../src/core/protocol/launch.ts';
import { journalView, taskFields } from '../../../../src/core/protocol/request.ts';
import { DEFAULT_LIMITS } from '../../../../src/core/size/limits.ts';
import { toChunks } from '../../../../src/core/steps/chunks.ts';
import { entryFor, forParent } from '../../../../src/core/waits/forward.ts';
import { type JournalItem, type JournalView, readJournal } from '../../../../src/core/waits/journal.ts';
import {
  type ChildWait,
  ownWait,
  ownWaits,
  WAIT_TRAITS,
  type Wait,
  type WaitEvent,
  waitId,
  waitsOf,
} from '../../../../src/core/waits/wait.ts';
import { START } from '../../../../src/graph/definition.ts';
import type { Plan } from '../../../../src/graph/plan.ts';
import type { Run } from '../../../../src/workflows/run.ts';
import { Signals } from '../../../../src/workflows/waits/signals.ts';
import { seeded } from '../../../support/random.ts';
import type { Scenario } from './scenario.ts';

export const viaJson = <T>(value: T): T => JSON.parse(JSON.stringify(value));

/** How an entry reaches history. A request is no entry there: the workflow and its readers each make one of it. */
type Source = 'activity' | 'note' | 'signal' | 'child' | 'request';

export interface Recorded {
  entry: Entry;
  source: Source;
  events: WaitEvent[];
  /** For steps: whether the simulation, by its own books, holds their attempt to be shut out. */
  shutOut?: boolean;
}

/** One attempt at a task's activity. */
interface Attempt {
  task: Task;
  number: number;
  restarts?: number;
  view?: JournalView;
  /** The names in the journal, once it has read that. */
  known?: Set<string>;
  lastSent?: Stepped;
  shutOut?: boolean;
}

type Move = [weight: number, make: () => void];
type Random = ReturnType<typeof seeded>;

const STEPS = ['one', 'two', 'three'];
/** By the name of each wait for a signal: the signals that it takes. */
const SIGNALS: Record<string, string[]> = { paid: ['paid'], either: ['paid', 'void'] };
const WAITS = ['nap', 'ask', 'call', ...Object.keys(SIGNALS)];
const REPEATABLE = ['finished', 'resolved', 'refused', 'withdrawn', 'reminded', 'failed'];
const ERROR = { code: 'NODE_FAILED', message: 'It failed.', retryable: false };
const DEEPEST = 2;

interface World {
  scenario: Scenario;
  executions: Execution[];
  random: Random;
  clock: number;
}

/** Plays a scenario, and gives every execution that it led to, in the order in which they began. */
export function simulate(scenario: Scenario): Execution[] {
  const world: World = { scenario, executions: [], random: seeded(0), clock: 0 };
  let root = new Execution(world, 'run', {});
  for (const seed of scenario.moves) {
    world.random = seeded(seed);
    if (root.closed) root = root.restart();
    else {
      const moves = root.moves();
      let left = world.random.int(moves.reduce((total, [weight]) => total + weight, 0));
      for (const [weight, make] of moves) {
        if (left >= 0 && left < weight) make();
        left -= weight;
      }
    }
  }
  return world.executions;
}

/** A result for a task, with writes of each kind. Two tasks that both set `last` are a conflict. */
export function resultOf(plan: Plan, task: Task, random: Random, at: number): Finished {
  const id = taskId(task);
  return {
    kind: 'finished',
    ...nameOf(task),
    ...choiceIn(plan, random),
    writes: {
      log: { append: [id] },
      ...(random.chance(0.5) && { total: { add: at } }),
      ...(random.chance(0.1) && { last: { set: id } }),
      ...(random.chance(0.1) && { custom: { fold: { append: [{ node: task.node, value: id }] } } }),
    },
    ...(random.chance(0.2) && { context: { by: id }, usage: { tokens: at } }),
    ...(random.chance(0.3) && { undo: toChunks([{ to: 'finished', input: id }]) }),
    ...(random.chance(0.05) && { recovered: { by: 'handler', error: { ...ERROR, message: id } } }),
    attempt: 1,
    ms: 1,
    at,
  };
}

function choiceIn(plan: Plan, random: Random): Choice {
  const node = () => random.pick(Object.keys(plan.nodes).filter((name) => name !== START));
  const sends = random.chance(0.2) ? random.times(4, (input) => ({ to: node(), input })) : [];
  return { next: random.chance(0.15) ? [node()] : [], sends: toChunks(sends) };
}

export class Execution {
  /** The run's id. A resumed run keeps it. */
  readonly id: string;
  readonly lineage: Lineage;
  readonly machine: Machine;
  readonly records: Recorded[] = [];
  /** By the id of the wait for each: the children that have not closed, or whose messages are still on their way. */
  readonly children = new Map<string, Execution>();
  /** Its waits and a child's, at each moment when it had heard all that the child had sent. */
  readonly caughtUp: { via: string; here: Wait[]; there: Wait[] }[] = [];
  closed?: 'completed' | 'failed';
  /** What it has sent to its parent, and the parent has yet to get. */
  readonly #outbox: Entry[] = [];
  readonly #world: World;
  /** The id of its parent's wait for it. */
  readonly #via?: string;
  readonly #closedChildren = new Map<string, Execution>();
  /** By task id. */
  readonly #running = new Map<string, Attempt>();
  /** Attempts that have ended or been replaced. A worker that was frozen may still speak for one. */
  readonly #past: Attempt[] = [];
  /** The workflow's own code, which decides which wait gets which signal. */
  readonly #signals: Signals;
  /** What that has sent down from the parent, and this run has yet to get. */
  readonly #offers: Entry[] = [];
  /** What it is putting into history, by the id of the task that waits for that. */
  readonly #notes = new Map<string, Entry>();

  constructor(world: World, id: string, lineage: Lineage, via?: string) {
    this.id = id;
    this.lineage = viaJson(lineage);
    this.#world = world;
    this.#via = via;
    world.executions.push(this);
    const plan = via ? world.scenario.child : world.scenario.root;
    this.machine = new Machine(progressAtLaunch(plan.graph, id, this.lineage));
    // Nothing here waits for a microtask.
    this.#signals = Object.assign(new Signals(this.#asRun()), { matchSoon: () => this.#signals.match() });
    const adopt = { plan, limits: DEFAULT_LIMITS };
    if (lineage.from) this.#record({ kind: 'edited', format: this.#format, changes: {}, choices: {}, adopt }, 'note');
    else this.#record({ kind: 'began', adopt, changes: { log: { set: [] } }, ...choiceIn(plan, world.random) }, 'note');
  }

  get progress(): Progress {
    return this.machine.progress;
  }

  /** Resumes a run that has failed, or forks it from one of its checkpoints. */
  restart(): Execution {
    const { random, clock } = this.#world;
    if (this.closed === 'failed' && random.chance(0.7))
      return new Execution(this.#world, this.id, { from: this.#whereItStopped(), adopt: {} });
    const machine = new Machine(progressAtLaunch('root', this.id, this.lineage));
    const checkpoints: Progress[] = [];
    machine.onCheckpoint = () => checkpoints.push(viaJson(machine.progress));
    for (const { entry } of this.records) machine.record(viaJson(entry));
    const id = `fork${clock}`;
    return new Execution(this.#world, id, { from: forked(random.pick(checkpoints), id), adopt: {} });
  }

  /** All that could happen next, here or in a child. */
  moves(): Move[] {
    if (this.closed) return [];
    return [
      ...this.#runMoves(),
      ...this.#taskMoves(),
      ...this.#waitMoves(),
      ...this.#signalMoves(),
      ...this.#childMoves(),
      ...this.#lateMoves(),
    ];
  }

  get #random(): Random {
    return this.#world.random;
  }

  get #only(): Scenario['only'] {
    return this.#world.scenario.only;
  }

  get #format(): number | undefined {
    return this.#only === 'released' ? undefined : FORMAT;
  }

  get #atRest(): boolean {
    return this.#running.size + this.children.size + this.#notes.size === 0;
  }

  #record(draft: object, source: Source, shutOut?: boolean): void {
    const entry = viaJson({ at: ++this.#world.clock, ...draft }) as Entry;
    const events = this.machine.record(viaJson(entry));
    this.records.push({ entry, source, events: viaJson(events), shutOut });
    if (entry.kind === 'refused') this.#relay(entry);
    for (const event of events) {
      if (!this.#signals.holdsBack(entry, event) && this.#via && WAIT_TRAITS[event.wait.kind].forwarded)
        this.#outbox.push(entryFor(forParent(event, this.#via), entry.at));
    }
    this.#signals.follow(entry, events);
  }

  #relay(entry: Entry & { id: string }): void {
    if (this.#via) this.#outbox.push({ ...entry, id: `${this.#via}/${entry.id}` });
  }

  /** As much of a run as `Signals` uses, for waits that have no key. */
  #asRun(): Run {
    const { progress, machine } = this;
    return {
      progress,
      machine,
      get stopped() {
        return progress.ending;
      },
      parent: this.#via && { takesWaits: true, relay: (entry: Entry & { id: string }) => this.#relay(entry) },
      children: {
        running: this.children,
        signal: (id: string, _name: string, news: Entry[]) => {
          const child = this.children.get(id);
          if (child) child.#offers.push(...news);
        },
      },
      meter: { count() {} },
      now: () => this.#world.clock,
      note: (entry: Entry & { id: string }) => this.#notes.set(progress.waits[entry.id].task, entry),
    } as unknown as Run;
  }

  #runMoves(): Move[] {
    const { machine, progress } = this;
    const fail = () => this.#record({ kind: 'failed', error: ERROR }, 'note');
    if (progress.ending)
      return this.children.size + this.#notes.size > 0 ? [] : [[20, () => Object.assign(this, { closed: 'failed' })]];
    if (machine.fault) return [[100, fail]];
    if (machine.folds) {
      const changes = { custom: { set: machine.folds.custom } };
      return [[100, () => this.#record({ kind: 'folded', changes }, 'note')]];
    }
    if (machine.tasks.length === 0) return this.#atRest ? [[100, () => this.#complete()]] : [];

    const requested = !progress.pauseRequested;
    const moves: Move[] = [
      [1, () => (this.#random.chance(0.5) ? fail() : this.#cancel())],
      [1, () => this.#record({ kind: 'pauseRequested', requested }, requested ? 'request' : 'note')],
    ];
    if (this.#atRest) moves.push([this.#only === 'signals' ? 2 : 10, () => this.#edit()]);
    if (this.#mustPause() && this.#atRest && !ownWait(progress, 'pause')) moves.push([100, () => this.#pause()]);
    return moves;
  }

  #mustPause(): boolean {
    return Boolean(ownWait(this.progress, 'pause') ?? (this.progress.pauseRequested && !stepHasBegun(this.progress)));
  }

  #pause(): void {
    const { id: runId, machine, progress } = this;
    const since = this.#world.clock;
    const wait = { kind: 'pause', id: `${runId} paused ${since}`, since, runId, step: progress.step + 1 };
    this.#record({ kind: 'opened', wait: { ...wait, next: machine.next } }, 'note');
  }

  #cancel(): void {
    this.#record({ kind: 'failed', error: errorToData(cancelledError(this.id)) }, 'request');
  }

  #complete(): void {
    const { state, undo } = this.progress;
    const resolution = { kind: 'child', handback: { state, undo: [...undo] } } as const;
    if (this.#via) this.#outbox.push({ kind: 'resolved', id: this.#via, resolution, at: ++this.#world.clock });
    this.closed = 'completed';
  }

  #edit(): void {
    const { plan, done } = this.progress;
    const random = this.#random;
    const asNode = done.length === 0 && random.chance(0.5) ? random.pick(Object.keys(plan.nodes)) : undefined;
    const nodes = asNode === undefined ? reroutable(this.progress) : [asNode];
    const choices = Object.fromEntries(nodes.map((node) => [node, choiceIn(plan, random)]));
    const changes = { edited: { set: random.int(2) } };
    if (asNode !== undefined) for (const attempt of this.#past) attempt.shutOut = true;
    this.#record({ kind: 'edited', format: this.#format, changes, choices, asNode }, 'note');
  }

  #taskMoves(): Move[] {
    const { machine, progress } = this;
    const halted = progress.ending ?? machine.fault ?? this.#mustPause();
    const ready = halted ? [] : machine.pending.filter((task) => this.#isReady(task));
    return [
      ...ready.map((task): Move => [20, () => this.#schedule(task)]),
      ...[...this.#running.values()].map((attempt): Move => [30, () => this.#work(attempt)]),
    ];
  }

  #isReady(task: Task): boolean {
    const id = taskId(task);
    const { asleep, stale } = this.progress.tasks[id] ?? {};
    if (this.#notes.has(id)) return false;
    if (this.#running.has(id) || asleep || this.children.has(waitId(id, this.progress.tasks[id]?.restarts)))
      return false;
    return Boolean(stale) || !(ownWait(this.progress, 'question', id) ?? ownWait(this.progress, 'child', id));
  }

  #schedule(task: Task): void {
    const id = taskId(task);
    const restarts = this.#only === 'released' ? undefined : taskFields(this.progress, task).restarts;
    const view = journalView(this.progress, id);
    const number = (this.progress.tasks[id]?.spent ?? 0) + 1;
    this.#running.set(id, { task, number, restarts, view: view && viaJson(view) });
  }

  /** Takes a running activity a little further, or to its end. */
  #work(attempt: Attempt): void {
    const { task, restarts } = attempt;
    const [id, random] = [taskId(task), this.#random];
    const { kind } = this.progress.plan.nodes[task.node];
    const { reply, handback } = this.progress.tasks[id] ?? {};
    const opening = { id: waitId(id, restarts), task: id, since: this.#world.clock };
    const opens = (wait: object) => this.#end(attempt, { kind: 'opened', wait: { ...opening, ...wait } });

    if (kind === 'human' && reply?.timedOut && this.machine.pendingTask(id)) {
      this.#running.delete(id);
      this.#record({ kind: 'failed', error: ERROR }, 'note');
    } else if (kind === 'human' && !reply) opens(this.#question(task));
    else if (kind === 'graph' && !handback && this.#mayNest()) opens({ kind: 'child', input: id });
    else if (kind === 'function' && this.#only === 'signals') {
      if (random.chance(this.#read(attempt).size * 0.4)) this.#finish(attempt);
      else this.#suspend(attempt);
    } else if (kind !== 'function' || random.chance(0.25)) this.#finish(attempt);
    else if (!attempt.known && random.chance(0.1)) {
      const turn = `${attempt.view?.pass ?? 0}.${(this.progress.tasks[id]?.postponed ?? 0) + 1}`;
      const terms = { deadline: opening.since + 5, reason: 'a limit', spent: attempt.number - 1 };
      opens({ kind: 'postponement', id: `${opening.id}@${turn}`, ...terms });
    } else if (random.chance(0.2)) {
      this.#past.push(attempt);
      this.#running.set(id, { task, restarts, view: attempt.view, number: attempt.number + 1 });
    } else if (this.#only === 'released') this.#finish(attempt);
    else if (random.chance(0.45)) this.#step(attempt);
    else this.#suspend(attempt);
  }

  #mayNest(): boolean {
    return this.id.split('/').length <= DEEPEST;
  }

  #question({ node, step }: Task): object {
    return { kind: 'question', node, step, prompt: `Is ${this.progress.state.edited} right?`, revision: 1, remind: 5 };
  }

  #end(attempt: Attempt, entry: object): void {
    this.#running.delete(taskId(attempt.task));
    this.#record(entry, 'activity');
  }

  #finish(attempt: Attempt): void {
    this.#past.push(attempt);
    this.#end(attempt, resultOf(this.progress.plan, attempt.task, this.#random, ++this.#world.clock));
  }

  /** A retry shuts out the attempts before it, and only then fetches the journal. */
  #read(attempt: Attempt): Set<string> {
    if (attempt.known) return attempt.known;
    const isRetry = attempt.number > (attempt.view?.attempt ?? 1);
    if (isRetry) this.#send(attempt, []);
    const pages = (isRetry ? this.progress.tasks[taskId(attempt.task)]?.journal : attempt.view)?.pages ?? [];
    attempt.known = new Set(readJournal(pages.flat() as JournalItem[]).keys());
    return attempt.known;
  }

  #step(attempt: Attempt): void {
    const known = this.#read(attempt);
    const name = STEPS.find((one) => !known.has(one));
    if (!name) return;
    const at = this.#world.clock;
    this.#send(attempt, [{ kind: 'step', name, value: at, after: known.size, since: at, at }]);
    known.add(name);
  }

  #send(attempt: Attempt, steps: Stepped['steps']): void {
    const task = taskId(attempt.task);
    const undo = steps.length > 0 ? { to: 'halfway', input: task } : undefined;
    attempt.lastSent = {
      kind: 'stepped',
      task,
      pass: attempt.view?.pass ?? 0,
      attempt: attempt.number,
      steps,
      undo,
      at: 0,
    };
    if (!attempt.shutOut) this.#shutOut(task, (other) => other.number < attempt.number);
    this.#record(attempt.lastSent, 'signal', attempt.shutOut);
  }

  #shutOut(task: string, matches: (attempt: Attempt) => boolean): void {
    for (const attempt of this.#past) if (taskId(attempt.task) === task && matches(attempt)) attempt.shutOut = true;
  }

  #suspend(attempt: Attempt): void {
    const { task, restarts, view, number } = attempt;
    const [id, known] = [taskId(task), this.#read(attempt)];
    const wanted = WAITS.filter((name) => {
      if (this.#only === 'signals') return name in SIGNALS && !known.has(name) && this.#random.chance(0.8);
      // A call that is open is never given up.
      if (name === 'call')
        return view?.open?.includes(name)
          ? !known.has(name)
          : !known.has(name) && this.#mayNest() && this.#random.chance(0.15);
      return !known.has(name) && this.#random.chance(0.4);
    });
    const kept = wanted.filter((name) => view?.open?.includes(name));
    const since = this.#world.clock;
    const fieldsOf = (name: string): object => {
      if (name === 'ask') return this.#question(task);
      if (SIGNALS[name]) return { kind: 'signal', signals: SIGNALS[name], opening: view?.pass ?? 0 };
      return name === 'call' ? { kind: 'child', graph: 'child', input: id } : { kind: 'sleep', deadline: since + 9 };
    };
    const waits = wanted
      .filter((name) => !kept.includes(name))
      .map((name) => ({ id: waitId(id, restarts, name), task: id, name, since, ...fieldsOf(name) }));
    this.#past.push(attempt);
    this.#shutOut(id, () => true);
    const yielded = wanted.length === 0 || undefined;
    this.#end(attempt, { kind: 'suspended', ...nameOf(task), waits, kept, yielded, attempt: number });
    this.#signals.match();
  }

  #waitMoves(): Move[] {
    const own = Object.values(this.progress.waits).filter(({ via }) => via === undefined);
    return own.flatMap((wait): Move[] => {
      const { id, kind, task = '' } = wait;
      const resolve = (resolution: object) => () => this.#record({ kind: 'resolved', id, resolution }, 'note');
      if (kind === 'sleep' || kind === 'pause') return [[kind === 'pause' ? 20 : 6, resolve({ kind })]];
      // No answer is taken between an edit and the question that follows it.
      if (kind !== 'question' || this.progress.tasks[task]?.stale) return [];
      return [
        [6, resolve({ kind, reply: { value: id }, token: 'token' })],
        [1, resolve({ kind, reply: { timedOut: true } })],
        [1, () => this.#record({ kind: 'refused', id, reason: 'It is off its schema.' }, 'activity')],
        [1, () => this.#record({ kind: 'reminded', id }, 'note')],
      ];
    });
  }

  #signalMoves(): Move[] {
    const { progress } = this;
    const send = () => {
      const random = this.#random;
      const id = random.pick([undefined, 'a', 'b', 'c', 'd']);
      const signal = { name: random.pick(['paid', 'paid', 'void']), id, data: this.#world.clock };
      this.#record({ kind: 'signalled', signal }, 'request');
    };
    const moves: Move[] = [[this.#via || this.#only === 'released' ? 0 : 12, send]];
    if (this.#offers.length > 0) moves.push([20, () => this.#record(this.#offers.shift() as Entry, 'child')]);
    for (const [task, entry] of this.#notes)
      moves.push([20, () => this.#notes.delete(task) && this.#record(entry, 'note')]);
    for (const [task, { asleep }] of Object.entries(progress.tasks)) {
      if (!asleep || this.#notes.has(task)) continue;
      const waits = ownWaits(progress, task).filter((wait) => wait.kind === 'signal');
      const ids = waits.map(({ id }) => id);
      if (ids.some((id) => this.#signals.needsWork(id))) moves.push([40, () => this.#signals.seeTo(ids)]);
      else for (const wait of waits) moves.push([wait.due ? 0 : 2, () => this.#signals.expire(wait)]);
    }
    return moves;
  }

  #childMoves(): Move[] {
    const { ending } = this.progress;
    const unstarted = ending ? [] : waitsOf(this.progress, 'child').filter(({ id }) => !this.children.has(id));
    const moves = unstarted.map(({ id, from }): Move => {
      const lineage = from ? { from, adopt: {} } : {};
      return [40, () => this.children.set(id, new Execution(this.#world, `${this.id}/${id}`, lineage, id))];
    });
    for (const [id, child] of this.children) {
      moves.push(...child.moves());
      if (child.#outbox.length > 0) moves.push([20, () => this.#hear(id, child)]);
      else if (child.closed) moves.push([40, () => this.#childClosed(id, child)]);
      if (!this.#wants(id) && !child.closed && !child.progress.ending) moves.push([5, () => child.#cancel()]);
    }
    return moves;
  }

  #hear(via: string, child: Execution): void {
    this.#record(child.#outbox.shift() as Entry, 'child');
    if (child.#outbox.length > 0 || !this.#wants(via)) return;
    // A child holds back the end of a wait for a signal while its own child, which it has given up, could take one.
    if (![...child.children.keys()].every((id) => child.#wants(id))) return;
    this.caughtUp.push({ via, here: Object.values(this.progress.waits), there: Object.values(child.progress.waits) });
  }

  #wants(child: string): boolean {
    return !this.progress.ending && child in this.progress.waits;
  }

  #childClosed(id: string, child: Execution): void {
    this.children.delete(id);
    this.#closedChildren.set(id, child);
    const wait: Wait | undefined = this.progress.waits[id];
    if (!wait || this.progress.ending) return;
    const resolution = { kind: 'child', handback: { state: {} }, error: ERROR };
    this.#record(wait.name ? { kind: 'resolved', id, resolution } : { kind: 'failed', error: ERROR }, 'note');
  }

  #whereItStopped(): Progress {
    const failedCalls = Object.values(this.progress.tasks).flatMap((task) => task.failedCalls ?? []);
    const children = [...waitsOf(this.progress, 'child'), ...failedCalls].flatMap((wait): ChildWait[] => {
      const child = this.#closedChildren.get(wait.id);
      return child ? [{ ...wait, from: child.#whereItStopped() }] : [];
    });
    return resumed(this.progress, children);
  }

  #lateMoves(): Move[] {
    const speak = () => {
      const attempt = this.#random.pick(this.#past);
      if (attempt.lastSent && this.#random.chance(0.3)) this.#send(attempt, attempt.lastSent.steps);
      else if (this.progress.plan.nodes[attempt.task.node].kind === 'function') this.#step(attempt);
    };
    const repeat = () => {
      const { entry, source } = this.#random.pick(this.records);
      const takesSignal = entry.kind === 'resolved' && entry.resolution.kind === 'signal';
      if (source !== 'child' && !takesSignal && REPEATABLE.includes(entry.kind)) this.#record(entry, source);
    };
    return [
      [this.#past.length > 0 && !this.#only ? 8 : 0, speak],
      [2, repeat],
    ];
  }
}
