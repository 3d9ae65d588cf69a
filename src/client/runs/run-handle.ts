import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { ANYTHING, COUNT, checkOptions, DURATION, either, TEXT } from '../../base/option-rules.ts';
import { decode } from '../../base/values/decode.ts';
import type { Progress } from '../../core/machine/progress.ts';
import { CANCEL_TURN, CONTINUE, EDIT, PAUSE } from '../../core/protocol/names.ts';
import { waitsOf } from '../../core/waits/wait.ts';
import type { Signal } from '../../graph/context/durable.ts';
import type { GraphTypes } from '../../graph/graph.ts';
import { ANSWERER, type Question } from '../../graph/questions/question.ts';
import type { Report } from '../../graph/report.ts';
import { deleteRun } from '../cleanup/delete.ts';
import type { Cleanup } from '../cleanup/sweep.ts';
import type { RunEvent } from '../events/event.ts';
import { streamEvents } from '../events/stream.ts';
import { awaitEnding, type Ending } from '../history/closing.ts';
import { historyExpired } from '../history/executions.ts';
import { currentReplica, type Replica, watch } from '../history/replica.ts';
import { readReport } from '../report/report.ts';
import { ifFound, notFound, type Session } from '../session.ts';
import { type SendSignalOptions, signalRun } from '../signals/send.ts';
import { parseTurnId } from '../threads/thread-id.ts';
import { isQueuedTurn } from '../threads/thread-log.ts';
import { notOpen, sendAnswer, toQuestion } from './answer.ts';
import { type Checkpoint, progressAt, readCheckpoints } from './checkpoints.ts';
import { deliver, WAIT_FOR_WORKER } from './deliver.ts';
import { failure, type Outcome, toOutcome } from './outcome.ts';
import { type ForkOptions, fork, restart, toEdit } from './restart.ts';
import type { AnswerOptions, EventOptions, Pause, Run } from './run.ts';
import { ID, type RunSettings, SETTINGS_RULES } from './start.ts';

/** A run's page in Temporal's Web UI, when that address is known. */
export function webUiUrl({ server: { uiUrl, namespace } }: Session, id: string): string | undefined {
  return uiUrl && `${uiUrl}/namespaces/${encodeURIComponent(namespace)}/workflows/${encodeURIComponent(id)}`;
}

export class RunHandle<T extends GraphTypes> implements Run<T> {
  readonly id: string;
  readonly url: string | undefined;
  readonly #session: Session;
  /** Once the run is known to have existed, its absence means that it has expired. */
  #existed: boolean;

  constructor(session: Session, id: string, existed = false) {
    this.id = id;
    this.url = webUiUrl(session, id);
    this.#session = session;
    this.#existed = existed;
  }

  async result(): Promise<T['output']> {
    const outcome = await this.outcome();
    if (outcome.ok) return outcome.value;
    throw outcome.error;
  }

  async outcome(): Promise<Outcome<T['output']>> {
    try {
      return await toOutcome(this.#session, await this.#onceStarted(() => this.#ending()));
    } catch (cause) {
      return failure(
        cause instanceof PerdureError ? cause : new PerdureError('CONNECTION_FAILED', messageOf(cause), { cause }),
      );
    }
  }

  async state(checkpointId?: string): Promise<T['state']> {
    const found = await this.#unlessQueued<{ progress: Progress }>(() =>
      checkpointId === undefined ? this.#replica() : progressAt(this.#session, this.id, checkpointId),
    );
    return decode(await this.#session.blobs.resolve(found?.progress.state ?? {}));
  }

  async report(): Promise<Report> {
    const { id } = this;
    const report = await this.#unlessQueued(() => readReport(this.#session, id));
    const nothingYet = {
      steps: 0,
      next: [],
      nodes: [],
      questions: [],
      waits: [],
      signals: [],
      compensations: [],
      notices: [],
      usage: {},
      context: {},
      contextSources: [],
    };
    return (
      report ?? { id, graph: parseTurnId(id)?.graph ?? '', status: 'queued', startedAt: new Date(), ...nothingYet }
    );
  }

  async *events(options: EventOptions = {}): AsyncIterable<RunEvent<T>> {
    checkOptions('events()', options, { after: TEXT, signal: ANYTHING });
    const { workflow } = this.#session.temporal;
    await this.#onceStarted(
      () => this.#session.about(this.id, () => workflow.getHandle(this.id).describe()),
      options.signal,
    );
    yield* streamEvents(this.#session, this.id, options) as AsyncIterable<RunEvent<T>>;
  }

  async questions(): Promise<Question[]> {
    const replica = await this.#unlessQueued(() => this.#replica());
    const open = replica && !replica.closing ? waitsOf(replica.progress, 'question') : [];
    return Promise.all(open.map((question) => toQuestion(this.#session, question)));
  }

  async nextQuestion(): Promise<Question> {
    return toQuestion(this.#session, await this.#next('question', (progress) => waitsOf(progress, 'question')[0]));
  }

  async answer(questionId: string, value: unknown, options: AnswerOptions = {}): Promise<'accepted' | 'queued'> {
    checkOptions('answer()', options, {
      comment: ANYTHING,
      by: ANSWERER,
      revision: COUNT,
      wait: either(DURATION, [(wait) => wait === 0, '0']),
    });
    const sent = await this.#whileOpen(() => sendAnswer(this.#session, this.id, { ...options, questionId, value }));
    if (sent) return sent.value;
    throw notOpen(questionId, `run "${this.id}" is not running`);
  }

  async signal(signal: Signal | string, data: unknown, options: SendSignalOptions = {}): Promise<void> {
    const send = (): Promise<void> => signalRun(this.#session, this.id, signal, data, options);
    if (await this.#whileOpen(send)) return;
    // A turn has no workflow until its thread begins it.
    if (parseTurnId(this.id) && (await isQueuedTurn(this.#session, this.id))) {
      throw new PerdureError('THREAD_BUSY', `Turn "${this.id}" has not begun. Send the signal once it has, or by key.`);
    }
    // The signal that this repeats may be what ended the run.
    const name = typeof signal === 'string' ? signal : signal.name;
    const had = options.id === undefined ? [] : (await this.report()).signals;
    if (had.some((one) => one.name === name && one.id === options.id && one.status !== 'refused')) return;
    await this.#message('signalled', send);
  }

  async pause(): Promise<void> {
    await this.#message('paused', () => this.#session.about(this.id, () => this.#workflow.signal(PAUSE)));
  }

  nextPause(): Promise<Pause> {
    return this.#next('pause', (progress) => {
      const [pause] = waitsOf(progress, 'pause');
      return pause && { runId: pause.runId, step: pause.step, next: pause.next };
    });
  }

  async updateState(update: T['update'], options: { asNode?: string } = {}): Promise<void> {
    checkOptions('updateState()', options, { asNode: TEXT });
    const edit = await toEdit(this.#session, update ?? {}, options.asNode);
    const updateId = randomUUID();
    await this.#message('edited', () =>
      this.#session.waitingOn(this.id, undefined, () => this.#workflow.executeUpdate(EDIT, { args: [edit], updateId })),
    );
  }

  async resume(settings: RunSettings = {}): Promise<Run<T>> {
    checkOptions('resume()', settings, SETTINGS_RULES);
    const replica = await this.#unlessQueued(() => this.#replica());
    if (replica?.closing) await restart(this.#session, replica, settings);
    else if (Object.values(settings).some((value) => value !== undefined)) {
      throw new PerdureError(
        'NOT_RESUMABLE',
        `Run "${this.id}" has not ended, so its settings cannot change. Call resume() without them.`,
      );
    } else if (replica) {
      const pauses: { runId: string; step?: number }[] = waitsOf(replica.progress, 'pause');
      // With no step, the message withdraws a pause that was asked for and has not begun.
      const asked = pauses.length === 0 || replica.progress.pauseRequested;
      if (asked && !pauses.some(({ runId }) => runId === this.id)) pauses.push({ runId: this.id });
      for (const { runId, step } of pauses) {
        await ifFound(deliver(this.#session, runId, { name: CONTINUE, message: { step }, wait: WAIT_FOR_WORKER }));
      }
    }
    return this;
  }

  async cancel(): Promise<void> {
    const session = this.#session;
    const turn = parseTurnId(this.id);
    if (turn && (await isQueuedTurn(session, this.id))) {
      await session.about(this.id, () =>
        session.temporal.workflow.getHandle(turn.thread).signal(CANCEL_TURN, turn.message),
      );
    } else await this.#whileOpen(() => session.about(this.id, () => this.#workflow.cancel()));
  }

  async checkpoints(): Promise<Checkpoint[]> {
    return (await this.#unlessQueued(() => readCheckpoints(this.#session, this.id))) ?? [];
  }

  async fork(checkpointId: string, options: ForkOptions = {}): Promise<Run<T>> {
    checkOptions('fork()', options, { ...SETTINGS_RULES, id: ID, update: ANYTHING, asNode: TEXT });
    const id = await this.#onceStarted(() => fork(this.#session, this.id, checkpointId, options));
    return new RunHandle(this.#session, id, true);
  }

  async delete(): Promise<Cleanup> {
    const cleanup = await deleteRun(this.#session, this.id);
    this.#existed = false;
    return cleanup;
  }

  get #workflow(): ReturnType<Session['temporal']['workflow']['getHandle']> {
    return this.#session.temporal.workflow.getHandle(this.id);
  }

  async #ending(): Promise<Ending> {
    // Otherwise the wait for a run that this client cannot read would last until that run's end.
    if (!this.#existed) await this.#session.waitingOn(this.id, undefined, () => this.#session.requireKey(this.id));
    return awaitEnding(this.#session, this.id);
  }

  #replica(): Promise<Replica> {
    return currentReplica(this.#session, { workflowId: this.id });
  }

  async #next<Found>(what: string, find: (progress: Progress) => Found | undefined): Promise<Found> {
    const seen = await this.#onceStarted(() => watch(this.#session, this.id, find));
    if ('found' in seen) return seen.found;
    const { closing } = seen.ended;
    throw closing && 'error' in closing
      ? closing.error
      : new PerdureError('RUN_ENDED', `Run "${this.id}" completed with no further ${what}.`);
  }

  async #message(verb: string, send: () => Promise<unknown>): Promise<void> {
    if (await this.#whileOpen(send)) return;
    throw new PerdureError(
      'RUN_ENDED',
      `Run "${this.id}" is not running, so it cannot be ${verb}. fork() starts a new run from any of its checkpoints.`,
    );
  }

  /** The server says "not found" both of a run that has closed and of one that it never had. */
  async #whileOpen<Result>(send: () => Promise<Result>): Promise<{ value: Result } | undefined> {
    const sent = await ifFound(send().then((value) => ({ value })));
    if (!sent) await this.#unlessQueued(() => this.#session.about(this.id, () => this.#workflow.describe()));
    return sent;
  }

  /** Gives `undefined` for a turn that waits in its thread's queue, and so has no workflow yet. */
  async #unlessQueued<Result>(read: () => Promise<Result>): Promise<Result | undefined> {
    let result = await ifFound(read());
    if (result === undefined && parseTurnId(this.id)) {
      if (await isQueuedTurn(this.#session, this.id)) return undefined;
      result = await ifFound(read());
    }
    if (result === undefined) throw this.#existed ? historyExpired(this.id, 'The history') : notFound(this.id);
    this.#existed = true;
    return result;
  }

  async #onceStarted<Result>(read: () => Promise<Result>, signal?: AbortSignal): Promise<Result> {
    for (let tries = 0; ; tries++) {
      const result = await this.#unlessQueued(read);
      if (result !== undefined) return result;
      await sleep(Math.min(10 * 1.5 ** tries, 1000), undefined, { signal });
    }
  }
}
