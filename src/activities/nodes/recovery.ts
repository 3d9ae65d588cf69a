import { errorFromData, errorToData, locate } from '../../base/errors/error-data.ts';
import { copyError, PerdureError } from '../../base/errors/perdure-error.ts';
import { suggest } from '../../base/errors/suggest.ts';
import { truncate } from '../../base/text.ts';
import type { Entry, Finished, Opened } from '../../core/machine/entries.ts';
import { nameOf, taskId } from '../../core/machine/task.ts';
import type { Request, RequestFor } from '../../core/protocol/request.ts';
import { waitId } from '../../core/waits/wait.ts';
import type { NodeDefinition } from '../../graph/definition.ts';
import { type ErrorPolicy, POLICY } from '../../graph/nodes/error-policy.ts';
import { nodeError } from '../attempt/failure.ts';
import { type Draft, type Job, nowOf } from '../job.ts';
import { finish, finishWith, inputOf, nodeCall, Postponement } from './node-task.ts';
import { pauseForOutage } from './outage.ts';

type NodeJob = Job<Request, NodeDefinition>;

/** Runs a node's code, and when that fails, does what its error policy says. */
export async function guarded(job: NodeJob, action: () => Promise<Draft<Entry>>): Promise<Draft<Entry>> {
  const { ctx, attempt, request } = job;
  try {
    return await action();
  } catch (thrown) {
    // The workflow deals with it as with a lost worker.
    if (job.journal.failure) throw job.journal.failure;
    if (thrown instanceof Postponement) return postponed(job, thrown.milliseconds, thrown.message);
    // The last attempt's timeout comes back as a `recover` request, since this activity is out of time.
    if (ctx.signal.aborted) throw thrown;
    const error = nodeError(thrown, job.site);
    const policy = await policyFor(job, error);
    if (policy === 'propagate') throw copyError(error, { retryable: false });
    const pause = attempt.willRetry(error) ? undefined : pauseForOutage(job.node, request, error, policy);
    if (pause !== undefined) {
      const outage = { spent: ctx.attempt, outageSince: request.outageSince ?? nowOf(request) };
      return postponed(job, pause, truncate(errorToData(error).message, 300), outage);
    }
    if (policy === 'retry' || attempt.willRetry(error)) throw error;
    return applyPolicy(job, policy, error);
  }
}

function postponed(
  { request, ctx }: NodeJob,
  milliseconds: number,
  reason: string,
  terms = { spent: ctx.attempt - 1, outageSince: request.outageSince },
): Draft<Opened> {
  const task = taskId({ ...request, node: ctx.node });
  const pass = request.journal?.pass ? `${request.journal.pass}.` : '';
  const id = `${waitId(task, request.restarts)}@${pass}${(request.postponed ?? 0) + 1}`;
  const since = nowOf(request);
  return {
    kind: 'opened',
    wait: { kind: 'postponement', id, task, since, deadline: since + milliseconds, reason, ...terms },
  };
}

/** For a failure that no attempt of the node lived to see: a timeout, a lost worker, or a subgraph's error. */
export async function recover(job: Job<RequestFor<'recover'>, NodeDefinition>): Promise<Draft<Finished>> {
  const error = copyError(errorFromData(job.request.error), { retryable: false });
  const policy = await policyFor(job, error);
  if (policy === 'propagate' || policy === 'retry') throw error;
  return applyPolicy(job, policy, error);
}

/** In a race, a failure that some policy further out turned into a result would win. */
async function policyFor(job: NodeJob, error: PerdureError): Promise<ErrorPolicy> {
  const policy = await chosenPolicy(job, error);
  return job.node.race === undefined || policy === 'propagate' ? policy : (job.node.onError ?? 'retry');
}

async function chosenPolicy(job: NodeJob, error: PerdureError): Promise<ErrorPolicy> {
  for (const middleware of job.hooks.forNode(job.node)) {
    const policy = await middleware.onError?.(error, nodeCall(job, await inputOf(job).catch(() => undefined)));
    if (policy === undefined) continue;
    if (POLICY[0](policy)) return policy;
    throw new PerdureError('INVALID_CONFIGURATION', `An onError hook must return undefined, or ${POLICY[1]}.`, {
      cause: error,
    });
  }
  const policy = job.node.onError ?? job.graph.onError ?? 'retry';
  // A graph's handler is not its own handler: that would loop.
  return typeof policy === 'object' && 'goto' in policy && policy.goto === job.node.name && !job.node.onError
    ? 'retry'
    : policy;
}

async function applyPolicy(
  job: NodeJob,
  policy: Exclude<ErrorPolicy, 'retry' | 'propagate'>,
  error: PerdureError,
): Promise<Draft<Finished>> {
  const { graph, node, request, ctx, attempt, notebook } = job;
  const recovered = (by: NonNullable<Finished['recovered']>['by']): Pick<Finished, 'recovered'> => ({
    recovered: { by, error: errorToData(error) },
  });
  const reset = (): void => {
    attempt.retract();
    notebook.dropContext();
  };
  reset();
  if (policy === 'skip') return { ...(await finish(job, {})), ...recovered('skip') };
  if ('value' in policy) return { ...(await finishWith(job, policy.value)), ...recovered('value') };
  if ('goto' in policy) {
    const names = graph.nodes.map(({ name }) => name);
    if (!names.includes(policy.goto)) {
      const message = `An error policy goes to "${policy.goto}", which is not a node. ${suggest(policy.goto, names)}`;
      throw new PerdureError('UNKNOWN_TARGET', message, { cause: error });
    }
    return {
      kind: 'finished',
      ...nameOf({ ...request, node: node.name }),
      next: [policy.goto],
      ...recovered('handler'),
    };
  }

  let latest = error;
  // A fallback runs outside the node's middleware, and must not be a way around its authorization.
  const allowed = error.code === 'FORBIDDEN' ? [] : policy.fallbacks;
  for (const fallback of allowed.concat(policy.lastResort ?? [])) {
    try {
      return { ...(await finishWith(job, await fallback(await inputOf(job), ctx, latest))), ...recovered('fallback') };
    } catch (thrown) {
      if (ctx.signal.aborted) throw thrown;
      reset();
      latest = locate(nodeError(thrown, job.site), job.site);
    }
  }
  // The node has had its retries. The run fails with its error, and says what became of the last fallback.
  const final = copyError(error, { retryable: false });
  throw latest === error ? final : final.withContext({ lastFallback: latest.message });
}
