// How steps and waits are shown, in a report and in events alike.
import { decode } from '../../base/values/decode.ts';
import type { Wire } from '../../base/values/wire.ts';
import type { Entry } from '../../core/machine/entries.ts';
import type { Machine } from '../../core/machine/machine.ts';
import { givenName, type StepItem } from '../../core/waits/journal.ts';
import type { Resolution, Wait, WaitEvent } from '../../core/waits/wait.ts';
import type { StepReport, WaitReport } from '../../graph/report.ts';
import type { Session } from '../session.ts';

/** The steps that an entry has just added: a running node's, if they counted, or those that a local node returned. */
export async function stepsIn(session: Session, entry: Entry, machine: Machine): Promise<StepReport[]> {
  const stored =
    entry.kind === 'finished' ? entry.steps : entry.kind === 'suspended' ? entry.steps?.items : machine.newSteps;
  const steps = (await session.blobs.resolve(stored ?? [])) as readonly StepItem[];
  return steps.map(ofStep);
}

export function ofStep({ name, value, since, at }: StepItem): StepReport {
  return {
    kind: 'step',
    name: givenName(name),
    status: 'completed',
    startedAt: new Date(since),
    endedAt: new Date(at),
    value: decode(value),
  };
}

/** @param runId Of the run whose table has the wait. */
export function toWaitReport(wait: Wait, runId: string, machine: Machine): WaitReport {
  const { id, kind, task = '', name, since, deadline } = wait;
  const common = {
    id,
    kind,
    node: machine.pendingTask(task)?.node,
    name: name === undefined ? undefined : givenName(name),
    since: new Date(since),
    until: deadline === undefined ? undefined : new Date(deadline),
  };
  switch (wait.kind) {
    case 'child':
      return { ...common, runId: `${runId}/${id}` };
    case 'pause':
      return { ...common, runId: wait.runId };
    case 'signal':
      return { ...common, key: wait.key };
    case 'postponement':
      return { ...common, name: wait.reason };
    case 'question':
    case 'sleep':
    case 'external':
      return common;
  }
}

/** The row for a wait that a function node has opened. */
export function toStepReport(wait: Wait, runId: string): StepReport {
  const call = wait.kind === 'child' && ({ kind: 'call', runId: `${runId}/${wait.id}` } as const);
  const kind = wait.kind as StepReport['kind'];
  return { kind, name: givenName(wait.name ?? ''), status: 'waiting', startedAt: new Date(wait.since), ...call };
}

/** How such a wait ended. */
export async function endOfWait(
  session: Pick<Session, 'blobs'>,
  event: WaitEvent,
): Promise<Pick<StepReport, 'status' | 'value'>> {
  if (event.type !== 'resolved') return { status: 'withdrawn' };
  const [status, value] = outcomeOf(event.resolution);
  return value === undefined ? { status } : { status, value: await shown(session, value) };
}

/** A signal or an answer from another client may be no encoded value. It is then shown as it came. */
export async function shown(session: Pick<Session, 'blobs'>, value: Wire | undefined): Promise<unknown> {
  const resolved = await session.blobs.resolve(value);
  try {
    return decode(resolved);
  } catch {
    return resolved;
  }
}

function outcomeOf(resolution: Resolution): [StepReport['status'], Wire?] {
  switch (resolution.kind) {
    case 'question':
      return resolution.reply.timedOut ? ['timed-out'] : ['completed', resolution.reply.value];
    case 'child': {
      const { result, state } = resolution.handback;
      return resolution.error ? ['failed'] : ['completed', result === undefined ? state : result];
    }
    case 'external':
      return resolution.error ? ['failed'] : ['completed', resolution.result];
    case 'signal':
      return resolution.signal ? ['completed', resolution.signal.data] : ['timed-out'];
    case 'sleep':
    case 'pause':
    case 'postponement':
      return ['completed'];
  }
}
