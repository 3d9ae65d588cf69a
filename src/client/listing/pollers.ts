import { QUEUE_TYPE } from '../../platform/connection/server-enums.ts';
import type { Session } from '../session.ts';

/** A live worker polls anew each minute, and the server lists a dead one for five. */
const POLL_SECONDS = 75;

export async function hasWorker(
  session: Session,
  name: string,
  type: keyof typeof QUEUE_TYPE = 'workflow',
): Promise<boolean> {
  const request = { namespace: session.server.namespace, taskQueue: { name }, taskQueueType: QUEUE_TYPE[type] };
  const { pollers } = await session.about(name, () => session.service.describeTaskQueue(request));
  return pollers.some(({ lastAccessTime }) => secondsSince(lastAccessTime) < POLL_SECONDS);
}

export function secondsSince(time: { seconds?: unknown } | null | undefined): number {
  return Date.now() / 1000 - Number(String(time?.seconds ?? 0));
}
