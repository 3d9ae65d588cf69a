import { errorFromData } from '../../base/errors/error-data.ts';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { inTurns } from '../../base/in-turns.ts';
import {
  type NoticeBatch,
  type NoticeEnded,
  type NoticeOutcome,
  noticesIn,
  outcomeAtOnce,
} from '../../core/protocol/notice.ts';
import type { NoticeReport } from '../../graph/report.ts';
import { errorOf } from '../history/closing.ts';
import type { Fact } from '../history/facts.ts';
import { historyPages } from '../history/pages.ts';
import { describe, executionOf, isOpen } from '../listing/describe.ts';
import { ifFound, type Session } from '../session.ts';

const AT_ONCE = 8;

type NoticeFact = Extract<Fact, { is: 'notice' }>;
type Standing = Pick<NoticeReport, 'status' | 'attempts' | 'error'>;

/**
 * A run's notices. The run's history has the outcomes of a batch that ended while the execution that started it was
 * open. Those of any other are read from the batch's own workflow.
 */
export class NoticeLedger {
  readonly #batches = new Map<string, NoticeFact>();

  add(fact: NoticeFact): void {
    this.#batches.set(fact.workflowId, { ...this.#batches.get(fact.workflowId), ...fact });
  }

  /** As far as the run's own history tells. */
  get recorded(): NoticeReport[] {
    return [...this.#batches.values()].flatMap(({ batch, outcomes = [] }) => rowsOf(batch, outcomes.map(standingOf)));
  }

  /** As they stand now. A batch that retention has taken is left out. */
  async read(session: Session): Promise<NoticeReport[]> {
    const rows = await inTurns([...this.#batches.values()], AT_ONCE, async ({ workflowId, ...known }) => {
      const { batch, started, outcomes } = known;
      if (outcomes || !started || !batch) return rowsOf(batch, outcomes?.map(standingOf) ?? []);
      const standings = await ifFound(readStandings(session, workflowId, batch));
      return standings ? rowsOf(batch, standings) : [];
    });
    return rows.flat();
  }
}

function rowsOf(batch: NoticeBatch | undefined, standings: readonly (Standing | undefined)[]): NoticeReport[] {
  return (batch ? noticesIn(batch) : []).map((notice, index) => {
    const { subject, hook, failed } = notice;
    const atOnce = outcomeAtOnce(notice);
    return {
      reason: subject.reason,
      ...('question' in subject && { questionId: subject.question.id }),
      hook,
      at: new Date(subject.at),
      ...((atOnce && standingOf(atOnce)) ??
        standings[index] ?? { status: 'pending', attempts: failed ? 1 : 0, error: failed && errorFromData(failed) }),
    };
  });
}

function standingOf({ status, attempts, error }: NoticeOutcome): Standing {
  return { status, attempts, ...(error && { error: errorFromData(error) }) };
}

/** By each notice's place in its batch. There is none for one that the batch's workflow has not tried yet. */
async function readStandings(
  session: Session,
  workflowId: string,
  batch: NoticeBatch,
): Promise<(Standing | undefined)[] | undefined> {
  const description = await describe(session, { workflowId });
  if (!description) return undefined;
  const standings: (Standing | undefined)[] = [];
  for (const { activityId, lastFailure, attempt } of description.pendingActivities ?? []) {
    if (!lastFailure) continue;
    const error = await errorOf(session, lastFailure);
    standings[Number(activityId)] = { status: 'pending', attempts: error.attempt ?? (attempt ?? 1) - 1, error };
  }

  // This is read second, and so overrules the above.
  const places = new Map<string, number>();
  for await (const events of historyPages(session, executionOf(description))) {
    for (const event of events) {
      const result = event.workflowExecutionCompletedEventAttributes?.result?.payloads?.[0];
      if (result) return ((await session.read(result)) as NoticeOutcome[]).map(standingOf);
      const scheduled = event.activityTaskScheduledEventAttributes;
      if (scheduled) places.set(String(event.eventId), Number(scheduled.activityId));
      const completed = event.activityTaskCompletedEventAttributes;
      const failed = event.activityTaskFailedEventAttributes ?? event.activityTaskTimedOutEventAttributes;
      const place = places.get(String((completed ?? failed)?.scheduledEventId));
      if (place === undefined) continue;
      if (completed) {
        const ended = (await session.read(completed.result?.payloads?.[0])) as NoticeEnded;
        standings[place] = standingOf(ended.result);
      } else {
        const error = await errorOf(session, failed?.failure);
        standings[place] = { status: 'failed', attempts: error.attempt ?? 0, error };
      }
    }
  }
  if (isOpen(description)) return standings;

  const error = new PerdureError('TERMINATED', `Workflow "${workflowId}" was stopped before it delivered this notice.`);
  return noticesIn(batch).map((_, place) => {
    const standing = standings[place];
    return standing && standing.status !== 'pending'
      ? standing
      : { status: 'failed', attempts: standing?.attempts ?? 0, error };
  });
}
