import { type Duration, toMilliseconds } from '../../base/duration.ts';
import { GRPC } from '../../platform/connection/server-enums.ts';
import { grpcCode, type Session } from '../session.ts';

export const WAIT_FOR_WORKER = '15s';

/**
 * Sends a message as an update, which brings back a refusal but needs a worker. When none takes it within `wait`, it
 * goes as a signal, which the server keeps. The workflow must count a message once if it gets both.
 */
export async function deliver(
  session: Session,
  id: string,
  {
    name,
    message,
    wait,
    beforeQueuing,
  }: { name: string; message: object; wait: Duration; beforeQueuing?(): Promise<void> },
): Promise<'accepted' | 'queued'> {
  const workflow = session.temporal.workflow.getHandle(id);
  const timeout = wait === 0 ? AbortSignal.abort() : AbortSignal.timeout(toMilliseconds(wait));
  try {
    await session.waitingOn(id, timeout, () => workflow.executeUpdate(name, { args: [message] }));
    return 'accepted';
  } catch (error) {
    // The server refuses updates, and still keeps signals, for a run whose workflow task keeps failing.
    if (error !== timeout.reason && grpcCode(error) !== GRPC.precondition) throw error;
  }
  await beforeQueuing?.();
  await session.about(id, () => workflow.signal(name, message));
  return 'queued';
}
