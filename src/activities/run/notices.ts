import { Context } from '@temporalio/activity';
import { errorFromData } from '../../base/errors/error-data.ts';
import { copyError, PerdureError } from '../../base/errors/perdure-error.ts';
import type { Ended } from '../../core/machine/entries.ts';
import {
  isExhausted,
  type NoticeOutcome,
  type QuestionHooks,
  type QuestionSubject,
  retryDelay,
} from '../../core/protocol/notice.ts';
import type { RequestFor } from '../../core/protocol/request.ts';
import type { Middleware } from '../../graph/nodes/middleware.ts';
import { activityType } from '../../graph/plan.ts';
import { nodeError } from '../attempt/failure.ts';
import type { Draft, Job } from '../job.ts';
import { finishers, runInfo } from './hooks.ts';

type NoticeJob = Job<RequestFor<'notify'>>;

/** What the root run needs to fire the hooks of a question that this job opens, if it has any. */
export function questionHooks(job: Job): QuestionHooks | undefined {
  const { graph, ctx, request, worker } = job;
  const count = listeners(job).length;
  if (count === 0) return undefined;
  return { type: activityType(graph.name, ctx.node), within: request.within, taskQueue: worker.taskQueue, count };
}

/** One attempt at one notice. */
export async function notify(job: NoticeJob): Promise<Draft<Ended>> {
  const { request, ctx, site } = job;
  const { subject } = request;
  const isFinish = subject.reason === 'finished';
  try {
    const status = await (isFinish ? tellFinish(job) : tellQuestion(job, subject));
    return { kind: 'ended', result: { status, attempts: ctx.attempt - Number(status === 'dropped') } };
  } catch (thrown) {
    const error = nodeError(thrown, site, `An ${isFinish ? 'onFinish' : 'onQuestion'} hook`);
    const exhausted = isExhausted(ctx.attempt, Date.now() - Context.current().info.scheduledTimestampMs);
    throw copyError(error, {
      attempt: ctx.attempt,
      retryable: error.retryable && !exhausted,
      retryAfter: retryDelay(error.retryAfter),
    });
  }
}

async function tellQuestion(job: NoticeJob, subject: QuestionSubject): Promise<NoticeOutcome['status']> {
  const { request, ctx, worker } = job;
  const { source } = request;
  const batch = Context.current().info.workflowExecution?.workflowId ?? '';
  const question = await worker.readQuestion({ runId: source.id, batch, subject, isRetry: ctx.attempt > 1 });
  if (!question) return 'dropped';
  const run = runInfo(job, [batch, Context.current().info.activityId]);
  await hookIn(listeners(job), job).onQuestion?.(question, { ...run, graph: source.graph, nested: false });
  return 'delivered';
}

async function tellFinish(job: NoticeJob): Promise<NoticeOutcome['status']> {
  const { source, subject, hook } = job.request;
  const error = 'error' in subject && subject.error ? errorFromData(subject.error) : undefined;
  const report = await job.worker.readReport(source.id, error, source.execution);
  await hookIn(finishers(job), job).onFinish?.(report, runInfo(job, [source.execution, 'finish', hook]));
  return 'delivered';
}

function listeners({ hooks, node }: Job): Middleware[] {
  return hooks.forQuestion(node).filter(({ onQuestion }) => onQuestion);
}

/** During a deploy that adds a hook, another worker may have it. */
function hookIn(all: readonly Middleware[], { request }: NoticeJob): Middleware {
  const middleware = all[request.hook];
  if (middleware) return middleware;
  const message = `This notice is for hook number ${request.hook + 1}, and the worker has ${all.length}. Give all workers on a task queue the same middleware.`;
  throw new PerdureError('INVALID_CONFIGURATION', message, { retryable: true });
}
