import { isDeepStrictEqual } from 'node:util';
import { ScheduleAlreadyRunning } from '@temporalio/client';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { STATUS_MEMO } from '../../core/protocol/labels.ts';
import { labelsFor, type NewExecution } from '../runs/start.ts';
import type { Session } from '../session.ts';
import { describeSchedule } from './records.ts';
import { OVERLAPS, type Timing, toSpec } from './timing.ts';

/** The server's own default is a year, so an embedded server that was off for a week would start a week's runs. */
const CATCH_UP = '1 hour';

/** Creates a schedule, unless that very one exists. */
export async function createSchedule(session: Session, run: NewExecution, timing: Timing): Promise<void> {
  const { id, graph, taskQueue, input, launch } = run;
  const args = [input, launch];
  await session.about(id, async () => {
    try {
      await session.temporal.schedule.create({
        scheduleId: id,
        spec: toSpec(timing),
        policies: { overlap: OVERLAPS[timing.overlap], catchupWindow: CATCH_UP },
        memo: { [STATUS_MEMO]: timing },
        action: {
          type: 'startWorkflow',
          workflowType: graph,
          workflowId: id,
          taskQueue,
          args,
          ...(await labelsFor(session, launch)),
        },
      });
    } catch (error) {
      // This is how the SDK passes on the server's refusal of a spec.
      if (error instanceof TypeError) {
        const message = `Schedule "${id}" is not valid: ${error.message}. Write "cron" as minute, hour, day, month and weekday, such as "0 9 * * MON-FRI".`;
        throw new PerdureError('INVALID_CONFIGURATION', message, { cause: error });
      }
      if (!(error instanceof ScheduleAlreadyRunning)) throw error;
      // One large input has another blob under each encryption key, so the values are compared.
      const both = [await settingsOf(session, id), [graph, taskQueue, timing, ...args]];
      const [existing, wanted] = await session.blobs.resolve(both);
      if (isDeepStrictEqual(existing, wanted)) return;
      throw new PerdureError(
        'SCHEDULE_ID_TAKEN',
        `Schedule "${id}" exists with other settings. Delete it first, or choose another id.`,
      );
    }
  });
}

async function settingsOf(session: Session, id: string): Promise<unknown[]> {
  const record = await describeSchedule(session, id);
  const action = record?.schedule?.action?.startWorkflow;
  const payloads = [record?.memo?.fields?.[STATUS_MEMO], ...(action?.input?.payloads ?? [])];
  const values = await Promise.all(payloads.map((payload) => session.read(payload)));
  return [action?.workflowType?.name, action?.taskQueue?.name, ...values];
}
