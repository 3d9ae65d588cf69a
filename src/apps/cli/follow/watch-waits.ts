import { setTimeout as sleep } from 'node:timers/promises';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import type { Run, Session } from '../../../client/internal.ts';
import type { CommonFlags } from '../options.ts';
import { noWorkerOn, placementOf } from '../workers.ts';

/** Until `signal` aborts, says once each reason why a run cannot go on. It looks less often as time passes. */
export async function watchWaits(
  session: Session,
  flags: CommonFlags,
  run: Run,
  { say, signal }: { say(text: string): void; signal: AbortSignal },
): Promise<void> {
  let said: string[] = [];
  for (let wait = 2000; !signal.aborted; wait = Math.min(wait * 1.5, 60_000)) {
    await sleep(wait, undefined, { signal }).catch(() => undefined);
    if (signal.aborted) return;
    const reasons = await reasonsToWait(session, flags, run);
    for (const reason of reasons) if (!signal.aborted && !said.includes(reason)) say(`! ${reason}`);
    said = reasons;
  }
}

async function reasonsToWait(session: Session, flags: CommonFlags, run: Run): Promise<string[]> {
  try {
    const unserved = (await placementOf(session, run.id))?.unserved ?? [];
    const { stalled } = await run.report();
    return [...unserved.map((queue) => noWorkerOn(flags, queue)), ...(stalled?.split('\n') ?? [])];
  } catch (error) {
    if (error instanceof PerdureError) return [error.message];
    throw error;
  }
}
