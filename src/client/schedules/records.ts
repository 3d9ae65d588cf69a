import type { temporal } from '@temporalio/proto';
import { STATUS_MEMO } from '../../core/protocol/labels.ts';
import { type Listing, listAll } from '../listing/listing.ts';
import { ifFound, type Session } from '../session.ts';

/** A schedule as the server has it. */
export type ScheduleRecord = temporal.api.workflowservice.v1.IDescribeScheduleResponse;

/** There is none for a schedule that is gone. */
export function describeSchedule(session: Session, scheduleId: string): Promise<ScheduleRecord | undefined> {
  const { namespace } = session.server;
  return ifFound(session.about(scheduleId, () => session.service.describeSchedule({ namespace, scheduleId })));
}

/** All in the namespace, Perdure's or not. Only their ids come from the index, which can be a moment behind. */
export function describeSchedules(session: Session): AsyncGenerator<{ id: string; record: ScheduleRecord }> {
  return listAll(scheduleListing(session));
}

export function scheduleListing(session: Session): Listing<{ id: string; record: ScheduleRecord }> {
  const { namespace } = session.server;
  return async (maximumPageSize, nextPageToken) => {
    const page = await session.about('the list of schedules', () =>
      session.service.listSchedules({ namespace, maximumPageSize, nextPageToken }),
    );
    const rows = page.schedules.map(({ scheduleId: id }) => async () => {
      const record = id && (await describeSchedule(session, id));
      return record ? { id, record } : undefined;
    });
    return { rows, next: page.nextPageToken };
  };
}

export function isPerdureSchedule({ memo }: ScheduleRecord): boolean {
  return memo?.fields?.[STATUS_MEMO] !== undefined;
}
