import { isWireObject } from '../../base/values/wire.ts';
import { IN_THE_CLEAR } from '../../core/protocol/names.ts';

/**
 * The encoding of what stands in for an activity's payload that a worker could not decrypt. Its data is the reason.
 * Outside the sandbox it is read as an {@link Unreadable}. Inside, it is unknown, which fails only the workflow task.
 */
export const UNREADABLE = 'perdure/unreadable';

/** What an activity is given in place of its input. */
export type Unreadable = { unreadable: string };

/**
 * For an error that says why a worker cannot read a run, and holds none of its data. Encrypted with that worker's key,
 * it would leave in history something that the run's own workers could never read.
 */
export function inTheClear<E extends Error>(error: E): E {
  return Object.defineProperty(error, Symbol.for(IN_THE_CLEAR), { value: true });
}

export function isUnreadable(argument: unknown): argument is Unreadable {
  return isWireObject(argument) && typeof argument.unreadable === 'string';
}
