import { PerdureError } from '../base/errors/perdure-error.ts';
import { checkOptions, FUNCTION, type Rule } from '../base/option-rules.ts';
import { CLUSTER_RULES, type ClusterOptions } from '../client/cluster-options.ts';
import { clientOn, openSession } from '../client/connect.ts';
import { watch } from '../client/history/replica.ts';
import { describe, isOpen } from '../client/listing/describe.ts';
import type { Run } from '../client/runs/run.ts';
import { freshId, START_RULES, type StartOptions } from '../client/runs/start.ts';
import type { Session } from '../client/session.ts';
import { findWait } from '../core/waits/wait.ts';
import { type AnswerTo, definitionOf, type Graph, type GraphTypes } from '../graph/graph.ts';
import { ANSWERER, type Answerer, type Question } from '../graph/questions/question.ts';
import type { Awaitable } from '../graph/state/state-types.ts';
import { awaitNotices } from './await-notices.ts';
import { createWorker, type Worker } from './create-worker.ts';
import { WORKER_RULES, type WorkerOptions } from './worker-options.ts';

export interface InvokeOptions<T extends GraphTypes = GraphTypes>
  extends Omit<ClusterOptions, 'connection'>,
    Pick<StartOptions<T['context']>, 'id' | 'context' | 'maxSteps'>,
    Pick<WorkerOptions, 'connection' | 'middleware' | 'addContext' | 'maxConcurrentNodes' | 'drainTime'> {
  /** The graphs that its nodes run with `ctx.call`. */
  graphs?: readonly Graph[];
  /**
   * Gives the answer to each question, one at a time. After a refusal it is asked again, and the question has its
   * `refusal`. `signal` aborts once the answer is no longer wanted.
   */
  answer?(question: Question, asking: { runId: string; signal: AbortSignal }): Awaitable<AnswerTo<T>>;
  /** Who gives those answers. A question with `roles` needs one of them here. */
  by?: Answerer;
  /** Cancels the run. Once that has been compensated, `invoke` throws the signal's reason. */
  signal?: AbortSignal;
  /** One that only this run uses, unless set. The worker takes any run that is on it. */
  taskQueue?: string;
}

const { middleware, addContext, maxConcurrentNodes, drainTime } = WORKER_RULES;
const SERVING_RULES = { middleware, addContext, maxConcurrentNodes, drainTime };
const RULES: Record<keyof InvokeOptions, Rule> = {
  ...CLUSTER_RULES,
  ...SERVING_RULES,
  id: START_RULES.id,
  context: START_RULES.context,
  maxSteps: START_RULES.maxSteps,
  graphs: [Array.isArray, 'a list of compiled graphs'],
  answer: FUNCTION,
  by: ANSWERER,
  signal: [(value) => value instanceof AbortSignal, 'an AbortSignal'],
};

/** A callback that always gives the same bad answer must not be asked for ever. */
const MOST_REFUSALS = 3;

/**
 * Runs a graph to its end and gives its result, with a worker and a client that last only as long as the call. With no
 * Temporal address set, it uses the project's embedded server. After a crash, the same `id` goes on with the run.
 *
 * @throws The run's error, or `ANSWER_NEEDED` for a question when there is no `answer`.
 * @example
 * const { approved } = await invoke(review, { files }, { id: 'review-7', answer: () => true });
 */
export async function invoke<T extends GraphTypes>(
  graph: Graph<T>,
  input: NoInfer<T>['input'],
  options: InvokeOptions<NoInfer<T>> = {},
): Promise<T['output']> {
  checkOptions('invoke()', options, RULES);
  const { name } = definitionOf(graph);
  const { id = freshId(name), context, maxSteps, graphs = [], signal } = options;
  signal?.throwIfAborted();
  // The queue follows from the id, so this worker takes no other run, and a later call finds this one.
  const cluster = { ...pick(options, CLUSTER_RULES), taskQueue: options.taskQueue ?? `invoke:${id}` };
  const session = await openSession(cluster);
  let worker: Worker | undefined;
  try {
    const serving = { ...pick(options, SERVING_RULES), graphs: [graph, ...graphs] };
    worker = await createWorker({ ...cluster, ...serving });
    signal?.throwIfAborted();
    const run = await clientOn(session).start(graph, input, { id, context, maxSteps });
    await requireOwnQueue(session, id);
    const stopped = worker.run();
    return await follow(session, worker, run, options).finally(() => awaitNotices(run, serving, stopped));
  } finally {
    await Promise.resolve(worker?.shutdown()).finally(() => session.close());
  }
}

function pick<Options, Key extends keyof Options>(options: Options, keys: Record<Key, Rule>): Pick<Options, Key> {
  return Object.fromEntries(Object.keys(keys).map((key) => [key, options[key as Key]])) as Pick<Options, Key>;
}

/** An id may be that of a run which something else started, and which this worker would wait for in vain. */
async function requireOwnQueue(session: Session, id: string): Promise<void> {
  const found = await describe(session, { workflowId: id });
  const queue = found?.executionConfig?.taskQueue?.name;
  if (!found || !isOpen(found) || queue === session.taskQueue) return;
  const message = `Id "${id}" belongs to a run that is open on task queue "${queue}". Choose another id, or give invoke() that "taskQueue" to serve it here.`;
  throw new PerdureError('RUN_ID_TAKEN', message);
}

/** Waits for the run's result, or for what keeps it from coming. */
async function follow<T extends GraphTypes>(
  session: Session,
  worker: Worker,
  run: Run<T>,
  options: InvokeOptions<T>,
): Promise<T['output']> {
  const { signal } = options;
  const over = new AbortController();
  const answering = signal ? AbortSignal.any([over.signal, signal]) : over.signal;
  try {
    return await new Promise((resolve, reject) => {
      const cancel = (): void => void run.cancel().catch(reject);
      if (signal?.aborted) cancel();
      signal?.addEventListener('abort', cancel, { signal: over.signal });
      session.until(over.signal, () => run.result()).then(resolve, reject);
      session
        .until(answering, () => answerAll(session, run, options, answering))
        .catch((error: unknown) => answering.aborted || reject(error));
      // SIGINT and SIGTERM stop a worker.
      worker.run().then(() => {
        const message = `The worker was stopped before run "${run.id}" ended. To go on with the run, call invoke() again with { id: ${JSON.stringify(run.id)} }.`;
        reject(new PerdureError('WORKER_LOST', message, { context: { runId: run.id } }));
      }, reject);
    });
  } catch (error) {
    throw signal?.aborted && error instanceof PerdureError && error.code === 'CANCELLED' ? signal.reason : error;
  } finally {
    over.abort();
  }
}

/** Answers the run's questions until it ends. */
async function answerAll<T extends GraphTypes>(
  session: Session,
  run: Run<T>,
  options: InvokeOptions<T>,
  signal: AbortSignal,
): Promise<void> {
  for (;;) {
    const question = await run.nextQuestion().catch((error: unknown) => {
      // Once the run has ended, its result says how.
      if (!(error instanceof PerdureError && error.code === 'RUN_ENDED')) throw error;
    });
    if (!question) return;
    const settled = new AbortController();
    const wanted = AbortSignal.any([signal, settled.signal]);
    // It may time out, be revised, or be answered elsewhere while the callback is still at it.
    const gone = session.until(wanted, () =>
      watch(session, run.id, (progress) =>
        findWait(progress, 'question', question.id)?.revision === question.revision ? undefined : true,
      ),
    );
    await Promise.race([gone, answerOne(run, question, options, wanted)]).finally(() => settled.abort());
  }
}

async function answerOne<T extends GraphTypes>(
  run: Run<T>,
  question: Question,
  { answer, by }: InvokeOptions<T>,
  signal: AbortSignal,
): Promise<void> {
  if (!answer) {
    const message = `Run "${run.id}" asks ${JSON.stringify(question.prompt)}, and invoke() has no "answer" function. The run waits. To go on with it, call invoke() again with { id: ${JSON.stringify(run.id)}, answer: (question) => … }.`;
    throw new PerdureError('ANSWER_NEEDED', message, { context: { runId: run.id, questionId: question.id } });
  }
  for (let asked = question, tries = 1; ; tries++) {
    const value = await answer(asked, { runId: run.id, signal });
    if (signal.aborted) return;
    try {
      // The worker is here, so there is no reason to leave the answer with the server unchecked.
      return void (await run.answer(question.id, value, { by, revision: question.revision, wait: '1d' }));
    } catch (error) {
      if (!(error instanceof PerdureError)) throw error;
      if (error.code === 'QUESTION_NOT_OPEN' || error.code === 'QUESTION_CHANGED') return;
      if (error.code !== 'INVALID_ANSWER' || tries === MOST_REFUSALS) throw error.withContext({ runId: run.id });
      asked = { ...question, refusal: error.message };
    }
  }
}
