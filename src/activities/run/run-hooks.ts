import { errorFromData } from '../../base/errors/error-data.ts';
import { messageOf } from '../../base/errors/perdure-error.ts';
import type { Ended } from '../../core/machine/entries.ts';
import type { RequestFor } from '../../core/protocol/request.ts';
import type { RunInfo } from '../../graph/nodes/middleware.ts';
import type { Draft, Job } from '../job.ts';

export async function fireStart(job: Job): Promise<void> {
  for (const middleware of job.hooks.forRun()) await middleware.onStart?.(runInfo(job));
}

/** The run's outcome is settled by now, and one hook's failure must not fire the others twice. */
export async function fireFinish(job: Job<RequestFor<'finish'>>): Promise<Draft<Ended>> {
  const { ctx, request, worker } = job;
  const finishers = job.hooks.forRun().filter(({ onFinish }) => onFinish);
  const report =
    finishers.length > 0 && (await worker.readReport(ctx.runId, request.error && errorFromData(request.error)));
  for (const middleware of finishers.reverse()) {
    try {
      if (report) await middleware.onFinish?.(report, runInfo(job));
    } catch (error) {
      ctx.log.error(`An onFinish hook failed: ${messageOf(error)}`);
    }
  }
  return { kind: 'ended', result: null };
}

function runInfo({ ctx: { graph, runId, context, log }, notebook, request }: Job): RunInfo {
  return { graph, runId, context, log, nested: request.within !== undefined, data: notebook.data };
}
