import { randomUUID } from 'node:crypto';
import { type Duration, toMilliseconds } from '../base/duration.ts';
import { PerdureError } from '../base/errors/perdure-error.ts';
import { inTurns } from '../base/in-turns.ts';
import { checkOptions, DURATION, NAMES } from '../base/option-rules.ts';
import { ifFound, type Session } from '../client/session.ts';
import { SKIP } from '../core/protocol/names.ts';
import { type Patience, Workflows } from './rest.ts';

export interface SkipOptions {
  /** How long, in real time, the runs may take to come to rest after each move. 30 seconds unless set. */
  timeout?: Duration;
  /** Nodes, by name, that may go on running while time passes, and runs, by id, to leave alone. */
  ignore?: readonly string[];
}

const AT_ONCE = 8;
/**
 * Several clocks cannot be moved at one instant, and a run that wakes may signal one whose clock has yet to move. So a
 * long move stops this short of what is due, and wakes nobody.
 */
const LAST_STRETCH = 10_000;

/** Gives `env.skip` for the server that a session is on. Calls take turns. */
export function skipOn(session: Session): (duration: Duration, options?: SkipOptions) => Promise<void> {
  const workflows = new Workflows(session);
  let latest: Promise<unknown> = Promise.resolve();
  return async (duration, options = {}) => {
    checkOptions('skip()', { duration }, { duration: DURATION }, ['duration']);
    checkOptions('skip()', options, { timeout: DURATION, ignore: NAMES });
    const patience = { milliseconds: toMilliseconds(options.timeout ?? '30s'), ignore: options.ignore ?? [] };
    const done = latest.then(() => skip(session, workflows, toMilliseconds(duration), patience));
    latest = done.catch(() => undefined);
    return done;
  };
}

/** Moves every clock from one due wait to the next, and lets the runs do what each calls for. */
async function skip(session: Session, workflows: Workflows, milliseconds: number, patience: Patience): Promise<void> {
  for (let left = milliseconds; ; ) {
    const clocks = (await workflows.atRest(patience)).filter(({ hasClock }) => hasClock);
    if (left === 0) return;
    const untilDue = Math.min(...clocks.map(({ due }) => due)) - Date.now();
    const stopsShort = clocks.length > 1 && untilDue > 2 * LAST_STRETCH;
    const by = Math.min(left, Math.max(1, Math.ceil(stopsShort ? untilDue - LAST_STRETCH : untilDue)));
    // Parents go first, since a child that ends wakes its parent, and a new child takes its parent's time.
    const depthOf = (id: string): number => id.split('/').length;
    for (const depth of new Set(clocks.map(({ id }) => depthOf(id)).sort((a, b) => a - b))) {
      const level = clocks.filter(({ id }) => depthOf(id) === depth);
      await inTurns(level, AT_ONCE, ({ id }) => move(session, id, by, patience));
    }
    left -= by;
  }
}

async function move(session: Session, id: string, by: number, { milliseconds }: Patience): Promise<void> {
  const update = { args: [by] as [number], updateId: randomUUID() };
  const workflow = session.temporal.workflow.getHandle(id);
  const late = AbortSignal.timeout(Math.min(Math.ceil(milliseconds), 2 ** 31 - 1));
  // A parent's move may have ended it.
  await ifFound(session.waitingOn(id, late, () => workflow.executeUpdate(SKIP, update))).catch((error: unknown) => {
    if (error !== late.reason) throw error;
    const message = `env.skip() waited ${milliseconds / 1000} s for a worker to move the clock of "${id}". If its worker has gone, name the run in the "ignore" of skip(); else give that a longer "timeout".`;
    throw new PerdureError('RUN_BUSY', message, { context: { runId: id } });
  });
}
