// The work, written by hand as plainly as Temporal allows: no heartbeats, no schemas, and eager activities by default.
import { proxyActivities, proxyLocalActivities } from '@temporalio/workflow';
import { untracePromises } from '../../dist/workflows/untraced-promises.js';

// Anyone could do this, so it is no advantage of Perdure's.
untracePromises();

const remote = proxyActivities({ startToCloseTimeout: '10m' });
const local = proxyLocalActivities({ startToCloseTimeout: '10m' });

async function repeat(step, input) {
  let state = { ...input, count: 0 };
  while (state.count < state.steps) state = { ...state, ...(await step(state)) };
  return state;
}

export const loop = (input) => repeat(remote.increment, input);
export const localLoop = (input) => repeat(local.increment, input);
export const apartLoop = localLoop;
export const waitingLoop = (input) => repeat(remote.waitAndIncrement, input);

/** Each activity is passed the state, and returns only its note. */
export async function appendingLoop(input) {
  const state = { ...input, count: 0, notes: [] };
  for (; state.count < state.steps; state.count++) state.notes.push(await remote.writeNote(state));
  return state;
}

/** No activity is passed the notes. No way of keeping the state out of history can be faster than not needing it. */
export async function statelessLoop({ seed, steps }) {
  const notes = [];
  while (notes.length < steps) notes.push(await remote.writeNote({ seed, notes: { length: notes.length } }));
  return { seed, steps, count: steps, notes };
}

export async function fanOut({ width }) {
  return { width, doubles: await Promise.all(Array.from({ length: width }, (_, item) => remote.double({ item }))) };
}
