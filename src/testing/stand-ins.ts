/**
 * Stands where the workflow does for a node that `runNode` runs. Each pass goes into the core's own table of waits, and
 * the stand-ins resolve those waits one at a time.
 */
import { nodeError } from '../activities/attempt/failure.ts';
import { nowOf } from '../activities/job.ts';
import { errorToData } from '../base/errors/error-data.ts';
import { messageOf, PerdureError } from '../base/errors/perdure-error.ts';
import { quoteAll } from '../base/errors/suggest.ts';
import { OBJECT, type Rule } from '../base/option-rules.ts';
import { decode } from '../base/values/decode.ts';
import { encode } from '../base/values/encode.ts';
import { endOfWait, ofStep, toStepReport } from '../client/report/steps.ts';
import { toQuestion } from '../client/runs/answer.ts';
import type { Suspended } from '../core/machine/entries.ts';
import { type Draft, emptyProgress } from '../core/machine/progress.ts';
import { journalView, type Request } from '../core/protocol/request.ts';
import { givenName, refusedBefore, type StepItem } from '../core/waits/journal.ts';
import { WaitTable } from '../core/waits/table.ts';
import { type Resolution, type Wait, waitsOf, wants } from '../core/waits/wait.ts';
import { SIGNAL_NAME } from '../graph/context/durable.ts';
import type { Question } from '../graph/questions/question.ts';
import type { StepReport } from '../graph/report.ts';
import { Blobs } from '../platform/storage/blobs.ts';

/** A value, or a function that gives one each time. */
type StandIn<Argument> = ((argument: Argument) => unknown) | object | string | number | boolean | null | undefined;

export interface StandIns {
  /** By the name given to `ctx.ask`. A question with none, or whose function gives `undefined`, is left unanswered. */
  answers?: Record<string, StandIn<Question>>;
  /** The signals that have come, oldest first. Each is taken once. One with no `key` was sent to the run. */
  signals?: readonly { name: string; data?: unknown; key?: string }[];
  /** By the name of a graph given to `ctx.call`: its result. A function gets the input, and may throw. */
  calls?: Record<string, StandIn<never>>;
}

export const STAND_IN_RULES: Record<keyof StandIns, Rule> = {
  answers: OBJECT,
  signals: [
    (list) => Array.isArray(list) && list.every((one) => SIGNAL_NAME[0](one?.name)),
    "a list of { name, data }, each with a signal's name",
  ],
  calls: OBJECT,
};

/** A node that polls for what no stand-in gives would go on for ever. */
const MOST = { timeouts: 100, sleeps: 1000 };
const NO_BLOBS = { blobs: new Blobs(undefined) };

export class StandInWorkflow {
  /** The node's steps and waits so far. */
  readonly steps: StepReport[] = [];
  readonly #given: StandIns;
  readonly #progress: Draft = emptyProgress('', '');
  readonly #table = new WaitTable(this.#progress, () => true);
  /** By the id of each wait. */
  readonly #rows = new Map<string, StepReport>();
  #task = '';
  readonly #passed = { timeouts: 0, sleeps: 0 };

  constructor(given: StandIns) {
    this.#given = given;
    for (const [index, { name, key, data }] of (given.signals ?? []).entries()) {
      const sent = { name, key, data: encode(data, 'INVALID_SIGNAL', [`signal ${index}`]), admitted: true } as const;
      this.#table.receive(sent, Date.now());
    }
  }

  /** What the request for the next pass says of the earlier ones. */
  get sinceLastPass(): Pick<Request, 'journal' | 'skipped'> {
    return { journal: journalView(this.#progress, this.#task), skipped: this.#progress.skipped };
  }

  /** Takes the end of a pass, and gives the node a reason for the next. */
  async suspend(task: string, entry: Suspended, steps: readonly StepItem[]): Promise<void> {
    this.#task = task;
    this.steps.push(...steps.map(ofStep));
    this.#table.suspend(entry);
    const waits = Object.values(this.#progress.waits);
    for (const { kind, name = '', refusal } of waits) {
      if (refusal === undefined || refusedBefore(name) === undefined) continue;
      const message = `The stand-in for "${givenName(name)}" was refused. ${refusal}`;
      throw new PerdureError(kind === 'question' ? 'INVALID_ANSWER' : 'INVALID_SIGNAL', message);
    }
    this.#table.resolve(...((await this.#standIn()) ?? this.#passTime(waits)));
    await this.#report();
  }

  /** Takes the end of the last pass. */
  async finish(steps: readonly StepItem[]): Promise<void> {
    this.steps.push(...steps.map(ofStep));
    this.#table.finish(this.#task);
    await this.#report();
  }

  async #standIn(): Promise<[string, Resolution] | undefined> {
    const { answers = {}, calls = {} } = this.#given;
    const progress = this.#progress;
    for (const signal of progress.inbox?.kept ?? []) {
      const wait = waitsOf(progress, 'signal').find((one) => wants(one, signal));
      if (wait) return [wait.id, { kind: 'signal', signal }];
    }
    for (const wait of waitsOf(progress, 'question')) {
      const value = await outcomeOf(answers, givenName(wait.name ?? ''), await toQuestion(NO_BLOBS, wait));
      if (value !== undefined)
        return [wait.id, { kind: 'question', reply: { value: encode(value, 'INVALID_ANSWER') } }];
    }
    const external = waitsOf(progress, 'external').find(({ type }) => Object.hasOwn(calls, type));
    if (external) {
      const args = (JSON.parse(external.options) as { args: { json?: unknown }[] }).args.map(({ json }) => json);
      const ending = await outcomeOf(calls, external.type, args).then(
        (result) => ({ result: encode(result, 'INVALID_INPUT', ['calls']) }),
        (error: unknown) => ({ error: errorToData(new PerdureError('EXTERNAL_FAILED', messageOf(error))) }),
      );
      return [external.id, { kind: 'external', ...ending }];
    }
    const call = waitsOf(progress, 'child').find(({ graph = '' }) => Object.hasOwn(calls, graph));
    if (!call) return undefined;
    const ending = await outcomeOf(calls, call.graph ?? '', decode(call.input)).then(
      (result) => ({ handback: { state: {}, result: encode(result ?? null, 'INVALID_INPUT', ['calls']) } }),
      (error: unknown) => ({ handback: { state: {} }, error: errorToData(nodeError(error, { graph: call.graph })) }),
    );
    return [call.id, { kind: 'child', ...ending }];
  }

  /** Moves the clock to the first deadline, and ends the wait that has it. */
  #passTime(waits: readonly Wait[]): [string, Resolution] {
    const timed = waits.flatMap((wait) => (wait.deadline === undefined ? [] : { ...wait, deadline: wait.deadline }));
    const [first] = timed.sort((a, b) => a.deadline - b.deadline);
    const what = first?.kind === 'sleep' ? 'sleeps' : 'timeouts';
    if (!first || ++this.#passed[what] > MOST[what]) {
      const why = first ? `still waits after ${MOST[what]} ${what}` : 'would wait for ever';
      const wanted = waits.map(standInFor).join(', or ');
      throw new PerdureError('INVALID_CONFIGURATION', `The node ${why}. Give runNode() ${wanted}.`);
    }
    const progress = this.#progress;
    progress.skipped = (progress.skipped ?? 0) + Math.max(0, first.deadline - nowOf(progress));
    if (first.kind === 'question') return [first.id, { kind: 'question', reply: { timedOut: true } }];
    return [first.id, { kind: first.kind === 'signal' ? 'signal' : 'sleep' }];
  }

  async #report(): Promise<void> {
    for (const event of this.#table.events.splice(0)) {
      const { id } = event.wait;
      if (event.type === 'opened') {
        // A graph that is called has no run here.
        const { runId: _none, ...row } = toStepReport(event.wait, '');
        this.#rows.set(id, row);
        this.steps.push(row);
      } else if (event.type === 'resolved' || event.type === 'withdrawn') {
        const endedAt = new Date(nowOf(this.#progress));
        Object.assign(this.#rows.get(id) ?? {}, await endOfWait(NO_BLOBS, event), { endedAt });
      }
    }
  }
}

async function outcomeOf(standIns: Record<string, unknown>, name: string, argument: unknown): Promise<unknown> {
  const standIn = Object.hasOwn(standIns, name) ? standIns[name] : undefined;
  return typeof standIn === 'function' ? standIn(argument) : standIn;
}

function standInFor(wait: Wait): string {
  const name = JSON.stringify(givenName(wait.name ?? ''));
  if (wait.kind === 'question') return `{ answers: { ${name}: … } }`;
  if (wait.kind === 'child' || wait.kind === 'external') return `{ calls: { ${name}: … } }`;
  return wait.kind === 'signal'
    ? `one more of ${quoteAll(wait.signals)} in "signals"`
    : `what ends the loop of ${name}`;
}
