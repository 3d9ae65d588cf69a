import type { NativeConnection, State } from '@temporalio/worker';
import { messageOf } from '../base/errors/perdure-error.ts';
import { redactText } from '../base/errors/redact.ts';

export interface Check {
  name: string;
  /** It fails by throwing, by giving `false`, or by running until `signal` aborts. */
  run(signal: AbortSignal, deadline: number): unknown;
}

interface Readiness {
  status: 'ready' | 'starting' | 'draining' | 'failing';
  checks: { name: string; ok: boolean; error?: string }[];
}

/** What a monitor watches. */
export interface Watched {
  /** None until Temporal's worker exists. */
  state(): State | undefined;
  checks(): Check[];
}

/** Asks over the connection that the worker polls on. */
export function temporalCheck(connection: NativeConnection): Check {
  return {
    name: 'temporal',
    run: (_signal, deadline) => connection.withDeadline(deadline, () => connection.workflowService.getSystemInfo({})),
  };
}

/** Runs all checks at once, and only while the worker takes tasks: at other times its resources may not be open. */
export async function readiness(watched: Watched, timeout: number): Promise<Readiness> {
  const checks = idleStatus(watched) ? [] : await Promise.all(watched.checks().map((one) => runCheck(one, timeout)));
  return { status: idleStatus(watched) ?? (checks.every(({ ok }) => ok) ? 'ready' : 'failing'), checks };
}

function idleStatus(watched: Watched): 'starting' | 'draining' | undefined {
  const state = watched.state() ?? 'INITIALIZED';
  if (state === 'RUNNING') return undefined;
  return state === 'INITIALIZED' ? 'starting' : 'draining';
}

async function runCheck({ name, run }: Check, timeout: number): Promise<Readiness['checks'][number]> {
  const abort = new AbortController();
  const late = new Promise<never>((_resolve, reject) => {
    abort.signal.addEventListener('abort', () => reject(abort.signal.reason));
  });
  const timer = setTimeout(() => abort.abort(new Error(`It gave no answer in ${timeout} ms.`)), timeout);
  try {
    const result = await Promise.race([late, run(abort.signal, Date.now() + timeout)]);
    return result === false ? { name, ok: false, error: 'Its check gave false.' } : { name, ok: true };
  } catch (error) {
    return { name, ok: false, error: redactText(messageOf(error)) };
  } finally {
    clearTimeout(timer);
  }
}
