import type { Entry } from '../machine/entries.ts';
import type { WaitEvent } from './wait.ts';

/**
 * A child's event under the names that its parent knows. A pause's id holds its run's, and so needs no prefix.
 *
 * @param via The id of the parent's wait for this child.
 */
export function forParent(event: WaitEvent, via: string): WaitEvent {
  const { wait } = event;
  const id = wait.kind === 'pause' ? wait.id : `${via}/${wait.id}`;
  const taken = event.type === 'resolved' && event.resolution.kind === 'signal' && event.resolution;
  return {
    ...event,
    ...(taken && { resolution: { ...taken, byChild: true } }),
    wait: { ...wait, id, via, task: undefined, format1: undefined },
  } as WaitEvent;
}

/** The entry that makes the same thing happen in another table. */
export function entryFor(event: WaitEvent, at: number): Entry {
  switch (event.type) {
    case 'opened':
    case 'changed':
      return { kind: 'opened', wait: event.wait, at };
    case 'reminded':
      return { kind: 'reminded', id: event.wait.id, at: event.now };
    case 'resolved':
      return { kind: 'resolved', id: event.wait.id, resolution: event.resolution, at };
    case 'withdrawn':
      return { kind: 'withdrawn', id: event.wait.id, at };
  }
}
